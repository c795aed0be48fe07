"""Two-phase or three-phase fault. See docs/fault-type.md."""

from ..element import Element, Flag, Measurement
from ..system import counts_per_ampere
from .model import model
from .results import results
from .settings import TABLE, two_phase_current

__all__ = ["ELEMENT", "two_phase_current"]


def _current(name: str, help: str) -> Measurement:
    return Measurement(name, help, unit="A", scale=lambda settings: 1 / counts_per_ampere(settings))


ELEMENT = Element(
    name="fault_type",
    title="Fault type",
    table=TABLE,
    needs=("line1",),
    lines=(),
    flags=(
        Flag("started", "Blocks 5 and 6: Imax has reached Ik2", event=True),
        Flag("asymmetric", "Block 10: started, and ΔI ≥ ΔIb at this sample"),
        Flag("two_phase", "Verdict: a two-phase fault", event=True),
        Flag("three_phase", "Verdict: a three-phase fault", event=True),
        Flag("faulted", "The phases of the verdict", per_phase=True, event=True),
    ),
    measurements=(
        _current("imax", "Block 1: the largest RMS phase current"),
        _current("imin", "Block 2: the smallest RMS phase current"),
        _current("iload", "Blocks 4, 7 and 8: the load memory"),
    ),
    model=model,
    results=results,
)
