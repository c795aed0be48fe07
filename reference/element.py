"""What a protection method declares. The core, the recorder, Modbus, golden vectors and reports are built from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from .formats import GROUPS, Bits, Inputs, Ints, Trace, per_phase
from .schema import Table

if TYPE_CHECKING:
    from .front_end import FrontEnd
    from .settings import Settings


@dataclass(frozen=True)
class Signal:
    name: str
    help: str
    per_phase: bool = False

    @property
    def trace_names(self) -> tuple[str, ...]:
        return per_phase(self.name) if self.per_phase else (self.name,)


@dataclass(frozen=True)
class Flag(Signal):
    """A logic signal. Changes of an `event` are logged; an `alarm` asks for someone's attention."""

    event: bool = False
    alarm: bool = False


@dataclass(frozen=True)
class Measurement(Signal):
    """A word that the gateware publishes at each sample. `scale` gives `unit`s for one count of it."""

    unit: str = ""
    scale: Callable[[Settings], float] = lambda settings: 1.0


@dataclass(frozen=True)
class Context:
    """What an element's model reads. `enabled` is false in start-up, when blocked, and with a stuck channel."""

    settings: Settings
    front: FrontEnd
    ready: Bits
    enabled: Bits
    reset_latches: Bits


@dataclass(frozen=True)
class Element:
    """One method. In a trace its signals are named "<element>.<signal>", then ".a" to ".c" if per phase.

    `model` returns each flag and measurement by its bare name, with shape (samples,) or (3, samples), and for each
    of `lines` the phases that ask for a trip, as "operate1" or "operate2". The core blocks and latches those, and
    publishes them as the per-phase flags "trip1" and "trip2".
    """

    name: str
    title: str
    table: Table
    needs: tuple[str, ...]
    lines: tuple[int, ...]
    flags: tuple[Flag, ...]
    measurements: tuple[Measurement, ...]
    model: Callable[[Context], Mapping[str, NDArray[Any]]]
    # Groups that are read when wired. They are zero otherwise.
    optional: tuple[str, ...] = ()
    # Top-level fields of `replay --json`, such as "location".
    results: Callable[[Trace, Settings], dict[str, Any]] = lambda trace, settings: {}
    # Signed 16-bit words that arrive with the samples, and how a replay makes them for a channel delay in ms.
    # `link_inputs` returns those words and any channels that it alters.
    extra_inputs: tuple[str, ...] = ()
    link_inputs: Callable[[Inputs, Settings, float], dict[str, Ints]] | None = field(default=None)

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(group for group in GROUPS if group in self.needs + self.optional)
