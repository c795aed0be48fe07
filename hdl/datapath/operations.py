"""The operations of the shared datapath, and where their operands come from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from amaranth.lib import enum

LANES = 3
# The fourth word of each row of the memory holds a setting or a constant.
SCALAR_LANE = 3


class Kind(enum.Enum, shape=4):
    IDLE = 0
    LESS = 1
    PUSH = 2
    START_CORDIC = 3
    START_ROOT = 4
    # The kinds from here on give a word.
    ADD = 5
    SUBTRACT = 6
    MINIMUM = 7
    MAXIMUM = 8
    ABSOLUTE = 9
    SELECT = 10
    READ = 11
    MULTIPLY = 12
    TAP = 13
    LOOK_UP = 14
    COLLECT = 15


class Result(enum.Enum, shape=2):
    """What a COLLECT takes."""

    LENGTH = 0
    ANGLE = 1
    ROOT = 2


@dataclass(eq=False)
class Operation:
    """`index` picks the flag, condition, signal, shift, delay line or result, as `kind` requires."""

    kind: Kind
    operands: tuple[Operand, ...] = ()
    index: int = 0
    # Operations that must have finished first, besides those that make the operands.
    after: list[Operation] = field(default_factory=list)
    # For a COLLECT: the slots between its start, `after[0]`, and itself.
    wait: int = 0
    # Whether the result is the same in all three phases.
    uniform: bool = False
    measurement: int | None = None

    @property
    def gives_word(self) -> bool:
        return self.kind.value >= Kind.ADD.value


@dataclass(frozen=True)
class Input:
    row: int


@dataclass(frozen=True)
class Register:
    address: int


@dataclass(frozen=True)
class Constant:
    value: int


@dataclass(eq=False)
class Stored:
    """A row that lasts from one sample to the next."""

    uniform: bool = False
    next: Operand | None = None


Source: TypeAlias = Operation | Input | Register | Constant | Stored


class Operand(NamedTuple):
    """Each phase reads `lane` of `source`, counted from its own when `relative`."""

    source: Source
    lane: int = 0
    relative: bool = True

    @property
    def uniform(self) -> bool:
        return not self.relative or (isinstance(self.source, Operation | Stored) and self.source.uniform)

    @property
    def is_plain(self) -> bool:
        return self.relative and self.lane == 0

    def turned(self, lanes: int, *, relative: bool) -> Operand:
        return self if self.uniform else Operand(self.source, (self.lane + lanes) % LANES, relative)


def scalar(source: Register | Constant) -> Operand:
    return Operand(source, SCALAR_LANE, relative=False)
