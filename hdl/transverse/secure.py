"""The secure mode of the transverse element. `reference.transverse` has its model and its thresholds."""

from typing import NamedTuple

from amaranth import Const, Signal, Value

from ...reference.formats import MAGNITUDE_ONE, SAMPLES_PER_CYCLE
from ...reference.transverse import thresholds as limit
from ..datapath import Word
from ..element import Context
from ..logic import each_phase
from .patent import Patent

# Each line, with the other one.
LINES = ((0, 1), (1, 0))


class Pair(NamedTuple):
    load: Word
    paired: Value
    steady: Value
    armed: Value


def _change(samples: Word) -> Word:
    one_ago = samples.tap(SAMPLES_PER_CYCLE)
    return samples - one_ago - (one_ago - samples.tap(2 * SAMPLES_PER_CYCLE))


def _largest_phase(word: Word) -> Word:
    return word.max(word.lagging).max(word.leading)


class Secure:
    """The quantities, in ADC counts, and the parts that compare them. A list has an entry for each line."""

    def __init__(self, context: Context, patent: Patent) -> None:
        self.datapath, self.logic, self.ready = context.datapath, context.logic, context.ready
        setting, lines = self.datapath.setting, (context.front["line1"], context.front["line2"])
        self.gates = [patent.gate1, patent.gate2]
        self.alive_level = setting("transverse.no_load_current_a").scaled(limit.ALIVE_FACTOR) + limit.NOISE_COUNTS
        self.pickup = self.alive_level + setting("transverse.pickup_pu")

        magnitudes = [line.polar.magnitude.scaled(1 / MAGNITUDE_ONE) for line in lines]
        loaded_level = self.alive_level + setting("transverse.pickup_pu").scaled(limit.LOADED_SHARE)
        self.alive = [magnitude > self.alive_level for magnitude in magnitudes]
        self.loaded = [magnitude > loaded_level for magnitude in magnitudes]
        self.total = patent.sum.scaled(1 / MAGNITUDE_ONE)
        self.excess = patent.difference.scaled(1 / MAGNITUDE_ONE)
        self.unbalance = patent.i11.scaled(1 / MAGNITUDE_ONE)
        self.unbalanced = self.unbalance > self.pickup + self.restraint(self.total)

        self.changes = [_change(line.samples) for line in lines]
        sum_change, difference_change = self.changes[0] + self.changes[1], self.changes[0] - self.changes[1]
        self.common, self.differential = abs(sum_change), abs(difference_change)
        self.product = sum_change.times(difference_change)
        self.slopes = [line.samples - line.samples.tap(limit.SLOPE_SPAN) for line in lines]

    def restraint(self, current: Word) -> Word:
        return current.times(self.datapath.setting("transverse.ratio"), 16)

    def band(self, load: Word) -> Word:
        return self.pickup + load.scaled(limit.STEADY_RESIDUE)

    def pair_supervision(self) -> Pair:
        logic, load, was_paired = self.logic, self.datapath.state(), Signal()
        balanced = self.unbalance <= (self.total + self.alive_level).scaled(limit.BALANCE)
        quiet = self.common.scaled(limit.QUIET_SHARE).max(self.differential) <= self.band(self.total)
        has_history = logic.sustained(Const(1), limit.HISTORY_SAMPLES + 1)
        calm = logic.sustained(balanced.all() & (quiet.all() | ~has_history), limit.CALM_SAMPLES) & self.ready
        near = logic.named("near", ((abs(self.total - load) <= self.band(load)) & ~self.unbalanced).all())
        settled = logic.latched(calm & (near | ~was_paired), ~calm)
        has_memory = logic.last_sample(logic.latched(settled, Const(0)))
        jumped = calm & ~near & has_memory & ~logic.last_sample(settled)
        load.keep(self.datapath.select(settled, self.total, load))
        paired = logic.stretched(settled, limit.PAIRED_SAMPLES)
        logic.keep(was_paired, paired)
        steady = logic.named("steady", settled & ~logic.stretched(jumped, limit.WARY_SAMPLES))
        return Pair(load, paired, steady, logic.stretched(steady, limit.ARMED_SAMPLES))

    def fed_from_behind(self, pair: Pair) -> Value:
        falling_load = pair.load.min(self.unbalance.scaled(limit.INFEED_SHARE))
        return self.common > self.band(pair.load) + self.restraint(self.differential) + falling_load

    def direction(self, pair: Pair) -> list[Value]:
        unequal = self.differential > self.pickup + self.restraint(_largest_phase(self.common))
        significant = unequal & self.fed_from_behind(pair)
        product, earlier = self.product, self.datapath.state()
        energy = earlier.keep(
            self.datapath.select(pair.armed & ~pair.steady, earlier + product.scaled(limit.ENERGY_SCALE), 0)
        )
        signs, agrees = [product > 0, product <= 0], [energy > 0, energy <= 0]
        runs = [self.logic.sustained(significant & signs[n], limit.DIRECTION_SAMPLES) for n, _ in LINES]
        return [
            self.logic.named(f"pointing{n + 1}", runs[n] & agrees[n] & each_phase(pair.armed) & self.alive[other])
            for n, other in LINES
        ]

    def through_fault_detector(self, pair: Pair) -> Value:
        level = self.datapath.setting("transverse.through_fault_pu")
        through = (self.common > level) & (self.differential < self.restraint(self.common))
        through |= (self.differential > level.scaled(limit.LOOP_FACTOR)) & ~self.fed_from_behind(pair)
        return self.logic.named(
            "through", self.logic.sustained(through, limit.THROUGH_SAMPLES) & each_phase(pair.armed)
        )

    def saturation_detector(self) -> Value:
        bound = self.unbalance.scaled(limit.FLAT_SLOPE) + self.restraint(abs(self.slopes[0] + self.slopes[1]))
        return self.logic.sustained(abs(self.slopes[0] - self.slopes[1]) < bound, limit.FLAT_SAMPLES) & self.unbalanced

    def channel_supervision(self) -> list[Value]:
        lost = [(~alive & (self.excess > self.pickup)).any() & alive.any() for alive in self.alive]
        return [self.logic.sustained(each, limit.DEAD_CHANNEL_SAMPLES) for each in lost]

    def outputs(self) -> tuple[list[Value], dict[str, Word | Value]]:
        """The phases that ask for a trip, and the mode's flags and measurements."""
        logic, pair = self.logic, self.pair_supervision()
        pointing, through = self.direction(pair), self.through_fault_detector(pair)
        saturation, dead_channel = self.saturation_detector(), self.channel_supervision()

        undecided = ~logic.last_sample(logic.latched(through | pointing[0] | pointing[1], pair.steady))
        through_fault = logic.latched(through & undecided, pair.steady | ~pair.paired)
        suspect = [logic.latched(each & undecided, pair.steady | ~pair.paired) for each in pointing]

        largest_change = abs(self.changes[0]).max(abs(self.changes[1]))
        beyond_switching = largest_change > self.pickup + pair.load.scaled(limit.SWITCHING_SHARE)
        moving = abs(self.datapath.select(self.product > 0, *self.slopes)) > self.pickup.scaled(limit.MOVING_SHARE)
        keeps_moving = logic.sustained(moving, limit.DIRECTION_SAMPLES)
        recent = each_phase(logic.stretched(pair.steady, limit.SUSPICION_SAMPLES))
        above_load = self.excess > self.pickup + pair.load.scaled(limit.LOAD_MARGIN)
        faulted_phase = self.unbalanced & (self.unbalance > _largest_phase(self.unbalance).scaled(limit.PHASE_SHARE))
        usable = each_phase(pair.paired & ~dead_channel[0] & ~dead_channel[1])

        signals: dict[str, Word | Value] = {"load": pair.load, "paired": pair.paired, "armed": pair.armed}
        signals |= {"through_fault": through_fault, "saturation": saturation}
        operate: list[Value] = []
        for n, other in LINES:
            fast = suspect[n] & pointing[n] & beyond_switching & keeps_moving & usable
            by_patent = self.gates[n] & above_load & self.alive[other] & ~suspect[other]
            holds = (suspect[n] & recent | by_patent) & faulted_phase & self.loaded[n] & ~saturation
            confirmed = logic.sustained(holds, limit.CONFIRM_SAMPLES) & usable
            operate.append(fast | confirmed)
            of_line = {"suspect": suspect[n], "dead_channel": dead_channel[n]}
            paths = {"fast": fast, "sensitive": confirmed & ~by_patent, "patent": confirmed & by_patent}
            of_line |= {path: phases.any() for path, phases in paths.items()}
            signals |= {f"{name}{n + 1}": value for name, value in of_line.items()}
        return operate, signals
