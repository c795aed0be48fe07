"""Bit-exact models of when a GOOSE publisher sends, and of what a GOOSE subscriber makes of what it hears.

Both count time in samples of the relay.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np

from ..formats import Bits
from .plan import FIRST_REPEAT_MS, HEARTBEAT_MS, LIFE_FACTOR, LONGEST_LIFE_MS, GooseInput, Plan

_COUNTER_RANGE = 1 << 32


class Sending(NamedTuple):
    """A frame that leaves at `sample`, with the state that began at the sample `changed`."""

    sample: int
    changed: int
    st_num: int
    sq_num: int
    time_to_live_ms: int


def sendings(states: Bits, rate_hz: int) -> Iterator[Sending]:
    """`states` has a row for each bit of the data set, and a column for each sample."""
    changes = [0, *(np.flatnonzero((states[:, 1:] != states[:, :-1]).any(axis=0)) + 1).tolist()]
    for st_num, (changed, end) in enumerate(zip(changes, [*changes[1:], states.shape[1]], strict=True), 1):
        sample, sq_num, wait_ms = changed, 0, FIRST_REPEAT_MS
        while sample < end:
            yield Sending(sample, changed, st_num, sq_num, LIFE_FACTOR * wait_ms)
            sample += -(-wait_ms * rate_hz // 1000)
            sq_num, wait_ms = sq_num + 1, min(2 * wait_ms, HEARTBEAT_MS)


class Position(Enum):
    MOVING, OPEN, CLOSED, BAD = range(4)


class Quality(NamedTuple):
    valid: bool
    test: bool


# None is a member of any other type.
Value: TypeAlias = bool | Position | Quality | None


class Message(NamedTuple):
    """`entries` is numDatSetEntries, and `values` has the members of structures and arrays one by one."""

    conf_rev: int
    entries: int
    needs_commissioning: bool
    st_num: int
    sq_num: int
    time_to_live_ms: int
    values: Sequence[Value]
    simulated: bool = False


@dataclass
class _Alive:
    message: Message
    ticks: int = 0


def _is_newer(message: Message, last: Message) -> bool:
    same_state = message.st_num == last.st_num
    step = message.sq_num - last.sq_num if same_state else message.st_num - last.st_num
    return 0 < step % _COUNTER_RANGE < _COUNTER_RANGE // 2 or message.simulated != last.simulated


class GooseSubscriber:
    """`levels` has each of the plan's GOOSE inputs."""

    def __init__(self, plan: Plan, tick_hz: int, counters: Counter[str], *, test: bool = False) -> None:
        self.levels = [each.default for each in plan.goose_inputs]
        self._plan, self._tick_hz, self._counters, self._test = plan, tick_hz, counters, test
        self._alive: dict[int, _Alive] = {}

    def fits(self, source: int, message: Message) -> bool:
        wanted = self._plan.goose_sources[source]
        needed = (max(x.member, x.quality or 0) for x in self._plan.goose_inputs if x.source == source)
        return (
            wanted.conf_rev in (None, message.conf_rev)
            and wanted.entries in (None, message.entries)
            and all(member < len(message.values) for member in needed)
            and not message.needs_commissioning
        )

    def take(self, source: int, message: Message) -> None:
        # After a time-out any counters will do, since the publisher may have restarted.
        if source in self._alive and not _is_newer(message, self._alive[source].message):
            self._counters["goose_stale"] += 1
            return
        self._counters["goose_received"] += 1
        self._alive[source] = _Alive(message)
        self._update(source, message.values)

    def tick(self) -> None:
        for source, alive in list(self._alive.items()):
            alive.ticks += 1
            if alive.ticks * 1000 > min(alive.message.time_to_live_ms, LONGEST_LIFE_MS) * self._tick_hz:
                self._counters["goose_timeouts"] += 1
                del self._alive[source]
                self._update(source, ())

    def _update(self, source: int, values: Sequence[Value]) -> None:
        for number, wanted in enumerate(self._plan.goose_inputs):
            if wanted.source == source:
                self.levels[number] = self._level(wanted, dict(enumerate(values)), self.levels[number])

    def _level(self, wanted: GooseInput, values: dict[int, Value], last: bool) -> bool:
        if wanted.quality is not None:
            quality = values.get(wanted.quality)
            if not isinstance(quality, Quality) or not quality.valid or (quality.test and not self._test):
                return wanted.default
        value = values.get(wanted.member)
        if isinstance(value, bool):
            return value
        levels: dict[Value, bool] = {Position.CLOSED: True, Position.OPEN: False, Position.MOVING: last}
        return levels.get(value, wanted.default)
