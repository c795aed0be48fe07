"""Notices an ADC's data line that is open or shorted."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class DataLineWatch(wiring.Component):
    """`stuck` says that a whole second of words were all zeros, or all ones.

    From an ADC in two's complement, that is what a shorted or open data line gives. It looks like a dead power line,
    but without the noise. The lowest and the highest bit are enough to tell.
    """

    word: Signal
    valid: Signal
    second: Signal
    stuck: Signal

    def __init__(self) -> None:
        super().__init__({"word": In(16), "valid": In(1), "second": In(1), "stuck": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, heard, changed = Signal(), Signal(), Signal()
        with m.If(self.second):
            m.d.sync += [self.stuck.eq(heard & ~changed), heard.eq(0), changed.eq(0)]
        with m.Elif(self.valid):
            m.d.sync += [level.eq(self.word[0]), heard.eq(1)]
            with m.If((self.word[0] != level) | (self.word[-1] != level)):
                m.d.sync += [changed.eq(1), self.stuck.eq(0)]
        return m
