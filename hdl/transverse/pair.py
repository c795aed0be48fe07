"""Whether both lines were in service before a disturbance. Its model is `reference.transverse.pair`."""

from typing import NamedTuple

from ...reference.transverse import signals
from ...reference.transverse import thresholds as limit
from ..datapath import ALWAYS, NEVER, Bits, Word
from ..element import Context
from .quantities import Quantities


class Pair(NamedTuple):
    load: Word  # the sum of the magnitudes when the pair was last settled
    paired: Bits
    steady: Bits
    armed: Bits


def calm(context: Context, q: Quantities) -> Bits:
    """For a whole cycle the lines have shared their load, and nothing has changed."""
    sharing = (q.unbalance <= (q.total + q.alive_level).scaled(limit.BALANCE)).all()
    quiet = (q.common.scaled(limit.QUIET_SHARE).max(q.differential) <= q.band(q.total)).all()
    has_history = context.logic.sustained(ALWAYS, limit.HISTORY_SAMPLES + 1)
    return context.logic.sustained(sharing & (quiet | ~has_history), limit.CALM_SAMPLES) & context.ready


def pair_supervision(context: Context, q: Quantities) -> Pair:
    logic, is_calm = context.logic, calm(context, q)
    load, was_paired = context.datapath.state(q.total.one), logic.memory()

    # A calm settles the pair once it is near the remembered load, or once that memory has lapsed.
    near_memory = logic.named("near_memory", ((abs(q.total - load) <= q.band(load)) & ~q.unbalanced).all())
    settled = logic.latched(is_calm & (near_memory | ~was_paired), ~is_calm)
    load.keep(context.datapath.select(settled, q.total, load))
    paired = logic.keep(was_paired, logic.stretched(settled, limit.PAIRED_SAMPLES))

    # A calm at another load may be a fault that waits for the far end, so it is not trusted for a while.
    has_memory = logic.last_sample(logic.latched(settled, NEVER))
    jumped = is_calm & ~near_memory & has_memory & ~logic.last_sample(settled)
    steady = logic.named("steady", settled & ~logic.stretched(jumped, limit.WARY_SAMPLES))

    # The change is the fault's own only just after a steady state.
    armed = context.flag(signals.ARMED, logic.stretched(steady, limit.ARMED_SAMPLES))
    return Pair(context.measure(signals.LOAD, load), context.flag(signals.PAIRED, paired), steady, armed)
