"""Distance protection of two lines: how its parts are joined. Its model is `reference.distance.model`."""

from amaranth import Value

from ...reference.distance.fit import DECAY
from ...reference.distance.loops import HEAVY_RATIO
from ...reference.distance.turns import LINES
from ...reference.distance.zones import FAST_TURNS, SLOW_PENALTY, SLOW_TURNS
from ...reference.formats import WORD_MIN
from ..datapath import Word
from ..element import Context, Outputs
from ..logic import each_phase
from .fit import fit
from .loops import loop_signals
from .selection import largest, leading, select_loops, strong_loops
from .supervision import arming, disturbance, voltage_lost
from .turns import Turns
from .zones import locate, zones


def phases_of(earth_loops: Value, phase_loops: Value) -> Value:
    return earth_loops | phase_loops | leading(phase_loops)


def build(context: Context) -> Outputs:
    datapath, logic, turns = context.datapath, context.logic, Turns(context)
    selection = select_loops(context, turns)
    earth_loops, phase_loops, heavy = loop_signals(context, turns, selection.compensated)
    sudden, restarting, young, settling = disturbance(context, heavy)
    # At each line's first turn with the lower gain, its sums are brought down to that gain.
    lowered = heavy & ~logic.last_sample(logic.last_sample(heavy))
    decay = datapath.select(restarting, 0, datapath.select(lowered, DECAY // HEAVY_RATIO**2, DECAY))
    earth_fit, phase_fit = fit(earth_loops, decay, turns), fit(phase_loops, decay, turns)

    strong_earth, strong_phase = strong_loops(phase_fit.energy)
    trusted = each_phase(~young)
    earth = zones(earth_fit, earth_loops.memory, selection.earth_loops & strong_earth & trusted, turns, "earth")
    phase = zones(phase_fit, phase_loops.memory, selection.phase_loops & strong_phase & trusted, turns, "phase")
    armed, swing = arming(logic, sudden, (earth.entered | phase.entered).any())
    lost = voltage_lost(context, armed)
    released = logic.named("released", (armed & ~swing | selection.unbalanced) & ~lost & context.enabled)

    zone1, sure = phases_of(earth.zone1, phase.zone1), phases_of(earth.sure, phase.sure)
    inside, surely = zone1.any() & released, sure.any() & released
    lead = turns.tally(datapath.select(inside, 1, datapath.select(restarting, WORD_MIN, -SLOW_PENALTY)))
    fast, slow = turns.repeated(surely, FAST_TURNS), inside & (lead >= SLOW_TURNS)[0]
    operate = sure & each_phase(fast) | zone1 & each_phase(slow)
    delayed = {2: phases_of(earth.zone2, phase.zone2), 3: phases_of(earth.zone3, phase.zone3)}
    for zone, phases in delayed.items():
        running = phases.any() & released
        delay_over = turns.count(running, ~settling) >= datapath.setting(f"distance.zone{zone}_delay_s")
        operate |= phases & each_phase(running & delay_over[0])

    outputs: dict[str, Word | Value] = {"disturbance": armed, "swing": swing & ~lost, "voltage_lost": lost}
    in_turn = {
        "operate": operate,
        "zone1": zone1,
        "zone2": delayed[2].any(),
        "zone3": delayed[3].any(),
        "forward": (earth.forward | phase.forward).any(),
        "earth_fault": selection.earth_fault,
        "compensated": selection.compensated & selection.earth_fault,
        "earth_reactance": earth_fit.position,
        "earth_resistance": earth_fit.resistance,
        "phase_reactance": phase_fit.position,
        "phase_resistance": phase_fit.resistance,
        "location": locate(largest(earth.merit.max(phase.merit)), turns),
    }
    for name, value in in_turn.items():
        parts = turns.words_of_lines(value) if isinstance(value, Word) else turns.bits_of_lines(value)
        for line, part in zip(LINES, parts, strict=True):
            outputs[f"operate{line}" if name == "operate" else f"line{line}_{name}"] = part
    return outputs
