"""Samples from both ends of a line."""

from collections.abc import Iterable

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...reference import catalog, signals
from ...reference.formats import per_phase
from ...reference.line_differential.settings import LINK_ADDRESS, REMOTE_LINK_ADDRESS
from ...reference.line_differential.signals import TRIP_SENT
from ..io.link import Link
from ..management.in_force import in_force
from ..pins import join_pins
from .source import SampleSource


class LinkedSource(SampleSource):
    """The words of a `local` source, followed by the far end's. `link_rx` and `link_tx` rest high.

    It is never `idle`, since the link's time stamp counts every clock.
    """

    def __init__(self, local: SampleSource) -> None:
        self._local, self._link = local, Link(local.build.clock_hz, local.build.channels)
        link_pins = {"link_rx": In(1, init=1), "link_tx": Out(1, init=1)}
        super().__init__(local.build, {**local.pins.signature.members, **link_pins})
        self.status = local.status

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.local, m.submodules.link = local, link = self._local, self._link
        join_pins(m, self.pins, local.pins)
        wiring.connect(m, local.samples, link.local)
        wiring.connect(m, link.samples, wiring.flipped(self.samples))
        settings = self.build.settings
        groups = signals.supervised_groups([catalog.element("line_differential")])
        stuck = (name for group in groups for name in signals.stuck_flag(group).trace_names)
        sent = per_phase(f"line_differential.{TRIP_SENT.name}")
        m.d.comb += [
            local.tick.eq(self.tick),
            local.enable.eq(self.enable),
            local.sixty_hz.eq(self.sixty_hz),
            local.second.eq(self.second),
            local.applied.eq(self.applied),
            local.flags.eq(self.flags),
            local.blocked.eq(self.blocked),
            self.silent.eq(local.silent),
            self.overrun.eq(local.overrun),
            self.misframed.eq(local.misframed),
            self.counted.eq(local.counted),
            self.stuck.eq(local.stuck),
            self.contacts.eq(local.contacts),
            link.tick.eq(self.tick),
            link.sixty_hz.eq(self.sixty_hz),
            self.trim.eq(link.trim),
            link.address.eq(in_force(m, self.applied, settings, LINK_ADDRESS)),
            link.remote_address.eq(in_force(m, self.applied, settings, REMOTE_LINK_ADDRESS)),
            link.trip.eq(self._flags(sent)),
            # The far end must not compare its currents with those of a stuck channel.
            link.blocked.eq(self.blocked | self._flags(stuck).any()),
            link.rx.eq(self.pins.link_rx),
            self.pins.link_tx.eq(link.tx),
        ]
        return m

    def _flags(self, names: Iterable[str]) -> Value:
        order = signals.flag_names(self.build.settings.elements)
        return Cat(self.flags[order.index(name)] for name in names)
