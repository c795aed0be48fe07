"""Removes each guard of the trip logic's gateware in turn, and lists those whose loss no test would notice.

    python bench/guards.py [PART...]

A guard is one input of an AND gate, a margin or a timer. The core is compiled with a switch on each. A guard is caught
if the trace changes on a shipped vector, or on inputs that the tests in tests/hdl/PART compare with the model.
"""

import ast
import inspect
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import cache, reduce
from io import StringIO
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import pytest
from amaranth import Module, Signal
from tqdm import tqdm

from twinline.hdl.datapath import Bits, Word
from twinline.hdl.distance import margins
from twinline.hdl.flat_core import FlatCore
from twinline.hdl.logic import Logic
from twinline.reference.formats import Inputs, Trace
from twinline.reference.relay import run_model
from twinline.reference.settings import Settings
from twinline.sim import golden, rtl

ROOT = Path(__file__).resolve().parents[1]
# Each is a package or a module of hdl/, and a folder of tests/hdl/.
PARTS = ("transverse", "distance", "fault_type", "line_differential", "overcurrent", "bay", "teleprotection")
# What distance hands on to teleprotection shows only there.
MORE_TESTS = {"distance": ["teleprotection"]}


class Guard(NamedTuple):
    file: str
    line: int
    text: str
    column: int


class Trial(NamedTuple):
    settings: Settings
    inputs: Inputs
    expected: Trace


@cache
def _nodes(path: str) -> dict[tuple[int | None, ...], ast.AST]:
    found = (each for each in ast.walk(ast.parse(Path(path).read_text())) if isinstance(each, ast.expr | ast.AugAssign))
    return {(each.lineno, each.end_lineno, each.col_offset, each.end_col_offset): each for each in found}


def _running(frame: FrameType) -> Any:
    """The expression that `frame` is evaluating."""
    place = tuple(inspect.getframeinfo(frame, 0).positions or ())
    nodes = _nodes(frame.f_code.co_filename)
    # A method call that spans lines is placed from its name on.
    return nodes.get(place) or next(node for key, node in nodes.items() if key[1::2] == place[1::2])


class Switched(FlatCore):
    """The first setting that it is given is the number of the guard to remove, from 1."""

    def __init__(self, part: str, elements: Sequence[str]) -> None:
        super().__init__(elements, wide=True)
        self.guards: dict[Guard, Bits] = {}
        self._source, self._removed = ROOT / "hdl" / part, Signal(16)

    def elaborate(self, platform: Any) -> Module:
        m, given = super().elaborate(platform), Signal()
        with m.If(self.setting_valid & ~given):
            m.d.sync += [self._removed.eq(self.setting_value), given.eq(1)]
        return m

    def _switch(self, frame: FrameType, node: ast.expr) -> Bits:
        file = Path(frame.f_code.co_filename).resolve().relative_to(ROOT)
        guard = Guard(str(file), node.lineno, ast.unparse(node), node.col_offset)
        return self.guards.setdefault(guard, Bits(self._removed == len(self.guards) + 1))

    def _is_own(self, frame: FrameType) -> bool:
        return Path(frame.f_code.co_filename).resolve().with_suffix("").is_relative_to(self._source)

    @contextmanager
    def switches(self) -> Iterator[None]:
        plain_and = Bits.__and__

        def gate(left: Bits, right: Bits) -> Bits:
            if not self._is_own(frame := sys._getframe(1)):
                return plain_and(left, right)
            node = _running(frame)
            if isinstance(node, ast.BinOp) and not isinstance(getattr(node.left, "op", None), ast.BitAnd):
                left |= self._switch(frame, node.left)
            if isinstance(node, ast.BinOp | ast.AugAssign):
                right |= self._switch(frame, node.right if isinstance(node, ast.BinOp) else node.value)
            return plain_and(left, right)

        def timer(plain: Callable[[Logic, Bits, int], Bits]) -> Callable[[Logic, Bits, int], Bits]:
            def switched(logic: Logic, condition: Bits, samples: int) -> Bits:
                timed, frame = plain(logic, condition, samples), sys._getframe(1)
                return self._switch(frame, _running(frame)).choose(condition, timed) if self._is_own(frame) else timed

            return switched

        def least(smaller: Callable[[Word, Word], Word], words: Iterable[Word]) -> Word:
            frame = next(
                each for each, _ in traceback.walk_stack(sys._getframe(1)) if each.f_globals is not vars(margins)
            )
            switched = (
                Word(word.graph, word.graph.select(self._switch(frame, node), word.alike(1), word.operand))
                for node, word in zip(_running(frame).args, words, strict=True)
            )
            return reduce(smaller, switched if self._is_own(frame) else words)

        timers = {name: timer(getattr(Logic, name)) for name in ("sustained", "stretched")}
        with (
            patch.object(Bits, "__and__", gate),
            patch.multiple(Logic, **timers),
            patch.object(margins, "reduce", least),
        ):
            yield


def trials(part: str) -> list[list[Trial]]:
    """For each set of elements that the tests use, the commonest first.

    The tests run once with the model in the gateware's place, to see which of its traces they compare.
    """
    found: list[Trial] = []
    played: list[Trial] = []
    compare = golden.first_difference

    def noted(settings: Settings, inputs: Inputs, *_: object, **__: object) -> Trace:
        played.append(Trial(settings, inputs, run_model(settings, inputs)))
        return played[-1].expected

    def compared(*traces: Trace) -> golden.Difference | None:
        found.extend(each for each in played if any(each.expected is trace for trace in traces))
        return compare(*traces)

    options = [str(ROOT / "tests" / "hdl" / each) for each in (part, *MORE_TESTS.get(part, []))]
    options += ["-q", "-k", "not shared", "--ignore-glob=*/test_device.py"]
    # Only the scheme's slow tests compare traces.
    options += ["-m", "not slow"] * (part != "bay")
    with patch.object(rtl, "run_rtl", noted), patch.object(golden, "first_difference", compared):
        with redirect_stdout(StringIO()) as report:
            failed = pytest.main(options)
    if failed:
        sys.exit(report.getvalue())
    used = Counter(each.settings.element_names for each in found).most_common()
    vectors = map(golden.read_vector, golden.shipped_vectors())
    found += (Trial(each.settings, each.inputs, each.outputs) for each in vectors)
    found.sort(key=lambda trial: len(trial.inputs["line1.a"]))
    return [[each for each in found if each.settings.element_names == elements] for elements, _ in used]


def caught_by(part: str, remaining: list[Trial], known: Mapping[Guard, bool]) -> dict[Guard, bool]:
    """Whether the trials catch each guard that is not yet `known` to be caught."""
    core = Switched(part, remaining[0].settings.element_names)
    with core.switches():
        library = rtl.compile_core(core)

    def differs(trial: Trial, number: int) -> bool:
        def opened() -> int:
            library.core_write(handle := library.core_open(), 0, number)
            return handle

        names = ("core_write", "core_run", "core_close")
        broken: Any = SimpleNamespace(core_open=opened, **{name: getattr(library, name) for name in names})
        return bool(golden.first_difference(trial.expected, rtl.run_rtl(trial.settings, trial.inputs, library=broken)))

    if any(differs(trial, 0) for trial in remaining):
        sys.exit(f"{part}: with every guard in place, the gateware differs from the model or a vector")
    caught: dict[Guard, bool] = {}
    for number, guard in enumerate(tqdm(core.guards, part, disable=None), 1):
        if not known.get(guard):
            catcher = next((n for n, trial in enumerate(remaining) if differs(trial, number)), None)
            caught[guard] = catcher is not None
            # Neighbouring guards tend to fall to the same trial.
            remaining.insert(0, remaining.pop(catcher or 0))
    return caught


def survivors(part: str) -> tuple[int, list[Guard]]:
    caught: dict[Guard, bool] = {}
    for group in trials(part):
        caught |= caught_by(part, group, caught)
        if all(caught.values()):
            break
    return len(caught), sorted(guard for guard in caught if not caught[guard])


def main() -> int:
    results = {part: survivors(part) for part in sys.argv[1:] or PARTS}
    print("| Part | Guards | Caught |\n|---|---:|---:|")
    for part, (count, uncaught) in results.items():
        print(f"| {part} | {count} | {count - len(uncaught)} |")
    missed = [guard for _, uncaught in results.values() for guard in uncaught]
    for guard in missed:
        print(f"{guard.file}:{guard.line}: nothing notices the loss of {guard.text}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
