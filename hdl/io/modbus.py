"""A Modbus RTU server for functions 3, 4, 6 and 16."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC16_MODBUS
from amaranth.lib.wiring import In, Out

from ...device_formats.register_map import MOST_READ, Refusal
from ..block_ram import BlockRam
from .uart import Uart

READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY = 3, 4, 6, 16
LONGEST_FRAME = 256
BROADCAST = 0

# The header takes the buffer's last places, so that register n of a request or a reply is at bytes 2n and 2n + 1.
BUFFER_BYTES = 2 * LONGEST_FRAME
HEADER_BYTES = 7
UNIT, FUNCTION, START_HIGH, START_LOW, COUNT_HIGH, COUNT_LOW, BYTE_COUNT = range(HEADER_BYTES)


def _place(header_byte: int) -> int:
    return (header_byte - HEADER_BYTES) % BUFFER_BYTES


class RegisterBus(wiring.PureInterface):
    """One register at a time. `request` holds until `done`, which comes with `data` and a `refusal` or zero.

    A write without `commit` only asks whether it would be accepted. `address` has a bit for a range that overflows.
    """

    request: Signal
    holding: Signal
    address: Signal
    write: Signal
    commit: Signal
    value: Signal
    done: Signal
    refusal: Signal
    data: Signal


REGISTER_BUS = wiring.Signature(
    {
        **{name: Out(1) for name in ("request", "holding", "write", "commit")},
        "address": Out(17),
        "value": Out(16),
        "done": In(1),
        "refusal": In(3),
        "data": In(16),
    }
)


class ModbusServer(wiring.Component):
    """Acts on a frame only once it has ended and its CRC, address and length are right.

    A write is made in two passes, so that one refused register leaves all unchanged. A read is fetched in one burst,
    during which `reading` is high. `busy` lasts from the end of a request to the end of its reply.
    """

    rx: Signal
    tx: Signal
    baud: Signal
    parity: Signal
    unit: Signal
    enable: Signal
    bus: RegisterBus
    reading: Signal
    busy: Signal

    def __init__(self, clock_hz: int) -> None:
        self._uart = Uart(clock_hz)
        super().__init__(
            {
                **{name: self._uart.signature.members[name] for name in ("rx", "tx", "baud", "parity")},
                "unit": In(8),
                "enable": In(1),
                "bus": Out(REGISTER_BUS),
                "reading": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart = uart = self._uart
        crc: Any = CRC16_MODBUS(data_width=8).create()
        m.submodules.crc = crc
        m.submodules.buffer = buffer = BlockRam(8, BUFFER_BYTES)
        store, fetch = buffer.store, buffer.fetch
        bus, byte = self.bus, uart.data

        index = Signal(range(BUFFER_BYTES))
        start, count = Signal(16), Signal(range(MOST_READ + 1))
        is_read, is_one, is_many = Signal(), Signal(), Signal()
        broadcast, discard, has_function, malformed = Signal(), Signal(), Signal(), Signal()
        # Whether each of the last two bytes was where the CRC of a write of `count` registers begins.
        crc_began = Signal(2)
        refusal = Signal(3)
        at_end = index == count << 1
        advance, rewind = index.eq(index + 1), index.eq(_place(UNIT))

        def at(header_byte: int) -> Signal:
            found = Signal(name=f"at_byte{header_byte}")
            m.d.comb += found.eq(index[-1] & (index[:3] == _place(header_byte) % 8))
            return found

        here = [at(header_byte) for header_byte in range(HEADER_BYTES)]
        m.d.comb += [
            uart.rx.eq(self.rx),
            self.tx.eq(uart.tx),
            uart.baud.eq(self.baud),
            uart.parity.eq(self.parity),
            store.addr.eq(index),
            store.data.eq(byte),
            fetch.addr.eq(index),
            crc.data.eq(byte),
            bus.address.eq(start + Mux(is_one, 0, index[1:-1])),
            bus.write.eq(~is_read),
            uart.send.payload.eq(fetch.data),
        ]
        # The UART shows a byte that it has taken for sending, so the CRC has one source.
        byte_taken = Signal()
        m.d.sync += byte_taken.eq(uart.send.valid & uart.send.ready)
        m.d.comb += crc.valid.eq(byte_taken)

        def note_header() -> None:
            with m.If(here[UNIT]):
                m.d.sync += broadcast.eq(byte == BROADCAST)
                with m.If((byte != self.unit) & (byte != BROADCAST)):
                    m.d.sync += discard.eq(1)
            with m.If(here[FUNCTION]):
                m.d.sync += [
                    is_read.eq(byte.matches(READ_HOLDING, READ_INPUT)),
                    bus.holding.eq(byte != READ_INPUT),
                    is_one.eq(byte == WRITE_ONE),
                    is_many.eq(byte == WRITE_MANY),
                ]
            with m.If(here[START_HIGH]):
                m.d.sync += start[8:].eq(byte)
            with m.If(here[START_LOW]):
                m.d.sync += [start[:8].eq(byte), has_function.eq(1)]
            with m.If(here[COUNT_LOW]):
                m.d.sync += count.eq(byte)
            wrong_count = here[COUNT_HIGH] & (byte != 0) | here[COUNT_LOW] & ((byte == 0) | (byte > MOST_READ))
            with m.If(wrong_count & ~is_one | here[BYTE_COUNT] & is_many & (byte != count << 1)):
                m.d.sync += malformed.eq(1)

        with m.FSM() as fsm:
            with m.State("clear"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += [rewind, *(each.eq(0) for each in (discard, has_function, malformed, bus.commit))]
                with m.If(self.enable & ~byte_taken):
                    m.next = "await_frame"

            with m.State("await_frame"), m.If(~uart.quiet):
                m.next = "receive"

            with m.State("receive"):
                with m.If(uart.received):
                    m.d.comb += [store.en.eq(1), crc.valid.eq(1)]
                    m.d.sync += [advance, crc_began.eq(Cat(at_end, crc_began))]
                    note_header()
                    with m.If(uart.garbled | (index == LONGEST_FRAME - HEADER_BYTES)):
                        m.d.sync += discard.eq(1)
                with m.If(uart.quiet):
                    right_length = Mux(is_many, crc_began[1], index == 1)
                    m.d.sync += refusal.eq(0)
                    with m.If(~(is_read | is_one | is_many)):
                        m.d.sync += refusal.eq(Refusal.FUNCTION)
                    with m.Elif(malformed | ~right_length):
                        m.d.sync += refusal.eq(Refusal.VALUE)
                    m.next = "clear"
                    with m.If(crc.match_detected & has_function & ~discard):
                        m.next = "begin_pass"

            with m.State("begin_pass"):
                m.d.sync += index.eq(Mux(is_one, _place(COUNT_HIGH), 0))
                m.next = "next_register"

            with m.State("next_register"):
                finished = Mux(is_one, here[BYTE_COUNT], at_end)
                with m.If(refusal.any() | finished & (is_read | bus.commit)):
                    m.next = "begin_reply"
                with m.Elif(finished):
                    m.d.sync += bus.commit.eq(1)
                    m.next = "begin_pass"
                with m.Elif(is_read):
                    m.next = "access"
                with m.Else():
                    m.d.sync += advance
                    m.next = "fetch_high"

            # `value` takes bytes from its low end, and gives them from its high end.
            shift = bus.value.eq(Cat(fetch.data, bus.value))
            for state, following in (("fetch_high", "fetch_low"), ("fetch_low", "access")):
                with m.State(state):
                    m.d.sync += shift
                    m.next = following

            with m.State("access"):
                m.d.comb += bus.request.eq(1)
                with m.If(bus.done):
                    m.d.sync += [refusal.eq(bus.refusal), bus.value.eq(bus.data)]
                    with m.If(is_read):
                        m.next = "store_high"
                    with m.Else():
                        m.d.sync += advance
                        m.next = "next_register"

            for state, following in (("store_high", "store_low"), ("store_low", "next_register")):
                with m.State(state):
                    m.d.comb += [store.en.eq(1), store.data.eq(bus.value[8:])]
                    m.d.sync += [advance, shift]
                    m.next = following

            with m.State("begin_reply"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += rewind
                with m.If(broadcast):
                    m.next = "clear"
                with m.Else():
                    m.next = "fetch_reply"

            with m.State("fetch_reply"):
                with m.If(Mux(is_read, at_end, here[BYTE_COUNT])):
                    m.next = "send_crc_low"
                with m.Else():
                    m.next = "send"

            with m.State("send"):
                refused = refusal.any()
                # The third byte is the exception code, or a read's byte count.
                ends_header = here[START_HIGH] & (refused | is_read)
                m.d.comb += uart.send.valid.eq(1)
                with m.If(ends_header):
                    m.d.comb += uart.send.payload.eq(Mux(refused, refusal, count << 1))
                with m.If(here[FUNCTION] & refused):
                    m.d.comb += uart.send.payload[-1].eq(1)
                with m.If(uart.send.ready):
                    m.d.sync += index.eq(Mux(ends_header, 0, index + 1))
                    with m.If(ends_header & refused):
                        m.next = "send_crc_low"
                    with m.Else():
                        m.next = "fetch_reply"

            # Feeding the CRC its own low byte moves the high byte there.
            for state, following in (("send_crc_low", "send_crc_high"), ("send_crc_high", "finish")):
                with m.State(state):
                    m.d.comb += [uart.send.valid.eq(1), uart.send.payload.eq(crc.crc[:8])]
                    with m.If(uart.send.ready):
                        m.next = following

            with m.State("finish"), m.If(uart.idle):
                m.next = "clear"

        listening = fsm.ongoing("clear") | fsm.ongoing("await_frame") | fsm.ongoing("receive")
        fetching = (fsm.ongoing(state) for state in ("next_register", "access", "store_high", "store_low"))
        m.d.comb += [self.busy.eq(~listening), self.reading.eq(Cat(fetching).any())]
        return m
