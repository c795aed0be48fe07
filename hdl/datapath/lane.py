"""The arithmetic of one phase, or of all three in turn: from two operands to a result, three clocks later."""

from typing import Any

from amaranth import Array, Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from .arithmetic import WORD, Adder, Multiplier, normaliser
from .control import Control
from .cordic import Cordic
from .delay_lines import DelayLines
from .graph import Graph
from .operations import LANES, Kind, Result
from .pace import JOIN, WRITE
from .square_root import SquareRoot

CHOICES = (Kind.MINIMUM, Kind.MAXIMUM, Kind.SELECT)
SUBTRACTIONS = (Kind.SUBTRACT, Kind.LESS, Kind.ABSOLUTE, Kind.MINIMUM, Kind.MAXIMUM)


class Steering:
    """What the control word tells every lane, each signal in the clock in which it is needed.

    `after` counts the clocks from the one in which the operands are there.
    """

    def __init__(self, control: Control, graph: Graph, running: Value) -> None:
        self.used, self._control, self._pace, self._running = control.indices, control, graph.pace, running
        self._made: dict[tuple[object, ...], Value] = {}

    def does(self, *kinds: Kind, index: int | None = None, after: int = 0) -> Value:
        found = self._control.does(*kinds) & self._running
        return self._later(
            (kinds, index), found if index is None else found & (self._control.index(*kinds) == index), after
        )

    def index(self, *kinds: Kind, after: int = 0) -> Value:
        return self._later(kinds, self._control.index(*kinds), after)

    def _later(self, key: object, value: Value, after: int) -> Value:
        if (key, after) not in self._made:
            clocks = self._pace.read_clocks + after
            # Whole slots of the delay are shared with the earlier stage.
            last = (clocks - 1) % self._pace.slot_clocks + 1 if clocks else 0
            earlier = self._later(key, value, after - last) if clocks > last else value
            self._made[key, after] = self._control.later(earlier, last)
        return self._made[key, after]


class Lane(Elaboratable):
    """Each stage passes on zero unless its unit has the result, so that the results meet in OR gates.

    `phase` is the one whose address is being read. `stored` joins a clock before `result`. Only the units in use
    are built.
    """

    def __init__(self, graph: Graph, steering: Steering, phase: Value, *, ultraplus: bool) -> None:
        self._graph, self._steering, self._phase, self._ultraplus = graph, steering, phase, ultraplus
        self.a, self.b, self.stored, self.result = (Signal(WORD, name=name) for name in ("a", "b", "stored", "result"))
        # Every result but a product.
        self.joined = Signal(WORD, name="joined", reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        added, recalled = Signal(WORD, reset_less=True), Signal(WORD, reset_less=True)
        m.d.sync += [
            added.eq(self._added(m)),
            recalled.eq(added | self._tapped(m) | self._looked_up(m)),
            self.joined.eq(recalled | self._collected(m) | self._read() | self.stored),
        ]
        m.d.comb += self.result.eq(self.joined)
        if shifts := self._steering.used.get(Kind.MULTIPLY):
            m.submodules.multiplier = multiplier = Multiplier(shifts, ultraplus=self._ultraplus)
            shift = self._steering.index(Kind.MULTIPLY, after=WRITE)
            m.d.comb += [multiplier.a.eq(self.a), multiplier.b.eq(self.b), multiplier.shift.eq(shift)]
            m.d.comb += multiplier.busy.eq(Cat(self._steering.does(Kind.MULTIPLY, after=n) for n in range(WRITE)))
            with m.If(self._steering.does(Kind.MULTIPLY, after=WRITE)):
                m.d.comb += self.result.eq(multiplier.result)
        return m

    def _has_unit(self, after: int = 0) -> Value:
        """Whether the iterative units serve the phase that is at this stage. In a narrow datapath that is the last."""
        return Const(1) if self._graph.pace.wide else self._phase == after % LANES

    def _added(self, m: Module) -> Value:
        does = self._steering.does
        m.submodules.adder = adder = Adder()
        chooses_a = self._chooses_a(m)
        m.d.comb += [
            adder.a.eq(self.a),
            adder.b.eq(self.b),
            adder.subtract.eq(does(*SUBTRACTIONS)),
            adder.absolute.eq(does(Kind.ABSOLUTE)),
            adder.choose.eq(does(*CHOICES)),
            adder.if_less.eq(does(Kind.MINIMUM) | chooses_a),
            adder.if_not_less.eq(does(Kind.MAXIMUM) | chooses_a),
        ]
        adds = does(Kind.ADD, Kind.PUBLISH, *CHOICES, *SUBTRACTIONS) | does(Kind.COLLECT) & ~self._has_unit()
        m.d.comb += adder.enable.eq(adds)
        if Kind.NORMALISE in self._steering.used:
            return adder.result | _gated(does(Kind.NORMALISE), normaliser(self.a))
        return adder.result

    def _chooses_a(self, m: Module) -> Value:
        """A SELECT's condition is chosen a clock before its operands are there."""
        index, phase = self._steering.index(Kind.SELECT, after=-1), self._phase
        condition = Signal(reset_less=True)
        bits = Cat(each if len(each) == 1 else each.bit_select(phase, 1) for each in self._graph.conditions)
        m.d.sync += condition.eq(_gated(self._steering.does(Kind.SELECT, after=-1), bits.bit_select(index, 1)))
        return condition

    def _tapped(self, m: Module) -> Value:
        steering, graph = self._steering, self._graph
        if Kind.TAP not in steering.used:
            return Const(0)
        line = steering.index(Kind.TAP, Kind.PUSH)
        if not graph.pace.wide:
            phase = Signal(2, reset_less=True)
            m.d.sync += phase.eq(self._phase)
            line = Cat(phase, line)
        count = len(graph.pushes) * (1 if graph.pace.wide else 4)
        m.submodules.delay_lines = lines = DelayLines(count, spram=self._ultraplus)
        m.d.comb += [lines.line.eq(line), lines.depth.eq(self.b), lines.value.eq(self.a)]
        m.d.comb += [lines.push.eq(steering.does(Kind.PUSH)), lines.tap.eq(steering.does(Kind.TAP))]
        m.d.comb += lines.step.eq(graph.step)
        return _gated(lines.written, lines.tapped)

    def _looked_up(self, m: Module) -> Value:
        if Kind.LOOK_UP not in self._steering.used:
            return Const(0)
        entries = self._graph.table
        m.submodules.table = table = memory.Memory(shape=signed(16), depth=len(entries), init=entries)
        entry = table.read_port()
        m.d.comb += [entry.addr.eq(self.a), entry.en.eq(self._steering.does(Kind.LOOK_UP))]
        return _gated(self._steering.does(Kind.LOOK_UP, after=1), entry.data)

    def _collected(self, m: Module) -> Value:
        does, results = self._steering.does, dict[Result, Value]()
        if Kind.START_CORDIC in self._steering.used:
            m.submodules.cordic = cordic = Cordic()
            load = does(Kind.START_CORDIC) & self._has_unit()
            m.d.comb += [cordic.load.eq(load), cordic.real.eq(self.a), cordic.imaginary.eq(self.b)]
            results |= {Result.LENGTH: cordic.length, Result.ANGLE: cordic.angle}
        if Kind.START_ROOT in self._steering.used:
            m.submodules.square_root = root = SquareRoot()
            m.d.comb += [root.load.eq(does(Kind.START_ROOT) & self._has_unit()), root.value.eq(self.a)]
            results[Result.ROOT] = root.root
        collected: Value = Const(0)
        for result, value in results.items():
            collected |= _gated(does(Kind.COLLECT, index=result, after=JOIN) & self._has_unit(JOIN), value)
        return collected

    def _read(self) -> Value:
        if Kind.READ not in self._steering.used:
            return Const(0)
        reading = Array(self._graph.readings)[self._steering.index(Kind.READ, after=JOIN)]
        return _gated(self._steering.does(Kind.READ, after=JOIN), Value.cast(reading))


def _gated(enable: Value, value: Value) -> Value:
    return Mux(enable, value, 0)
