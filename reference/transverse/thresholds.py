"""The secure mode's fixed thresholds and times, and what each guards against. Times are in samples."""

import math

from ..dsp import DESPIKE_WINDOW
from ..formats import SAMPLES_PER_CYCLE as CYCLE

# A line is alive above 1.25 × Is: open at its far end, it stays below through the transients of a fault.
# Is is an RMS value, and the level a peak.
ALIVE_FACTOR = 1.25 * math.sqrt(2)
# Counts added to that, for the noise in a dead channel's phasor.
NOISE_COUNTS = 4
# A line that is to be tripped must carry this share of the pickup setting more. On an unearthed network an earth
# fault raises the small charging current of a switched line by √3.
LOADED_SHARE = 1 / 4

# At 2 Hz off nominal, with 5% of fifth harmonic, this share of the load is left in the change of a steady current.
STEADY_RESIDUE = 1 / 8
# A long line can resonate with a harmonic, which then shows in the sum alone. Only this share of it breaks a calm.
QUIET_SHARE = 1 / 2
# Two lines in service share the load better than this. One line alone gives 1.
BALANCE = 1 / 4
# With no source behind the bus, the sum changes as its load falls, and at another angle than the difference.
# So the change of the sum must pass this share of the difference, or else the whole load.
INFEED_SHARE = 1 / 2
# A current that comes in by one line and leaves by the other saturates CTs too. It counts from this many times the
# through-fault setting, so that a weak source's share has had time to show.
LOOP_FACTOR = 3
# Switching a line off changes its current by its half of the load, and the line rings by up to a quarter more.
SWITCHING_SHARE = 1.25 / 2
# A bus that imports makes the healthy line the larger by its load, so the patent's path must beat the load.
LOAD_MARGIN = 1.1
# A broken conductor or a fault couples less than this share of its difference into the other phases.
PHASE_SHARE = 1 / 3
# Keeps the sum of a window of products within a word.
ENERGY_SCALE = 1 / 256

# Slopes are taken over this many samples.
SLOPE_SPAN = 2
# A live channel moves by this share of the pickup in that time. A stuck or dead one does not.
MOVING_SHARE = 1 / 8
# A sinusoid's slope is under a fifth of its steepest for 23° at a time, which is 5 samples.
FLAT_SLOPE = 0.2 * 2 * math.pi * SLOPE_SPAN / CYCLE
# Longer than that, and shorter than the part of each cycle in which a saturating CT is true.
FLAT_SAMPLES = 8

# Two corrupt samples that a resampler has smeared leave a pulse shorter than this.
DIRECTION_SAMPLES = 5
# A CT with 60% remanence, at the limit of its rating, still takes 12 samples to saturate.
THROUGH_SAMPLES = 3
# A pulse echoes in the change after one cycle and after two, so the quiet must outlast the gaps.
CALM_SAMPLES = CYCLE + 1
# Until two cycles have passed the despiking filter, the change is start-up's own and breaks no calm.
HISTORY_SAMPLES = 2 * CYCLE + DESPIKE_WINDOW
# The change is the fault's own only within the first cycle.
ARMED_SAMPLES = 3 * CYCLE // 4
# A switched line's phasor takes a cycle to empty, and its CT's tail a little longer.
CONFIRM_SAMPLES = 3 * CYCLE // 2
# A suspicion lapses before any breaker can have opened and closed again.
SUSPICION_SAMPLES = 6 * CYCLE
# The pair and its load are remembered while the far end clears a fault, but not until someone has earthed a line.
PAIRED_SAMPLES = 13 * CYCLE
# A current that has jumped and settled may be a fault that waits for the far end's backup protection.
# When that breaker opens, the change points at the healthy line.
WARY_SAMPLES = 38 * CYCLE
# Longer than a sequential trip takes, during which the faulted line's healthy phases are dead too.
DEAD_CHANNEL_SAMPLES = 6 * CYCLE
