"""The line differential element. `reference.line_differential` has its model, and the reason for each threshold."""

from amaranth import Cat, Value

from ...reference.line_differential import thresholds as limit
from ...reference.line_differential.link_format import LINK_ALARMS, STATUS, STATUS_BITS, TRANSFER_TRIPS, LinkStatus
from ...reference.system import NOMINAL_VOLTAGE_COUNTS, SUSCEPTANCE_ONE
from ..datapath import Word
from ..element import Context, Outputs
from ..logic import each_phase
from .quantities import Quantities


class Decision:
    """The comparators, timers and gates. `comparing` says that the remote samples can be trusted."""

    def __init__(self, context: Context, measured: Quantities, comparing: Value, link_lost: Value) -> None:
        self.context, self.logic, self.measured = context, context.logic, measured
        self.comparing, self.link_lost = each_phase(comparing), each_phase(link_lost)
        self.pickup = self.setting("pickup_pu")
        self.restraint = (measured.local + measured.remote).scaled(1 / 2)
        self.larger = measured.local.max(measured.remote)
        self.load = self.larger.tap(limit.LOAD_AGE)
        self.overloaded = (self.load > self.setting("max_load_pu")) & self.comparing
        self.carrying = (measured.local + measured.remote > self.pickup) & self.comparing
        low_voltage = (measured.lowest_voltage < limit.LOW_VOLTAGE).any() | ~measured.has_voltage
        self.low_voltage = low_voltage & ~measured.charging_mode("none")

    def setting(self, key: str) -> Word:
        return self.context.datapath.setting(f"line_differential.{key}")

    def threshold(self, secure_pickup: Value) -> Word:
        select = self.context.datapath.select
        pickup = select(secure_pickup, self.pickup.max(self.setting("secure_pickup_pu")), self.pickup)
        charging = self.measured.charging.times(self.setting("charging_factor"), 8)
        main = self.restraint.times(self.setting("slope"), 16)
        return pickup + main + select(self.measured.charging_mode("restrain") & self.measured.has_voltage, charging, 0)

    def through_fault_detector(self) -> Value:
        logic, through = self.logic, abs(self.measured.through_change).scaled(1 / 2)
        balanced = abs(self.measured.differential_change) < through.scaled(limit.THROUGH_SHARE)
        jumped = (through > self.setting("through_fault_pu")) & balanced
        detected = logic.sustained(jumped & self.comparing, limit.THROUGH_SAMPLES) | self.link_lost
        recent = logic.stretched(detected.any(), limit.THROUGH_HOLD_SAMPLES)
        return logic.latched(detected, ~recent) & self.comparing | self.overloaded

    def channel_supervision(self, picked_up: Value) -> tuple[Value, Value]:
        """Whether both ends' currents are disturbed, and whether a channel is dead."""
        logic, measured = self.logic, self.measured
        band = self.pickup.scaled(1 / 2) + self.load.scaled(limit.STEADY_RESIDUE)
        near, far = abs(measured.local_change) > band, abs(measured.remote_change) > band
        recent = logic.stretched((near & far).any(), limit.DISTURBED_SAMPLES)
        both = logic.latched(near & far, ~picked_up & each_phase(~recent))
        near_is_live = measured.local > measured.remote
        noticed = both | near & near_is_live | far & ~near_is_live | self.overloaded
        idle_level = self.larger.scaled(limit.IDLE_SHARE) + limit.NOISE_COUNTS
        one_sided = (measured.local.min(measured.remote) < idle_level) & self.comparing
        fed_from_one_end = logic.latched(one_sided & noticed, ~one_sided)
        missing = logic.sustained(one_sided & picked_up & ~fed_from_one_end, limit.DEAD_SAMPLES)
        return both, logic.latched(missing, ~one_sided | each_phase(self.context.reset_latches))

    def signals(self) -> tuple[dict[str, Word | Value], dict[str, Value]]:
        """The flags and measurements, and the phases that each path would trip."""
        logic, measured, datapath = self.logic, self.measured, self.context.datapath
        secure_pickup = logic.stretched(self.low_voltage, limit.LOW_VOLTAGE_SAMPLES)
        threshold = self.threshold(secure_pickup)
        picked_up = logic.named("picked_up", (measured.differential > threshold) & self.carrying)
        through_fault = logic.named("through_fault", self.through_fault_detector())
        both_disturbed, dead_channel = self.channel_supervision(picked_up)
        trusted = logic.named("trusted", self.comparing & ~through_fault & ~dead_channel)

        nominal_charging = datapath.setting("line.c1_nf_per_km").scaled(NOMINAL_VOLTAGE_COUNTS / SUSCEPTANCE_ONE)
        margin = nominal_charging + datapath.select(both_disturbed, 0, self.load)
        fast_level = threshold + self.setting("fast_margin_pu") + margin.scaled(limit.FAST_MARGIN)
        secure_level = measured.waveform.scaled(limit.WAVEFORM_SHARE) + self.restraint.scaled(limit.SECURE_SLOPE)
        genuine = ~through_fault | (measured.differential > secure_level)
        paths: dict[str, Value] = {
            "fast": logic.sustained((abs(measured.differential_change) > fast_level) & trusted, limit.FAST_SAMPLES),
            "sudden": picked_up & trusted & (measured.differential > threshold + margin.scaled(limit.SUDDEN_MARGIN)),
            "sensitive": logic.sustained(picked_up & genuine & ~dead_channel, limit.SENSITIVE_SAMPLES),
        }

        unexplained = self.low_voltage & self.carrying.any() & ~(through_fault | picked_up).any()
        voltage_lost = logic.sustained(unexplained & measured.has_voltage, limit.VOLTAGE_ALARM_SAMPLES)
        signals: dict[str, Word | Value] = {"restraint": self.restraint, "threshold": threshold, "picked_up": picked_up}
        signals |= {"secure_pickup": secure_pickup, "voltage_lost": voltage_lost}
        return signals | {"through_fault": through_fault, "dead_channel": dead_channel}, paths


def build(context: Context) -> Outputs:
    logic, status = context.logic, context.front.word_bits(STATUS, STATUS_BITS)

    def reported(bit: LinkStatus) -> Value:
        return status[bit.bit_length() - 1]

    comparing = logic.sustained(reported(LinkStatus.UP), limit.LINK_SAMPLES)
    link_lost = ~reported(LinkStatus.UP) & context.ready
    measured = Quantities(context)
    signals, paths = Decision(context, measured, comparing, link_lost).signals()
    own = logic.named("own", (paths["fast"] | paths["sudden"] | paths["sensitive"]) & each_phase(context.enabled))
    received = Cat(reported(bit) for bit in TRANSFER_TRIPS)
    return {
        **signals,
        **{name: reported(bit) for name, bit in LINK_ALARMS.items()},
        **{name: phases.any() for name, phases in paths.items()},
        "link_lost": link_lost,
        "comparing": comparing,
        "trip_sent": logic.latched(own, ~logic.stretched(own.any(), limit.SEND_SAMPLES)),
        "trip_received": received.any(),
        "differential": measured.differential,
        "delay": measured.age,
        "operate1": own | received,
    }
