"""What the line differential element compares. Its model is `reference.line_differential.quantities`."""

import math

from ...reference.formats import COUNT_ONE, FULL_SCALE, MAGNITUDE_ONE, SAMPLES_PER_CYCLE
from ...reference.line_differential import signals
from ...reference.line_differential import thresholds as limit
from ...reference.line_differential.link_format import AGE
from ...reference.line_differential.settings import CHARGING, REMOTE_FULL_SCALE, SLOPE_ONE
from ...reference.system import C0, C1
from ..datapath import Bits, Word
from ..dsp.cycle import polar
from ..element import Context


class Quantities:
    """Currents are peak values in this end's ADC counts, at the instant at which the remote samples were taken."""

    def __init__(self, context: Context) -> None:
        self._context, self._datapath = context, context.datapath
        front, setting = context.front, context.datapath.setting
        self._wired = context.settings.wired("voltage"), context.settings.wired("remote_voltage")
        near, far = front["line1"], front["remote_current"]
        # Delayed like the samples that it describes, so that a lost frame holds both ends at the same instant.
        self.age = context.measure(signals.DELAY, front.word(AGE).previous().previous())
        ratio = setting(REMOTE_FULL_SCALE).to(SLOPE_ONE)

        local = near.samples.tap(self.age)
        total = local + far.samples * ratio
        unlimited = (total + total.previous() - self._twice_charging()).scaled(1 / 2)
        differential = unlimited.min(FULL_SCALE - 1).max(-FULL_SCALE)

        self.differential = polar(front.cycle.sliding_dft(differential)).magnitude.to(COUNT_ONE)
        context.measure(signals.DIFFERENTIAL, self.differential)
        self.waveform = front.cycle.true_rms(differential).scaled(math.sqrt(2), to=COUNT_ONE)
        self.local = near.polar.magnitude.to(COUNT_ONE).tap(self.age)
        self.remote = far.polar.magnitude.times(ratio, to=COUNT_ONE)

        here, there = self._either_end(front["voltage"].polar.magnitude, front["remote_voltage"].polar.magnitude)
        self.charging = here.max(there).times(setting(C1), to=COUNT_ONE)
        self.lowest_voltage = here.min(there)

        self.local_change = local - near.samples.tap(self.age + SAMPLES_PER_CYCLE)
        self.remote_change = (far.samples - far.samples.tap(SAMPLES_PER_CYCLE)) * ratio
        self.differential_change = self._smoothed(differential - differential.tap(SAMPLES_PER_CYCLE))
        self.through_change = self._smoothed(self.local_change - self.remote_change)

    def charging_mode(self, mode: str) -> Bits:
        return self._context.settings.chosen(CHARGING, mode)

    @property
    def has_voltage(self) -> Bits:
        return self._wired[0] | self._wired[1]

    def _either_end(self, local: Word, remote: Word) -> tuple[Word, Word]:
        """One that is not wired takes the other's place."""
        select, (local_wired, remote_wired) = self._datapath.select, self._wired
        return select(local_wired, local, remote), select(remote_wired, remote, local)

    def _twice_charging(self) -> Word:
        front, setting = self._context.front, self._datapath.setting
        here, there = self._either_end(front["voltage"].samples.tap(self.age), front["remote_voltage"].samples)
        positive, zero = setting(C1), setting(C0)
        step = (here + there) - (here + there).previous()
        residual = step + step.lagging + step.leading
        product = step.times(positive, to=MAGNITUDE_ONE) + residual.times(
            (zero - positive).scaled(1 / 3), to=MAGNITUDE_ONE
        )
        current = product.scaled(limit.STEP_TO_CURRENT, to=COUNT_ONE)
        return self._datapath.select(self.charging_mode("subtract") & self.has_voltage, current, 0)

    def _smoothed(self, value: Word) -> Word:
        level = self._datapath.state(value.one)
        return level.keep(level + (value - level).scaled(limit.SMOOTHING))
