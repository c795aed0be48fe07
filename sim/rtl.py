"""The `rtl` engine: the gateware compiled with Verilator."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from amaranth import ClockDomain, ClockSignal, Module, Signal, Value
from amaranth.lib.wiring import In

from ..hdl.flat_core import FlatCore
from ..reference import catalog, signals
from ..reference.errors import CheckFailed
from ..reference.formats import Inputs, Trace
from ..reference.settings import Settings
from .stimulus import input_rows, output_buffers, to_trace
from .verilate import compile_design

# Between chunks Python can show progress and notice Ctrl-C.
CHUNK_SAMPLES = 1000
HARNESS = Path(__file__).with_name("core_harness.cpp")


def compile_core(core: FlatCore) -> ctypes.CDLL:
    """The outputs are held from the clock in which they are valid, which spares working them out in the others.

    Every run starts from the power-up state, which leaves `rst` nothing to do.
    """
    m = Module()
    m.domains.sync = ClockDomain(reset_less=True)
    m.submodules.core = core
    ports: list[Value] = [ClockSignal(), Signal(name="rst")]
    passing = core.core.measurement.valid
    valid = {
        "flags": core.core.done,
        "trip": core.core.done,
        "measurement_index": passing,
        "measurement_value": passing,
    }
    for name, member in core.signature.members.items():
        inner = getattr(core, name)
        ports.append(outer := Signal.like(inner, name=name))
        if member.flow is In:
            m.d.comb += inner.eq(outer)
        else:
            with m.If(valid.get(name, 1)):
                m.d.sync += outer.eq(inner)
    return bind(compile_design(m, HARNESS, ports=ports))


def bind(library: ctypes.CDLL) -> ctypes.CDLL:
    """Declare the functions of a library that was compiled with HARNESS."""
    pointer, number = ctypes.c_void_p, ctypes.c_int
    library.core_open.restype = pointer
    library.core_close.argtypes = [pointer]
    library.core_write.argtypes = [pointer, number, number]
    library.core_run.argtypes = [pointer, number, number, pointer, pointer, number, number, pointer, number, pointer]
    return library


@cache
def library_for(element_names: tuple[str, ...]) -> ctypes.CDLL:
    """Settings are written at run time, so one library serves all settings files with these elements."""
    return compile_core(FlatCore(element_names, wide=True))


def run_rtl(
    settings: Settings,
    inputs: Inputs,
    progress: Callable[[int], object] = lambda samples: None,
    *,
    period: int = 0,
    library: ctypes.CDLL | None = None,
    elements: Sequence[str] = (),
) -> Trace:
    """Idle clocks are skipped, unless `period` gives the clocks from one sample to the next.

    `elements` are those of `library`, if it has more than the settings use.
    """
    library = library or library_for(settings.element_names)
    built = catalog.elements(elements or settings.element_names)
    numbers = np.array(list(signals.input_channels(built).values()), np.uint8)
    rows = input_rows(built, inputs)
    flags, words = output_buffers(built, len(rows))
    core = library.core_open()
    try:
        for address, value in settings.registers().items():
            library.core_write(core, address, value)
        for first in range(0, len(rows), CHUNK_SAMPLES):
            count = min(CHUNK_SAMPLES, len(rows) - first)
            given = (count, len(numbers), numbers.ctypes.data, rows[first:].ctypes.data, period)
            taken = (flags.shape[1], flags[first:].ctypes.data, words.shape[1], words[first:].ctypes.data)
            if (finished := library.core_run(core, *given, *taken)) < count:
                raise CheckFailed(f"the gateware never finished sample {first + finished}")
            progress(count)
    finally:
        library.core_close(core)
    return to_trace(built, flags, words)
