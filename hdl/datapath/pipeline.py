"""Builds a described datapath: one memory, adder, multiplier, CORDIC and square root, shared by every block.

An operation passes four stages of one clock for each phase: address, operands, choice of result, write.
"""

from collections.abc import Mapping
from typing import Any, cast

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...reference.formats import CHANNEL_BITS, REGISTER_BITS, REGISTER_COUNT, SAMPLE_BITS
from ..dsp.cordic import Cordic
from ..dsp.square_root import SquareRoot
from .arithmetic import WORD, Adder, Multiplier
from .delay_lines import DelayLines
from .graph import Graph
from .operations import LANES, SCALAR_LANE, Constant, Kind, Operation, Register, Result
from .schedule import schedule
from .sequencer import Sequencer

SAMPLE = data.StructLayout({"channel": CHANNEL_BITS, "value": signed(SAMPLE_BITS), "last": 1})
SETTING = data.StructLayout({"address": range(REGISTER_COUNT), "value": REGISTER_BITS})


def measurement_port(count: int) -> wiring.Signature:
    """`index` is 4 × the measurement's position + the phase."""
    return wiring.Signature({"index": Out(range(4 * max(count, 1))), "value": Out(WORD), "valid": Out(1)})


class Pipeline(wiring.Component):
    """Takes samples and settings while idle. The `last` sample starts the work, which always takes `clocks`."""

    samples: Any
    settings: Any
    measurement: Any

    def __init__(self, graph: Graph, registers: Mapping[int, int] | None = None, *, spram: bool = False) -> None:
        self._graph = graph
        self._registers = registers or {}
        self._spram = spram
        self.schedule = schedule(graph)
        self._operations = [each for each in self.schedule.slots if each]
        self._rows = 1 << self.schedule.row_bits
        self._positions = 1 + max((each.measurement or 0 for each in self._operations), default=0)
        self.sequencer = Sequencer(len(self.schedule.slots), self._rows)
        self.clocks = self.sequencer.clocks
        streams = {"samples": In(stream.Signature(SAMPLE)), "settings": In(stream.Signature(SETTING))}
        super().__init__(streams | {"measurement": Out(measurement_port(self._positions))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = self.sequencer
        m.d.comb += [
            self.samples.ready.eq(sequencer.idle),
            self.settings.ready.eq(sequencer.idle & ~self.samples.valid),
            sequencer.start.eq(self.samples.valid & self.samples.payload.last),
            self._graph.step.eq(sequencer.step),
        ]
        control = self._control(m)
        m.submodules.words = words = memory.Memory(
            shape=WORD, depth=4 * self._rows, init=self._initial_words(), attrs=cast(Any, {"no_rw_check": 1})
        )
        a, b = self._operand(m, words, control.a, "a"), self._operand(m, words, control.b, "b")
        self._write(m, words.write_port(), control, self._result(m, control, a, b), a, b)
        self._keep_register_bits(m)
        self._keep_input_bits(m)
        return m

    def _control(self, m: Module) -> Any:
        """The present slot's control word, from a ROM."""
        operand = data.StructLayout({"row": range(self._rows), "lane": 2, "relative": 1})
        layout = data.StructLayout(
            {
                "kind": Kind,
                "a": operand,
                "b": operand,
                "index": range(max(2, *(each.index + 1 for each in self._operations))),
                "row": range(self._rows),
                "publish": 1,
                "position": range(self._positions),
            }
        )
        init: Any = [self._control_word(each) if each else {} for each in (*self.schedule.slots, None, None)]
        m.submodules.control = rom = memory.Memory(shape=layout, depth=len(init), init=init)
        port = rom.read_port()
        m.d.comb += [port.addr.eq(self.sequencer.slot), port.en.eq(self.sequencer.fetch)]
        return port.data

    def _control_word(self, operation: Operation) -> dict[str, Any]:
        rows = self.schedule.rows
        fields = {"kind": operation.kind, "index": operation.index, "row": rows.get(operation, 0)}
        for name, word in zip("ab", operation.operands, strict=False):
            fields[name] = {"row": rows[word.source], "lane": word.lane, "relative": word.relative}
        return fields | {"publish": operation.measurement is not None, "position": operation.measurement or 0}

    def _initial_words(self) -> list[int]:
        words = [0] * (4 * self._rows)
        for source, row in self.schedule.rows.items():
            if isinstance(source, Constant):
                words[4 * row + SCALAR_LANE] = source.value
            elif isinstance(source, Register):
                words[4 * row + SCALAR_LANE] = self._registers.get(source.address, 0)
        return words

    def _operand(self, m: Module, words: memory.Memory, operand: Any, name: str) -> Signal:
        rotated = Array(Const((n % 4 + n // 4) % LANES, 2) for n in range(16))[Cat(operand.lane, self.sequencer.lane)]
        port = words.read_port(domain="comb")
        # A word is never used in the clock in which it is written. Yosys honours `no_rw_check`, and builds no
        # bypass, only where it merges the output register itself.
        value = Signal(WORD, name=name, reset_less=True, attrs={"any_initial_value": 1})
        m.d.comb += port.addr.eq(Cat(Mux(operand.relative, rotated, operand.lane), operand.row))
        m.d.sync += value.eq(port.data)
        return value

    def _result(self, m: Module, control: Any, a: Signal, b: Signal) -> Signal:
        """The second and third stages: every result but a product."""
        graph = self._graph
        kind, index, lane = Signal(Kind), Signal.like(control.index), Signal(2)
        m.d.sync += [kind.eq(Kind.IDLE), index.eq(control.index), lane.eq(self.sequencer.lane)]
        with m.If(self.sequencer.running):
            m.d.sync += kind.eq(control.kind)

        m.submodules.adder = adder = Adder()
        conditions = [each if len(each) == LANES else each.replicate(LANES) for each in graph.conditions]
        condition = _chosen(conditions, index, LANES).bit_select(lane, 1)
        m.d.comb += [adder.kind.eq(kind), adder.a.eq(a), adder.b.eq(b), adder.condition.eq(condition)]
        for number, flag in enumerate(graph.flags):
            with m.If((kind == Kind.LESS) & (index == number)):
                m.d.sync += flag.eq(Cat(flag[1:], adder.less))
        added = Signal(WORD, reset_less=True)
        m.d.sync += added.eq(adder.result)
        m.d.comb += graph.operand.eq(a)
        with m.If(kind == Kind.READ):
            m.d.sync += added.eq(_chosen(graph.readings, index, WORD.width))

        late_kind, late_index, result = Signal(Kind), Signal(Result), Signal(WORD, reset_less=True)
        m.d.sync += [late_kind.eq(kind), late_index.eq(index[:2]), result.eq(added)]
        for (wanted_kind, wanted_result), value in self._slow_results(m, kind, index, lane, a, b).items():
            with m.If((late_kind == wanted_kind) & (1 if wanted_result is None else late_index == wanted_result)):
                m.d.sync += result.eq(value)
        return result

    def _slow_results(
        self, m: Module, kind: Any, index: Signal, lane: Signal, a: Signal, b: Signal
    ) -> dict[tuple[Kind, Result | None], Value]:
        """The units that answer from a register of their own. Only those in use are built."""
        graph, used = self._graph, {each.kind for each in self._operations}
        results: dict[tuple[Kind, Result | None], Value] = {}
        if Kind.TAP in used:
            m.submodules.delay_lines = lines = DelayLines(len(graph.pushes), spram=self._spram)
            m.d.comb += [lines.line.eq(index), lines.lane.eq(lane), lines.depth.eq(b), lines.value.eq(a)]
            m.d.comb += [lines.push.eq(kind == Kind.PUSH), lines.step.eq(self.sequencer.step)]
            results[Kind.TAP, None] = lines.tapped
        if Kind.LOOK_UP in used:
            m.submodules.table = table = memory.Memory(shape=signed(16), depth=len(graph.table), init=graph.table)
            entry = table.read_port()
            m.d.comb += entry.addr.eq(a)
            results[Kind.LOOK_UP, None] = entry.data
        if Kind.START_CORDIC in used:
            m.submodules.cordic = cordic = Cordic()
            m.d.comb += [cordic.load.eq(kind == Kind.START_CORDIC), cordic.real.eq(a), cordic.imaginary.eq(b)]
            results |= {(Kind.COLLECT, Result.LENGTH): cordic.length, (Kind.COLLECT, Result.ANGLE): cordic.angle}
        if Kind.START_ROOT in used:
            m.submodules.square_root = square_root = SquareRoot()
            m.d.comb += [square_root.load.eq(kind == Kind.START_ROOT), square_root.value.eq(a)]
            results[Kind.COLLECT, Result.ROOT] = square_root.root
        return results

    def _write(self, m: Module, port: Any, control: Any, result: Signal, a: Signal, b: Signal) -> None:
        """The last stage, exactly one slot after the first. When idle, it stores samples and settings."""
        sequencer, sample, setting = self.sequencer, self.samples.payload, self.settings.payload
        finishing = Signal.like(control)
        with m.If(sequencer.running & sequencer.fetch):
            m.d.sync += finishing.eq(control)
        value = Signal(WORD)
        m.d.comb += value.eq(result)
        if shifts := {each.index for each in self._operations if each.kind is Kind.MULTIPLY}:
            m.submodules.multiplier = multiplier = Multiplier(shifts)
            m.d.comb += [multiplier.a.eq(a), multiplier.b.eq(b), multiplier.shift.eq(finishing.index)]
            with m.If(finishing.kind == Kind.MULTIPLY):
                m.d.comb += value.eq(multiplier.result)
        m.d.comb += [
            self.measurement.index.eq(Cat(sequencer.lane, finishing.position)),
            self.measurement.value.eq(value),
            self.measurement.valid.eq(finishing.publish),
        ]

        def store(row: Value, lane: Value, word: Value | int, enable: Value | int) -> None:
            m.d.comb += [port.addr.eq(Cat(lane, row)), port.data.eq(word), port.en.eq(enable)]

        with m.If(sequencer.running):
            store(finishing.row, sequencer.lane, value, finishing.kind.as_value() >= Kind.ADD.value)
        with m.Elif(sequencer.clearing):
            store(sequencer.slot, sequencer.lane, 0, 1)
        # Constants share the settings' lane, so neither a stray channel nor a stray address may be written.
        with m.Elif(self.samples.valid):
            lane = sample.channel[:2]
            store(sample.channel[2:], lane, sample.value, sequencer.idle & (lane != SCALAR_LANE))
        with m.Else():
            known = setting.address.matches(
                *(each.address for each in self.schedule.rows if isinstance(each, Register))
            )
            store(setting.address, Const(SCALAR_LANE, 2), setting.value, sequencer.idle & self.settings.valid & known)

    def _keep_register_bits(self, m: Module) -> None:
        setting = self.settings.payload
        for address, bits in self._graph.register_bits.items():
            kept = Signal.like(bits, init=self._registers.get(address, 0) % (1 << len(bits)))
            m.d.comb += bits.eq(kept)
            with m.If(self.settings.valid & self.settings.ready & (setting.address == address)):
                m.d.sync += kept.eq(setting.value)

    def _keep_input_bits(self, m: Module) -> None:
        sample = self.samples.payload
        for channel, bits in self._graph.input_bits.items():
            with m.If(self.samples.valid & self.samples.ready & (sample.channel == channel)):
                m.d.sync += bits.eq(sample.value)


def _chosen(values: list[Value], index: Signal, bits: int) -> Value:
    """`values[index]`, extended to `bits`. Index bits that no value needs are ignored."""
    if len(values) < 2:
        return values[0] if values else Const(0, bits)
    return Value.cast(Array(values)[index[: (len(values) - 1).bit_length()]])
