"""Gives each operation its time slot and its row of the memory. A slot is three clocks, one for each phase."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import count
from typing import TypeAlias

from ...reference.formats import INPUT_ROWS, REGISTER_COUNT
from .graph import Graph
from .operations import Constant, Input, Kind, Operand, Operation, Register, Source, Stored

# A result can be read this many slots after its operation began.
LATENCY = 2

# For each operation, those before it and the least number of slots from each.
Precedence: TypeAlias = dict[Operation, dict[Operation, int]]


@dataclass(frozen=True)
class Schedule:
    """`slots` holds None where the pipeline waits. Every sample runs all of them: there are no branches."""

    slots: list[Operation | None]
    rows: dict[Source, int]

    @property
    def row_bits(self) -> int:
        return max([REGISTER_COUNT - 1, *self.rows.values()]).bit_length()


def schedule(graph: Graph) -> Schedule:
    """Order the datapath's operations. It adds the copies that states need, so call it once."""
    precedence, writers = _precedence(graph)
    written_order = {operation: float(n) for n, operation in enumerate(graph.operations)}
    urgency = _slots_to_the_end(precedence)
    # Urgent work first leaves the fewest gaps, and the written order needs the fewest rows.
    candidates = (
        _order(
            precedence, {each: (weight * written_order[each] - urgency[each], written_order[each]) for each in urgency}
        )
        for weight in (0, 0.1, 0.3, 1, 100)
    )
    schedules = (Schedule(slots, _rows(slots, writers)) for slots in candidates)
    return min(schedules, key=lambda each: (each.row_bits, len(each.slots)))


def _makers(operation: Operation) -> Iterator[Operation]:
    yield from operation.after
    yield from (word.source for word in operation.operands if isinstance(word.source, Operation))


def _needed(graph: Graph) -> set[Source]:
    """Everything that reaches a flag, a measurement or a delay line."""
    pending: list[Source] = [
        each for each in graph.operations if each.kind in (Kind.LESS, Kind.PUSH) or each.measurement is not None
    ]
    needed: set[Source] = set()
    while pending:
        source = pending.pop()
        if source in needed:
            continue
        needed.add(source)
        if isinstance(source, Operation):
            pending += [*source.after, *(word.source for word in source.operands)]
        elif isinstance(source, Stored):
            if source.next is None:
                raise ValueError("a state is read but never kept")
            pending.append(source.next.source)
    return needed


def _precedence(graph: Graph) -> tuple[Precedence, dict[Operation, Stored]]:
    """The order that data requires, and the operation that writes each state once all its readers have begun."""
    needed = _needed(graph)
    precedence: Precedence = {}

    def enter(operation: Operation) -> Operation:
        precedence[operation] = dict.fromkeys(_makers(operation), operation.wait or LATENCY)
        return operation

    for operation in graph.operations:
        if operation in needed:
            enter(operation)
    makers: dict[Operation, Stored] = {}
    for state in graph.states:
        if state in needed and (word := state.next):
            direct = word.is_plain and isinstance(word.source, Operation) and word.source not in makers
            makers[word.source if direct else enter(graph.copy(word))] = state  # pyright: ignore[reportArgumentType]
    writers: dict[Operation, Stored] = {}
    for writer, state in makers.items():
        readers = [each for each in precedence if any(word.source is state for word in each.operands)]
        others = [each for each in readers if each is not writer]
        # A COLLECT's slot is fixed by its start, so it cannot wait for the readers.
        if writer.wait or writer in _ancestors(others, precedence):
            writer, others = enter(graph.copy(Operand(writer))), readers
        precedence[writer] = dict.fromkeys(others, 1) | precedence[writer]
        writers[writer] = state
    return precedence, writers


def _ancestors(operations: list[Operation], precedence: Precedence) -> set[Operation]:
    found: set[Operation] = set()
    pending = list(operations)
    while pending:
        new = precedence[pending.pop()].keys() - found
        found |= new
        pending += new
    return found


def _slots_to_the_end(precedence: Precedence) -> dict[Operation, int]:
    remaining = dict.fromkeys(precedence, 0)
    for operation in reversed(list(TopologicalSorter(precedence).static_order())):
        for earlier, gap in precedence[operation].items():
            remaining[earlier] = max(remaining[earlier], remaining[operation] + gap)
    return remaining


def _order(precedence: Precedence, rank: Mapping[Operation, tuple[float, float]]) -> list[Operation | None]:
    """List scheduling. Starting the CORDIC or the square root also books the slots in which its results pass."""
    collects: dict[Operation, list[Operation]] = {operation: [] for operation in precedence}
    for operation in precedence:
        if operation.wait:
            collects[operation.after[0]].append(operation)
    waiting = sorted((each for each in precedence if not each.wait), key=rank.__getitem__)
    begins: dict[Operation, int] = {}
    slots: dict[int, Operation] = {}
    busy_until: Counter[Kind] = Counter()

    def can_begin(operation: Operation, slot: int) -> bool:
        return (
            all(begins.get(earlier, slot) + gap <= slot for earlier, gap in precedence[operation].items())
            and busy_until[operation.kind] <= slot
            and all(slot + each.wait not in slots for each in collects[operation])
        )

    for slot in count():
        if not waiting:
            break
        chosen = None if slot in slots else next((each for each in waiting if can_begin(each, slot)), None)
        if chosen:
            waiting.remove(chosen)
            for each in (chosen, *collects[chosen]):
                slots[slot + each.wait], begins[each] = each, slot + each.wait
                busy_until[chosen.kind] = max(busy_until[chosen.kind], slot + each.wait + 1)
    return [slots.get(slot) for slot in range(max(slots, default=0) + 1)]


def _rows(slots: list[Operation | None], writers: dict[Operation, Stored]) -> dict[Source, int]:
    """Inputs, then states, then short-lived words. A setting's row is its address; constants fill the gaps."""
    operations = [each for each in slots if each]
    last_reader = {word.source: operation for operation in operations for word in operation.operands}
    rows: dict[Source, int] = {each: each.row for each in last_reader if isinstance(each, Input)}
    rows |= {each: each.address for each in last_reader if isinstance(each, Register)}
    free_scalars = (row for row in count() if Register(row) not in rows)
    rows |= {each: next(free_scalars) for each in last_reader if isinstance(each, Constant)}
    unused = count(INPUT_ROWS)
    for writer, state in writers.items():
        rows[writer] = rows[state] = next(unused)
    freed: list[int] = []
    for operation in operations:
        for source in dict.fromkeys(word.source for word in operation.operands):
            if isinstance(source, Operation) and source not in writers and last_reader[source] is operation:
                heapq.heappush(freed, rows[source])
        if operation.gives_word and operation not in writers:
            rows[operation] = heapq.heappop(freed) if freed else next(unused)
            if operation not in last_reader:
                heapq.heappush(freed, rows[operation])
    return rows
