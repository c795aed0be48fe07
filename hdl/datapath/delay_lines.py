"""The sample history: delay lines of 16-bit words in one RAM."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...reference.formats import LONGEST_DELAY, SAMPLE_BITS
from ..single_port_ram import SinglePortRam
from .arithmetic import WORD, saturated

DEPTH_BITS = LONGEST_DELAY.bit_length()


class DelayLines(wiring.Component):
    """`push` stores `value` (at `depth` 0). A clock after `tap`, `tapped` is the value `depth` steps ago.

    The RAM is never cleared, so `written` says whether a tap's place has been written since reset.
    """

    line: Signal
    depth: Signal
    push: Signal
    tap: Signal
    value: Signal
    step: Signal
    tapped: Signal
    written: Signal

    def __init__(self, lines: int, *, spram: bool = False) -> None:
        self._ram = SinglePortRam(lines << DEPTH_BITS, spram=spram)
        inputs = {"line": In(range(lines)), "depth": In(DEPTH_BITS), "value": In(WORD)}
        inputs |= {name: In(1) for name in ("push", "tap", "step")}
        super().__init__(inputs | {"tapped": Out(signed(SAMPLE_BITS)), "written": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = self._ram
        # Counting down makes a place in the past a sum.
        newest, filled = Signal(DEPTH_BITS, init=LONGEST_DELAY), Signal()
        place = newest + self.depth
        with m.If(self.step):
            m.d.sync += [newest.eq(newest - 1), filled.eq(filled | (newest == 0))]
        m.d.sync += self.written.eq(Mux(self.tap, filled | ~place[-1], 0))
        m.d.comb += [
            ram.address.eq(Cat(place[:DEPTH_BITS], self.line)),
            ram.write.eq(self.push),
            ram.write_data.eq(saturated(self.value, SAMPLE_BITS)),
            self.tapped.eq(ram.read_data),
        ]
        return m
