"""The distance element's flags and measurements."""

from functools import partial

from ...declarations.element import Declarations, Flag, Measurement, trip_latch
from ...declarations.schema import Values
from .fit import ONE
from .settings import REACH_ONE

LOOP_KINDS = ("earth", "phase")


def line_ohms(settings: Values, impedance: str = "z1") -> complex:
    return complex(*settings[f"line.{impedance}_ohm_per_km"]) * settings["line.length_km"]


def _ohms(name: str, help: str, number: int) -> dict[int, Measurement]:
    ohms = Measurement(name, help, True, "Ω", lambda settings: line_ohms(settings).imag / ONE, number=number, revised=3)
    return declare.for_lines(ohms, step=5)


LATCHES = {1: trip_latch(1, number=40), 2: trip_latch(2, number=41)}
declare = Declarations()
_of_lines = partial(declare.for_lines, step=6)

_flag = partial(Flag, revised=3)
# A replay of the record gives these again, and one more word in a frame would cut an iCEBreaker's record by a third.
_unrecorded = partial(_flag, recorded=False)

DISTURBANCE = declare(
    _flag("disturbance", "50DD: a current changed suddenly in the last three cycles", event=True, number=42)
)
SWING = declare(_flag("swing", "68: a swing or load is in a zone, and is held back", event=True, number=43))
VOLTAGE_LOST = declare(
    _flag("voltage_lost", "60: a voltage is lost, which blocks distance protection", event=True, alarm=True, number=44)
)
CLOSING = declare(
    _flag("closing", "A pole of line 1 is dead or has just closed: zone 1 covers the line", event=True, number=130)
)
INCREMENTAL = declare(_flag("incremental", "The change from the last cycle shows a fault in zone 1", number=131))
ZONE1 = _of_lines(_flag("line{}_zone1", "A loop of line {} is in zone 1", per_phase=True, number=45))
ZONE2 = _of_lines(_flag("line{}_zone2", "A loop of line {} is in zone 2", event=True, number=46))
ZONE3 = _of_lines(_flag("line{}_zone3", "A loop of line {} is in zone 3", event=True, number=47))
FORWARD = _of_lines(_flag("line{}_forward", "32: a selected loop of line {} looks forward", number=48))
EARTH_FAULT = _of_lines(Flag("line{}_earth_fault", "Line {} carries earth current", number=49))
COMPENSATED = _of_lines(_flag("line{}_compensated", "An earth loop of line {} has mutual compensation", number=50))
POWER_SWING = declare(
    _unrecorded("power_swing", "68: the currents drift, and no phase has a healthy voltage", number=350)
)
VOLTAGE_BLOCKED = declare(_flag("voltage_blocked", "60: the voltages have failed with no fault current", number=351))
LOAD = declare(_unrecorded("load", "Load encroachment holds back a loop in a zone", number=352))
REVERSE = _of_lines(_unrecorded("line{}_reverse", "32: the fault is behind line {}", number=353))
REVERSE_ZONE = _of_lines(
    _unrecorded("line{}_reverse_zone", "A loop of line {} is in the reverse zone", event=True, number=354)
)
IN_TIMED_ZONE = {"zone2": ZONE2, "zone3": ZONE3, "reverse_zone": REVERSE_ZONE}
RELEASED = _of_lines(_unrecorded("line{}_released", "68: no swing put a loop of line {} in its zone", number=355))
STARTED = _of_lines(_unrecorded("line{}_started", "A selected loop of line {} is within a zone's outline", number=356))
UNCERTAIN = _of_lines(_unrecorded("line{}_uncertain", "The error margin keeps line {} out of a zone", number=357))
TILTED = _of_lines(_unrecorded("line{}_tilted", "Zone 1 of line {} has more tilt than is set", number=358))

LOCATION = declare.for_lines(
    Measurement(
        "line{}_location",
        "Distance to the latest fault in a zone of line {}",
        unit="km",
        scale=lambda settings: settings["line.length_km"] / REACH_ONE,
        number=30,
        revised=3,
    ),
    step=5,
)
EARTH_REACTANCE = _ohms(
    "line{}_earth_reactance", "Positive-sequence reactance up to the fault, in the earth loops of line {}", 31
)
EARTH_RESISTANCE = _ohms("line{}_earth_resistance", "Fault resistance in the earth loops of line {}", 32)
PHASE_REACTANCE = _ohms(
    "line{}_phase_reactance", "Reactance up to the fault, in the loops AB, BC and CA of line {}", 33
)
PHASE_RESISTANCE = _ohms(
    "line{}_phase_resistance", "Fault resistance of one phase, in the loops AB, BC and CA of line {}", 34
)

FLAGS, MEASUREMENTS = declare.flags, declare.measurements
