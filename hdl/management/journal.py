"""Scans the flags after each sample: it keeps their registers, logs their changes and packs them for the recorder."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...device_formats.edition import FIRST
from ...device_formats.recording import recorded_flags
from ...device_formats.register_map import (
    EVENTS,
    LATER_EVENTS,
    LATER_NOW,
    NOW,
    STAMP_WORDS,
    TRIGGER,
    event_capacity,
    flag_registers,
)
from ...reference.element import Element
from ...reference.formats import REGISTER_BITS
from ..block_ram import BlockRam
from .clock import Clock
from .lookup import Pages, lookup
from .ports import ReadPort, grant, read_port


class Journal(wiring.Component):
    """A scan follows `sample_done`, or a whole period without it. It takes two clocks a flag and four an event.

    `flags` are those of `flag_registers`. After `sample_done` the core's must hold while `in_frame` is high, and the
    scan sends them on `words` and then pulses `frame_end`. If `triggering` is high by then, it stamps the trigger
    with `ring_position`. A scan never waits for `port`; while `freeze` is high, it leaves the present's stamp alone.
    Flags that are later than the first release have a log of their own.
    """

    tick: Signal
    sample_done: Signal
    sixty_hz: Signal
    flags: Signal
    freeze: Signal
    triggering: Signal
    ring_position: Signal
    words: stream.Interface
    in_frame: Signal
    frame_end: Signal
    second: Signal
    port: ReadPort

    def __init__(self, elements: Sequence[Element]) -> None:
        self._declared = flag_registers(elements)
        recorded = {name: place for place, name in enumerate(recorded_flags(elements))}
        self._registers = sorted(self._declared, key=lambda each: recorded.get(each.name, -1))
        self._recorded = len(recorded)
        self._first = flag_registers(elements, FIRST)
        self._capacity = event_capacity(elements)
        logs = (log.address + word for log in (EVENTS, LATER_EVENTS) for word in range(STAMP_WORDS * self._capacity))
        self.pages = Pages([*(each.address for each in self._registers), *logs])
        super().__init__(
            {
                **{name: In(1) for name in ("tick", "sample_done", "sixty_hz", "freeze", "triggering")},
                "flags": In(len(self._registers)),
                "ring_position": In(REGISTER_BITS),
                "words": Out(stream.Signature(REGISTER_BITS)),
                **{name: Out(1) for name in ("in_frame", "frame_end", "second")},
                "port": In(read_port()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.clock = clock = Clock()
        m.submodules.words = words = BlockRam(REGISTER_BITS, self.pages.words)
        store, fetch = words.store, words.fetch

        # The scan starts where it must to end on a word's boundary.
        first = -len(self._registers) % REGISTER_BITS
        end = first + len(self._registers)
        index = Signal(range(end + 1), init=first)
        scanned = [self._registers[0]] * first + self._registers
        flag_address, is_event, is_later = Signal(REGISTER_BITS - 1), Signal(), Signal()
        level = self.words.payload[-1]
        logged, part = Signal(REGISTER_BITS), Signal(range(STAMP_WORDS))
        # A count's top bit stays, so that one that has wrapped still shows a full log. The later one is short.
        entry_bits = exact_log2(self._capacity)
        later_logged = Signal(entry_bits + 2)
        later_count = Cat(later_logged[:-1], Const(0, REGISTER_BITS - len(later_logged)), later_logged[-1])
        address, last_word = Signal(REGISTER_BITS), Signal(REGISTER_BITS)
        stamp = Cat(clock.seconds[16:], clock.seconds[:16], clock.fraction, Const(0, 1), last_word)
        # A reset leaves the memory as it was, so the first scan takes every flag to have been low.
        memory_valid, recording = Signal(), Signal()

        period_open, scan_due, frame_due = Signal(), Signal(), Signal()
        m.d.sync += period_open.eq(self.tick | period_open & ~self.sample_done)
        m.d.comb += [
            clock.advance.eq(period_open & (self.tick | self.sample_done)),
            clock.sixty_hz.eq(self.sixty_hz),
            self.second.eq(clock.second),
            self.in_frame.eq(self.sample_done | frame_due | recording),
            flag_address.eq(lookup(index, [each.address for each in scanned])),
            is_event.eq(lookup(index, [each.flag.event for each in scanned])),
            is_later.eq(lookup(index, [each not in self._first for each in scanned])),
            address.eq(flag_address),
            store.addr.eq(self.pages.place_of(address)),
            store.data.eq(stamp.word_select(part, REGISTER_BITS)),
            fetch.addr.eq(store.addr),
            self.port.data.eq(fetch.data),
        ]

        def write_stamp(place: int | Value, word: Value) -> Value:
            m.d.comb += [address.eq(place | part), last_word.eq(word), store.en.eq(1)]
            m.d.sync += part.eq(part + 1)
            return part.all()

        def leave_flag() -> None:
            m.d.sync += index.eq(index + 1)
            with m.If(index[:4].all()):
                m.next = "word"
            with m.Else():
                m.next = "fetch"

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += address.eq(self.port.address)
                m.d.sync += index.eq(first)
                with m.If(scan_due | frame_due):
                    m.d.sync += [recording.eq(frame_due), scan_due.eq(0), frame_due.eq(0)]
                    m.next = "fetch"

            with m.State("fetch"):
                in_order = (self.flags[self._declared.index(each)] for each in self._registers)
                present = Cat(Const(0, first), *in_order).bit_select(index, 1)
                m.d.sync += self.words.payload.eq(Cat(self.words.payload[1:], present))
                m.next = "compare"

            with m.State("compare"):
                m.d.comb += [store.en.eq(1), store.data.eq(level)]
                with m.If(is_event & (level != (fetch.data[0] & memory_valid))):
                    m.next = "log"
                with m.Else():
                    leave_flag()

            with m.State("log"):
                log = Mux(is_later, LATER_EVENTS.address, EVENTS.address)
                entry = log | Mux(is_later, later_logged, logged)[:entry_bits] << exact_log2(STAMP_WORDS)
                with m.If(write_stamp(entry, Cat(flag_address, level))):
                    for count, chosen in ((logged, ~is_later), (later_logged, is_later)):
                        with m.If(chosen):
                            m.d.sync += count.eq(count + 1 | count & 1 << len(count) - 1)
                    leave_flag()

            with m.State("word"):
                m.d.comb += self.words.valid.eq(recording & (index > end - self._recorded))
                with m.If(self.words.ready | ~self.words.valid):
                    with m.If(index != end):
                        m.next = "fetch"
                    with m.Elif(self.freeze):
                        m.next = "end_frame"
                    with m.Else():
                        m.next = "stamp_now"

            with m.State("stamp_now"), m.If(write_stamp(NOW.address, logged)):
                m.next = "stamp_later_now"

            with m.State("stamp_later_now"), m.If(write_stamp(LATER_NOW.address, later_count)):
                m.next = "end_frame"

            with m.State("end_frame"):
                finished = Signal()
                m.d.comb += finished.eq(1)
                with m.If(recording & self.triggering):
                    m.d.comb += finished.eq(write_stamp(TRIGGER.address, self.ring_position))
                with m.If(finished):
                    m.d.comb += self.frame_end.eq(recording)
                    m.d.sync += [recording.eq(0), memory_valid.eq(1)]
                    m.next = "idle"

        grant(m, self.port, fsm.ongoing("idle"))
        with m.If(clock.advance):
            m.d.sync += scan_due.eq(1)
        with m.If(self.sample_done):
            m.d.sync += frame_due.eq(1)
        return m
