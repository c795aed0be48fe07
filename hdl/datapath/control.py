"""The schedule as a ROM, and its control word at each stage of the pipeline."""

from typing import Any

from amaranth import Const, Elaboratable, Module, Signal, Value
from amaranth.lib import data, memory
from amaranth.utils import ceil_log2

from .graph import ZERO
from .operations import Kind, Operation
from .pace import Pace
from .rows import SIDES
from .schedule import Schedule
from .sequencer import Sequencer

# These store no word, so their index takes the place of a row.
INDEXED_BY_ROW = (Kind.LESS, Kind.PUBLISH)


class Control(Elaboratable):
    """`word` holds for a slot. Each kind in use has a block of opcodes, as large as its indices need."""

    def __init__(self, schedule: Schedule, sequencer: Sequencer, pace: Pace) -> None:
        self._module, self._schedule, self._sequencer, self._pace = Module(), schedule, sequencer, pace
        self.indices: dict[Kind, set[int]] = {Kind.IDLE: {0}}
        for operation in schedule.operations:
            self.indices.setdefault(operation.kind, set()).add(operation.index)
        self._index_bits = {kind: max(each).bit_length() for kind, each in self.indices.items()}
        self._index_bits |= {kind: 0 for kind in INDEXED_BY_ROW if kind in self.indices}
        self._first_opcode, opcodes = {}, 0
        for kind in sorted(self._index_bits, key=lambda kind: (-self._index_bits[kind], kind.value)):
            self._first_opcode[kind] = opcodes
            opcodes += 1 << self._index_bits[kind]

        operand = data.StructLayout({"row": schedule.places.row_bits, "lane": 2, "relative": 1})
        indices = (max(self.indices.get(kind, {0})).bit_length() for kind in INDEXED_BY_ROW)
        fields = {"opcode": ceil_log2(opcodes), "row": max(schedule.places.row_bits, *indices), "sides": len(SIDES)}
        layout = data.StructLayout(fields | {"operands": data.ArrayLayout(operand, len(SIDES))})
        self.contents = [layout.const(self._encoded(each)).as_bits() for each in schedule.slots]
        self._module.submodules.rom = rom = memory.Memory(
            shape=layout.size, depth=len(self.contents), init=self.contents
        )
        port = rom.read_port()
        self._module.d.comb += [port.addr.eq(sequencer.slot), port.en.eq(sequencer.fetch)]
        self.word: Any = layout(port.data)

    def elaborate(self, platform: Any) -> Module:
        return self._module

    def does(self, *kinds: Kind) -> Value:
        """Whether the present slot's operation is one of `kinds`."""
        blocks = ((self._first_opcode[kind], self._index_bits[kind]) for kind in kinds if kind in self.indices)
        found: Value = Const(0, 1)
        for first, bits in blocks:
            found |= self.word.opcode[bits:] == first >> bits
        return found

    def index(self, *kinds: Kind) -> Value:
        return self.word.opcode[: max(self._index_bits.get(kind, 0) for kind in kinds)]

    def later(self, value: Value, clocks: int) -> Value:
        """`value`, which must hold for a whole slot, `clocks` later. A register for each slot is enough for that."""
        while clocks:
            hop = min(clocks, self._pace.slot_clocks)
            delayed = Signal(value.shape(), name="later", reset_less=True)
            with self._module.If(Const(1) if hop == 1 else self._sequencer.lane == hop - 1):
                self._module.d.sync += delayed.eq(value)
            value, clocks = delayed, clocks - hop
        return value

    def _encoded(self, operation: Operation | None) -> dict[str, Any]:
        places, kind = self._schedule.places, operation.kind if operation else Kind.IDLE
        operands = [
            {"row": places.rows[side][word.source], "lane": word.lane, "relative": word.relative}
            for side, word in enumerate(places.operands[operation] if operation else (ZERO, ZERO))
        ]
        fields = {"opcode": self._first_opcode[kind], "operands": operands}
        if not operation:
            return fields
        if kind in INDEXED_BY_ROW:
            return fields | {"row": operation.index}
        row, sides = places.of(operation)
        opcode = self._first_opcode[kind] + operation.index
        return fields | {"opcode": opcode, "row": row, "sides": sum(1 << side for side in sides)}
