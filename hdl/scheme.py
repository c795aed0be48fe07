"""The scheme, which turns the elements' decisions into trips. Its model is `reference.relay.run_model`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..reference.element import Element, Flag
from ..reference.signals import TRIPS
from .datapath import Bits
from .element import Context, Operate


class Decision(NamedTuple):
    """What one element would trip at this sample. It counts only while `enabled`."""

    element: Element
    operate: Operate
    enabled: Bits


class TripLatch(wiring.Component):
    """At each `step`, latches the `phases` that `operate` while `enabled`. `reset` clears those that do not."""

    step: Signal
    operate: Signal
    enabled: Signal
    reset: Signal
    phases: Signal

    def __init__(self) -> None:
        super().__init__({"step": In(1), "operate": In(3), "enabled": In(1), "reset": In(1), "phases": Out(3)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        kept = Mux(self.reset, 0, self.phases)
        m.d.sync += self.phases.eq(kept)
        with m.If(self.step), m.If(self.enabled):
            m.d.sync += self.phases.eq(kept | self.operate)
        return m


class Scheme(Elaboratable):
    """A latch for each element and line, and their OR. `context.outputs` has every element's flags and measurements.

    `block` and `reset_latches` are the core's ports, which also act between samples. `held` has the scheme's own
    flags, each valid from one `done` to the next.
    """

    def __init__(self, context: Context, decisions: Sequence[Decision], block: Value, reset_latches: Value) -> None:
        self._module = m = Module()
        self.held: dict[Flag, Value] = {}
        step, tripped = context.datapath.graph.step, {line: list[Value]() for line in TRIPS}
        for element, operate, enabled in decisions:
            for line, flag in element.latches.items():
                m.submodules[f"{element.name}_trip{line}"] = latch = TripLatch()
                m.d.comb += [
                    latch.step.eq(step),
                    latch.operate.eq(operate[line].phases),
                    latch.enabled.eq(enabled.value & ~block),
                    # While blocked there may be no samples, and so no step to wait for.
                    latch.reset.eq(step & context.reset_latches.value | block & reset_latches),
                ]
                self.held[flag] = latch.phases
                tripped[line].append(latch.phases)
        self.held |= {flag: Cat(tripped[line]).any() for line, flag in TRIPS.items()}

    def elaborate(self, platform: Any) -> Module:
        return self._module
