"""What is measured once for all elements. Its model is `reference.front_end`."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from amaranth import Signal

from ..reference import signals
from ..reference.element import Element
from ..reference.formats import GROUPS
from ..reference.front_end import STUCK_FUNDAMENTAL, STUCK_LEVEL, STUCK_SAMPLES
from .datapath import Bits, Datapath, Word
from .dsp.cycle import Cycle, Phasor, Polar, polar
from .dsp.despike import despike
from .logic import Logic
from .outputs import Outputs
from .setting_bits import SettingBits


class Group:
    """Three channels. Everything after `raw` is despiked, and so two samples late."""

    def __init__(self, raw: Word, cycle: Cycle, logic: Logic) -> None:
        self._cycle, self._logic = cycle, logic
        self.raw = raw
        self.samples = despike(raw)

    @cached_property
    def phasor(self) -> Phasor:
        return self._cycle.sliding_dft(self.samples)

    @cached_property
    def polar(self) -> Polar:
        return polar(self.phasor)

    @cached_property
    def rms(self) -> Word:
        return self._cycle.true_rms(self.samples)

    @cached_property
    def stuck(self) -> Bits:
        flat = self.rms.scaled(STUCK_FUNDAMENTAL) > self.polar.magnitude
        return self._logic.sustained(flat & (self.rms > STUCK_LEVEL), STUCK_SAMPLES)


class FrontEnd:
    """`front["line1"].phasor` and so on. `front.cycle` gives the same sums of any other word."""

    def __init__(self, datapath: Datapath, logic: Logic, settings: SettingBits, channels: Mapping[str, int]) -> None:
        self._datapath, self._logic, self._settings, self._channels = datapath, logic, settings, channels
        self._groups: dict[str, Group] = {}
        self.cycle = Cycle(datapath, logic)

    def __getitem__(self, group: str) -> Group:
        if group not in self._groups:
            self._groups[group] = Group(self._datapath.input(GROUPS.index(group)), self.cycle, self._logic)
        return self._groups[group]

    def word(self, name: str) -> Word:
        """One input as it arrived, in all three phases."""
        row, lane = divmod(self._channels[name], 4)
        return self._datapath.input(row).phase(lane)

    def word_bits(self, name: str, bits: int) -> Signal:
        """The low bits of one input in flip-flops, for gates and timers."""
        return self._datapath.input_bits(self._channels[name], bits)

    def publish(self, outputs: Outputs, elements: Sequence[Element]) -> None:
        """Give the signals of every group that `elements` read."""
        for name in signals.groups_of(elements):
            group = self[name]
            for measurement, word in zip(signals.group_measurements(name), (group.rms, *group.polar), strict=True):
                outputs.measure(measurement, word)
        for name in signals.supervised_groups(elements):
            outputs.flag(signals.stuck_flag(name), self[name].stuck)
