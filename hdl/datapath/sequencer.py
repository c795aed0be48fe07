"""Counts through the slots: once after reset, to clear the memory, and then once for each sample."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .operations import LANES


class Sequencer(wiring.Component):
    """`start`, when `idle`, begins `slots` slots and one more in which the last result is written. `step` follows.

    `fetch` asks for the control word at `slot`, which is in use from the next clock. While `clearing`, `slot` counts
    the rows.
    """

    start: Signal
    idle: Signal
    clearing: Signal
    running: Signal
    fetch: Signal
    step: Signal
    slot: Signal
    lane: Signal

    def __init__(self, slots: int, rows: int) -> None:
        self._slots, self._rows = slots, rows
        # From the clock of `start` to the clock of `step`.
        self.clocks = LANES * (slots + 1) + 1
        states = {"idle": Out(1), "clearing": Out(1, init=1), "running": Out(1), "step": Out(1)}
        counters = {"slot": Out(range(max(slots + 2, rows))), "lane": Out(range(LANES))}
        super().__init__({"start": In(1), "fetch": Out(1)} | states | counters)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        last_lane = self.lane == LANES - 1
        m.d.comb += self.idle.eq(~(self.clearing | self.running | self.step))
        m.d.comb += self.fetch.eq(self.idle & self.start | last_lane)
        m.d.sync += self.step.eq(0)
        with m.If(self.idle & self.start):
            m.d.sync += self.running.eq(1)
        with m.If(self.running | self.clearing):
            m.d.sync += self.lane.eq(self.lane + 1)
        with m.If(self.fetch):
            m.d.sync += [self.slot.eq(self.slot + 1), self.lane.eq(0)]
        with m.If(last_lane & self.running & (self.slot == self._slots + 1)):
            m.d.sync += [self.running.eq(0), self.slot.eq(0), self.step.eq(1)]
        with m.If(last_lane & self.clearing & (self.slot == self._rows - 1)):
            m.d.sync += [self.clearing.eq(0), self.slot.eq(0)]
        return m
