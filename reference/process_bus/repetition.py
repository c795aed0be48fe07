"""What the core is given in place of suspect samples."""

import numpy as np

from ..formats import SAMPLES_PER_CYCLE, Bits, Ints


def with_cycle_repeated(counts: Ints, suspect: Bits) -> Ints:
    """At a suspect sample every channel repeats what it gave a nominal cycle before, which at first is zero.

    The elements remember how a disturbance began for longer than trips are blocked. A wave that goes on as it was
    begins none, where one that is held still or is zero would; and channels that all go on still agree.
    """
    padded = np.pad(counts, [(0, 0)] * (counts.ndim - 1) + [(SAMPLES_PER_CYCLE, 0)])
    for sample in np.flatnonzero(suspect).tolist():
        padded[..., sample + SAMPLES_PER_CYCLE] = padded[..., sample]
    return padded[..., SAMPLES_PER_CYCLE:]
