"""What a trace says, for people. Each element has a module with `explain` and `characteristics`."""

from ...reference.element import Element
from ...reference.formats import Trace
from ...reference.settings import Settings
from . import distance, fault_type, line_differential, overcurrent, scheme, teleprotection, transverse
from .findings import Characteristic, Finding

__all__ = ["Characteristic", "Finding", "characteristics", "explain"]

WORDING = {
    "transverse": transverse,
    "distance": distance,
    "fault_type": fault_type,
    "line_differential": line_differential,
    "overcurrent": overcurrent,
    **scheme.WORDING,
    "teleprotection": teleprotection,
}


def explain(element: Element, trace: Trace, settings: Settings) -> list[Finding]:
    return WORDING[element.name].explain(trace, settings)


def characteristics(element: Element, trace: Trace, settings: Settings) -> list[Characteristic]:
    return WORDING[element.name].characteristics(trace, settings)
