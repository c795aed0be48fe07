"""The detector of an inverter's infeed. Its model is `reference.elements.distance.inverter`."""

from ....reference.elements.distance.fit import ONE
from ....reference.elements.distance.inverter import LIMITED_LEVEL, MEMORY_LAG
from ...core.datapath import Bits, Word
from ...core.element import Context
from .currents import Currents
from .disturbance import Disturbance
from .loops import phase_sum
from .margins import all_hold


def inverter_infeed(
    context: Context, replica: Word, currents: Currents, disturbance: Disturbance, voltage_step: Bits, normal: Bits
) -> Bits:
    """A small, balanced current that lags the earlier voltage by less than the line's angle, or that never stepped."""
    select, front = context.datapath.select, context.front
    memory = front["voltage"].samples.tap(front.whole_period + MEMORY_LAG)
    # The other two phases' difference is a quarter of a cycle ahead.
    term = phase_sum(replica * (memory.leading - memory.lagging).read_in(ONE)).phase(0)
    lead = context.datapath.state(term.one, per_phase=False)
    counted = context.logic.registered(disturbance.settling & ~currents.was_idle)
    lead = lead.keep(select(disturbance.onset, 0, lead) + select(counted, term, 0))
    unmoved = context.logic.latched(voltage_step & ~disturbance.recent, disturbance.recent | normal)
    limited = all_hold(currents.highest - currents.negative, LIMITED_LEVEL - currents.line_volts)
    return context.named("inverter", limited & ((lead > 0) | unmoved))
