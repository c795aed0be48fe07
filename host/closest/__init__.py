"""For a run with no trip: how near each element came, and what held it back. It reads only published signals."""

from ...reference.formats import Trace
from ...reference.settings import Settings
from . import distance, fault_type, line_differential, overcurrent, transverse
from .approach import Approach, View

__all__ = ["Approach", "approaches"]

CLOSEST = {
    "transverse": transverse.closest,
    "distance": distance.closest,
    "fault_type": fault_type.closest,
    "line_differential": line_differential.closest,
    "overcurrent": overcurrent.closest,
}


def approaches(trace: Trace, settings: Settings) -> list[Approach]:
    """The nearest first."""
    if not trace["ready"].any():
        return []
    found = (CLOSEST[each.name](View(each, trace, settings)) for each in settings.elements if each.name in CLOSEST)
    return sorted(filter(None, found), key=lambda approach: -approach.share)
