"""The time since power-up."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...device_formats.register_map import FRACTIONS_PER_SECOND
from ...reference.formats import SAMPLES_PER_CYCLE


class Clock(wiring.Component):
    """Advances by one sample period on `advance`. `second` pulses as `seconds` steps."""

    advance: Signal
    sixty_hz: Signal
    seconds: Signal
    fraction: Signal
    second: Signal

    def __init__(self) -> None:
        outputs = {"seconds": Out(32), "fraction": Out(range(FRACTIONS_PER_SECOND)), "second": Out(1)}
        super().__init__({"advance": In(1), "sixty_hz": In(1), **outputs})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fifty, sixty = (FRACTIONS_PER_SECOND // (SAMPLES_PER_CYCLE * frequency) for frequency in (50, 60))
        # Only the last sample of a second is in its last eight fractions, at either frequency.
        m.d.comb += self.second.eq(self.advance & (self.fraction[3:] == FRACTIONS_PER_SECOND // 8 - 1))
        with m.If(self.second):
            m.d.sync += [self.fraction.eq(0), self.seconds.eq(self.seconds + 1)]
        with m.Elif(self.advance):
            m.d.sync += self.fraction.eq(self.fraction + Mux(self.sixty_hz, sixty, fifty))
        return m
