"""The elements' gateware. Each module has `build(context)`, which returns what the element's model returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TypeAlias

from amaranth import Value

from ..reference.formats import GROUPS
from ..reference.system import WIRED_ADDRESS
from .datapath import Datapath, Word
from .front_end import FrontEnd
from .logic import Logic

# A Word for each measurement, and a Value for each flag and for "operate1" and "operate2".
Outputs: TypeAlias = Mapping[str, Word | Value]


@dataclass(frozen=True)
class Context:
    """What an element is built from. `ready`, `enabled` and `reset_latches` have one bit, as in the model's context."""

    datapath: Datapath
    logic: Logic
    front: FrontEnd
    ready: Value
    enabled: Value
    reset_latches: Value

    def wired(self, group: str) -> Value:
        """Whether the settings name channels for `group`."""
        return self.datapath.register_at(WIRED_ADDRESS, len(GROUPS))[GROUPS.index(group)]


def build_element(name: str, context: Context) -> Outputs:
    return import_module(f".{name}", __package__).build(context)
