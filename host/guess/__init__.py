"""A first guess at settings for a record: which channels go where, the scales, and an element to try."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..doubts.wiring import miswiring
from ..records import Record
from ..records.fault import Fault, find_fault
from ..records.phases import spelling, swapped
from ..records.steady import find_opening
from .circuits import Circuit, find_circuits
from .differential import guess_differential
from .draft import Guess, round_up
from .line import guess_length, guess_vt_location, put_distance, put_sel_line, put_typical_line
from .ratings import ct_rating, guess_currents, guess_frequency, guess_voltage
from .sel import SelSettings
from .wiring import Wiring, choose_wiring

__all__ = ["Guess", "guess_settings"]


def guess_settings(
    record: Record,
    *,
    remote: Record | None = None,
    remote_offset_ms: float | None = None,
    known: Mapping[str, Any] | None = None,
) -> Guess:
    """`known` has values for some "table.key" names, on which the other guesses then build."""
    guess = Guess()
    for name, value in (known or {}).items():
        if _is_usable(name, value):
            guess.put(name, value, "From --set")
            guess.known.add(name)
    hertz, sel = guess_frequency(record, guess), SelSettings(record.header)
    wiring = _wire(record, hertz, guess, ("line1", "voltage") if remote else None)
    if remote:
        far = _wire(remote, hertz, guess, ("remote_current", "remote_voltage" if "voltage" in wiring else None))
        wiring |= far
    chosen = {group: circuit for group, (circuit, _) in wiring.items()}
    voltage = chosen.get("voltage")
    line = max((chosen[group] for group in ("line1", "line2") if group in chosen), key=lambda each: each.change)

    guess_voltage(voltage, line, guess)
    guess_currents([each for each in chosen.values() if each.triple.kind == "A"], voltage, sel, guess)
    period = find_opening({"voltage": voltage.waves} if voltage else {"line1": line.waves}).period
    fault = find_fault(line.waves, voltage.waves if voltage else None, period)
    if voltage and "line2" not in chosen:
        guess_vt_location(guess, line, voltage, fault)
    if voltage and (stated := sel.line()):
        put_sel_line(guess, stated)
        put_distance(guess)
    if "remote_current" in chosen:
        if remote:
            _remote_rating(guess, chosen, SelSettings(remote.header))
        guess_differential(guess, record, remote, remote_offset_ms)
    elif "line2" in chosen:
        _transverse(guess, chosen["line1"], chosen["line2"])
    else:
        if voltage and "distance" not in guess.tables:
            put_typical_line(guess, *guess_length(guess, fault))
            put_distance(guess)
        # Its rule is for faults between phases, and would take a motor's start for one.
        if not voltage or (fault and fault.direction == "ahead" and fault.ending == "opened" and not fault.is_to_earth):
            _fault_type(guess, line, fault)
        if not voltage:
            _overcurrent(guess, line, fault)
    if not line.is_live:
        guess.warnings.append("no current flows in any of its channels, so nothing can trip")
    elif "overcurrent" in guess.tables:
        guess.warnings.append("it has one line and no voltages of its own, so a fault's direction cannot be told")

    guess.known.clear()
    for name, value in (known or {}).items():
        guess.put(name, value, "From --set")
    return guess


def _is_usable(name: str, value: Any) -> bool:
    """Whether to compute with it. Anything else is refused, with its cause, when the settings are checked."""
    is_pair = name.endswith(("_ohm_per_km", "_mvar"))
    if not name.startswith(("system.", "line.")) or is_pair != (isinstance(value, list) and len(value) == 2):
        return False
    parts: list[Any] = value if isinstance(value, list) and is_pair else [value]
    return all(type(part) in (int, float) and 1e-2 < part < 1e6 for part in parts)


def _wire(record: Record, hertz: int, guess: Guess, one_end: tuple[str, str | None] | None) -> Wiring:
    """Fill in [channels] from one record. `one_end` names the groups for its line and its voltages."""
    circuits = find_circuits(record, hertz)
    wiring = _in_rotation(choose_wiring(record, circuits, one_end=bool(one_end)))
    if one_end:
        groups = {"line1": one_end[0], "voltage": one_end[1]}
        wiring = {name: wired for group, wired in wiring.items() if (name := groups[group])}
    for group, (circuit, why) in wiring.items():
        spelt = [spelling(record, channel) for channel in circuit.triple.channels]
        by_name = all(isinstance(each, str) for each in spelt)
        note = f"Phases {circuit.triple.evidence}; {why}" + ("" if by_name else f": {circuit.triple.names}")
        guess.put(f"channels.{group}", spelt, note)
    used = {number for circuit, _ in wiring.values() for number in circuit.triple.numbers}
    guess.unused += [each.triple for each in circuits if not used & set(each.triple.numbers)]
    return wiring


def _in_rotation(wiring: Wiring) -> Wiring:
    """Distance protection needs phases that rotate A, B, C, and some networks turn the other way."""
    rotations = [miswiring(each.cycles[:, 0]) for each, _ in wiring.values() if np.abs(each.cycles[:, 0]).all()]
    if set(wiring) != {"line1", "voltage"} or rotations != [(None, True)] * 2:
        return wiring
    note = "they rotate A, C, B, so the relay's B is the record's C"
    return {
        group: (Circuit(swapped(circuit.triple), circuit.waves[[0, 2, 1]]), f"{why}; {note}")
        for group, (circuit, why) in wiring.items()
    }


def _remote_rating(guess: Guess, chosen: Mapping[str, Circuit], sel: SelSettings) -> None:
    rating_a, note, guessed = ct_rating(chosen["remote_current"], chosen.get("remote_voltage"), sel)
    ratio = rating_a / guess["system.ct_primary_a"]
    if not guessed and 1 < max(ratio, 1 / ratio) < 4:
        guess.put("line_differential.remote_ct_primary_a", rating_a, note)
        guess.put("line_differential.remote_full_scale_a", guess["system.current_full_scale_a"], "As at this end")


def _transverse(guess: Guess, one: Circuit, other: Circuit) -> None:
    note = "A placeholder, 2% of the CT: set the charging current"
    guess.put("transverse.no_load_current_a", round_up(guess["system.ct_primary_a"] / 50), note, guessed=True)
    guess.put("transverse.ratio", 0.06, "The patent's value, for 10% CT error and 5% device error")


def _fault_type(guess: Guess, line: Circuit, fault: Fault | None) -> None:
    rating_a, load_a = guess["system.ct_primary_a"], float(line.sizes[:, 0].max())
    start_a = max(2 * load_a, min(rating_a, line.triple.peak / 4), rating_a / 5)
    # Only its size tells a three-phase fault from a step of load, which a CT of known rating was chosen to carry.
    if _is_balanced(fault) and "system.ct_primary_a" not in guess.guessed:
        start_a = max(start_a, 2 * rating_a)
    note = "A placeholder above the load: set it from a fault study"
    guess.put(
        "fault_type.two_phase_current_a",
        round_up(min(start_a, guess["system.current_full_scale_a"] / 2)),
        note,
        guessed=True,
    )


def _overcurrent(guess: Guess, line: Circuit, fault: Fault | None) -> None:
    highest_a = guess["system.current_full_scale_a"] / 2

    def put(key: str, amperes: float, note: str) -> None:
        guess.put(f"overcurrent.{key}", min(round_up(amperes), highest_a), f"A placeholder {note}", guessed=True)

    pickup_a = max(1.2 * guess["system.ct_primary_a"], 2 * float(line.sizes[:, 0].min()), highest_a / 100)
    put("phase_pickup_a", pickup_a, "above the load: set it from the highest load")
    # With no rating to go by, a balanced rise may be a motor's start.
    if _is_balanced(fault) and "system.ct_primary_a" in guess.guessed:
        guess.put("overcurrent.phase_time", 1, "A placeholder that outlasts a motor's start", guessed=True)
    elif 5 * pickup_a < highest_a:
        put("phase_high_set_a", 5 * pickup_a, "above a motor's start: set it above a fault at the line's end")
    put("earth_pickup_a", pickup_a / 4, "above the CTs' errors: set it from a fault study")


def _is_balanced(fault: Fault | None) -> bool:
    return fault is None or bool(np.abs(fault.current).min() > 0.8 * np.abs(fault.current).max())
