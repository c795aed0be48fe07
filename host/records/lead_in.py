"""Cycles to play before a record whose fault comes while the relay is still starting up."""

import numpy as np

from ...reference.formats import START_UP_SAMPLES, VOLTAGE_GROUPS
from .record import Floats
from .steady import CYCLE, Fit, Opening, cycle_change

# Whole cycles, so that the relay's angles are those that it would have measured anyway.
LEAD_IN_SAMPLES = CYCLE * (START_UP_SAMPLES // CYCLE + 4)
# The opening must be a sine wave to within this share of itself, or of a fault that dwarfs it.
_STEADY, _OF_FAULT = 0.06, 0.01
_LEAST_FAULT = 0.15


def needs_lead_in(opening: Opening) -> bool:
    """Whether a steady opening ends in a fault before the relay is ready. A source that ramps up is no such case."""
    if opening.onset is None or opening.onset >= START_UP_SAMPLES:
        return False
    sudden = False
    for group, before in opening.fits.items():
        waves = opening.waves[group][:, : opening.onset + CYCLE]
        change = cycle_change(waves, opening.period).max() / np.sqrt(2)
        if before.size < before.residual:  # an idle input holds only noise
            sudden |= group not in VOLTAGE_GROUPS and before.residual < _OF_FAULT * change
        elif group not in VOLTAGE_GROUPS and _is_fault(before, waves):
            return False
        elif before.residual < max(_STEADY * before.size, _OF_FAULT * change):
            sudden |= group not in VOLTAGE_GROUPS and change > max(_LEAST_FAULT * before.size, 10 * before.residual)
        else:
            return False
    return sudden


def _is_fault(before: Fit, waves: Floats) -> bool:
    """Unbalanced currents that then only fall are a fault being cleared, and no load."""
    rises = np.abs(waves).max() > (1 + _LEAST_FAULT) * np.abs(waves[:, :CYCLE]).max()
    unbalanced = np.abs(before.phasors).min() < before.size / 2
    return bool(
        before.is_clean and unbalanced and not rises and cycle_change(waves, before.period).max() > before.size / 2
    )


def lead_in(opening: Opening) -> dict[str, Floats]:
    """Each group's opening, continued back in time at its own frequency."""
    return {group: before.waves(range(-LEAD_IN_SAMPLES, 0)) for group, before in opening.fits.items()}
