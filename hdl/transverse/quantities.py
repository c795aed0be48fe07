"""What the secure mode compares, in ADC counts. Its model is `reference.transverse.quantities`."""

from ...reference.formats import COUNT_ONE, SAMPLES_PER_CYCLE
from ...reference.transverse import settings
from ...reference.transverse import thresholds as limit
from ..datapath import Word
from ..element import Context
from .patent import Patent

# Each line's parallel one.
OTHER = {1: 2, 2: 1}


def change(samples: Word) -> Word:
    """Δi = i(t) − 2 i(t − T) + i(t − 2T): what the last two cycles did not predict."""
    one_ago = samples.tap(SAMPLES_PER_CYCLE)
    return samples - one_ago - (one_ago - samples.tap(2 * SAMPLES_PER_CYCLE))


class Quantities:
    """A dictionary has an entry for each line."""

    def __init__(self, context: Context, patent: Patent) -> None:
        setting, lines = context.datapath.setting, {line: context.front[f"line{line}"] for line in OTHER}
        self._ratio, self.through_level = setting(settings.RATIO), setting(settings.THROUGH_FAULT)
        no_load_peak = setting(settings.NO_LOAD_CURRENT).scaled(limit.ALIVE_FACTOR, to=COUNT_ONE)
        self.alive_level = no_load_peak + limit.NOISE_COUNTS
        self.pickup = self.alive_level + setting(settings.PICKUP)
        loaded_level = self.alive_level + setting(settings.PICKUP).scaled(limit.LOADED_SHARE)

        # Phasors: total = |I1| + |I2|, excess = ||I1| − |I2||, unbalance = |I1 − I2|.
        magnitudes = {line: group.polar.magnitude.to(COUNT_ONE) for line, group in lines.items()}
        self.alive = {line: magnitude > self.alive_level for line, magnitude in magnitudes.items()}
        self.loaded = {line: magnitude > loaded_level for line, magnitude in magnitudes.items()}
        self.total = patent.sum.to(COUNT_ONE)
        self.excess = patent.difference.to(COUNT_ONE)
        self.unbalance = patent.i11.to(COUNT_ONE)
        self.unbalanced = self.unbalance > self.pickup + self.restraint(self.total)

        # Samples: common = |Δi1 + Δi2| is the near source's share of a fault, and differential = |Δi1 − Δi2|.
        self.changes = {line: change(group.samples) for line, group in lines.items()}
        sum_change, difference_change = self.changes[1] + self.changes[2], self.changes[1] - self.changes[2]
        self.common, self.differential = abs(sum_change), abs(difference_change)
        self.product = sum_change * difference_change
        self.slopes = {line: group.samples - group.samples.tap(limit.SLOPE_SPAN) for line, group in lines.items()}

    def restraint(self, current: Word) -> Word:
        """The false difference that CT errors make of a through current."""
        return current * self._ratio

    def band(self, load: Word) -> Word:
        """How far a steady load may seem to change."""
        return self.pickup + load.scaled(limit.STEADY_RESIDUE)
