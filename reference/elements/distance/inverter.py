"""Bit-exact model of the detector of an inverter's infeed, whose active current makes zone 1 overreach."""

import numpy as np

from ...core.context import Context
from ...core.fixed import lagging, leading, tap, times
from ...core.timers import held, latched
from ...declarations.system import NOMINAL_VOLTAGE_COUNTS
from ...formats import Bits
from .currents import Currents
from .disturbance import Disturbance
from .loops import FILTER_SAMPLES, Signals, phase_sum

# An inverter's limit keeps the voltage along the whole line under this.
LIMITED_LEVEL = round(0.5 * NOMINAL_VOLTAGE_COUNTS)
# The memory is the voltage a cycle ago, level with the filter, and 9° earlier: an arc makes the current lead.
MEMORY_LAG = FILTER_SAMPLES // 2 - 2


def inverter_infeed(
    context: Context, signals: Signals, currents: Currents, disturbance: Disturbance, voltage_step: Bits, normal: Bits
) -> Bits:
    """A small, balanced current that lags the voltage before the fault by less than the line's angle.

    So is one that did not follow a `voltage_step`, as a machine's must. That holds until the voltages are `normal`.
    An inverter that gave no current before the fault has no power to give in it.
    """
    memory = tap(context.front["voltage"].samples, context.front.whole_period + MEMORY_LAG)
    terms = phase_sum(times(signals.coarse.replica, leading(memory) - lagging(memory), 16))[0]
    terms *= disturbance.settling & ~currents.was_idle
    running = np.cumsum(terms)
    leads = running - held(running - terms, disturbance.onset) > 0
    unmoved = latched(voltage_step & ~disturbance.recent, disturbance.recent | normal)
    return (leads | unmoved) & (currents.negative < currents.highest) & (currents.line_volts < LIMITED_LEVEL)
