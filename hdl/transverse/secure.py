"""The secure mode: four detectors, and three paths to a trip. Its model is `reference.transverse.secure`."""

from ...reference.transverse import signals
from ...reference.transverse import thresholds as limit
from ..datapath import Bits
from ..element import Context, Operate
from .pair import Pair, pair_supervision
from .quantities import OTHER, Quantities


def fed_from_behind(q: Quantities, pair: Pair) -> Bits:
    """The sum has changed by more than CT errors or a falling load explain."""
    falling_load = pair.load.min(q.unbalance.scaled(limit.INFEED_SHARE))
    return q.common > q.band(pair.load) + q.restraint(q.differential) + falling_load


def direction(context: Context, q: Quantities, pair: Pair) -> dict[int, Bits]:
    """(Δi1 + Δi2) × (Δi1 − Δi2) is positive for a fault on line 1, and negative for one on line 2."""
    unequal = q.differential > q.pickup + q.restraint(q.common.largest_phase())
    significant = unequal & fed_from_behind(q, pair)
    # The product's sum since the disturbance began must agree: a passive load can turn its sign for a while.
    earlier, disturbed = context.datapath.state(limit.ENERGY_SCALE), pair.armed & ~pair.steady
    energy = earlier.keep(context.datapath.select(disturbed, earlier + q.product.to(limit.ENERGY_SCALE), 0))
    signs, agrees = {1: q.product > 0, 2: q.product <= 0}, {1: energy > 0, 2: energy <= 0}
    runs = {line: context.logic.sustained(significant & signs[line], limit.DIRECTION_SAMPLES) for line in OTHER}
    return {line: runs[line] & agrees[line] & pair.armed & q.alive[other] for line, other in OTHER.items()}


def through_fault_detector(context: Context, q: Quantities, pair: Pair) -> Bits:
    """A large current passes through both lines to the far bus, or comes in by one line and leaves by the other."""
    to_far_bus = (q.common > q.through_level) & (q.differential < q.restraint(q.common))
    round_the_loop = (q.differential > q.through_level.scaled(limit.LOOP_FACTOR)) & ~fed_from_behind(q, pair)
    return context.logic.sustained(to_far_bus | round_the_loop, limit.THROUGH_SAMPLES) & pair.armed


def saturation_detector(context: Context, q: Quantities) -> Bits:
    """The difference lies flat for part of each cycle. Its slope is free of offsets."""
    bound = q.unbalance.scaled(limit.FLAT_SLOPE) + q.restraint(abs(q.slopes[1] + q.slopes[2]))
    flat = context.logic.sustained(abs(q.slopes[1] - q.slopes[2]) < bound, limit.FLAT_SAMPLES)
    return context.flag(signals.SATURATION, flat & q.unbalanced)


def dead_channel(context: Context, q: Quantities, line: int) -> Bits:
    """One phase of a live line carries nothing, though the other line's does."""
    lost = (~q.alive[line] & (q.excess > q.pickup)).any() & q.alive[line].any()
    return context.flag(signals.DEAD_CHANNEL[line], context.logic.sustained(lost, limit.DEAD_CHANNEL_SAMPLES))


def suspects(context: Context, pair: Pair, pointing: dict[int, Bits], through: Bits) -> dict[int, Bits]:
    """In each phase, the first detector to speak after a steady state decides."""
    logic, forgotten = context.logic, pair.steady | ~pair.paired
    undecided = ~logic.last_sample(logic.latched(through | pointing[1] | pointing[2], pair.steady))
    context.flag(signals.THROUGH_FAULT, logic.latched(through & undecided, forgotten))
    return {n: context.flag(signals.SUSPECT[n], logic.latched(pointing[n] & undecided, forgotten)) for n in OTHER}


def only_a_fault(context: Context, q: Quantities, pair: Pair) -> Bits:
    """The change is more than switching a line gives, and its channel keeps moving, as a failed one does not."""
    largest_change = abs(q.changes[1]).max(abs(q.changes[2]))
    beyond_switching = largest_change > q.pickup + pair.load.scaled(limit.SWITCHING_SHARE)
    slope = context.datapath.select(q.product > 0, q.slopes[1], q.slopes[2])
    moving = abs(slope) > q.pickup.scaled(limit.MOVING_SHARE)
    return beyond_switching & context.logic.sustained(moving, limit.DIRECTION_SAMPLES)


def secure_logic(context: Context, q: Quantities, gates: dict[int, Bits]) -> Operate:
    """`gates` are the patent's blocks 11 and 12."""
    logic, pair = context.logic, pair_supervision(context, q)
    pointing = direction(context, q, pair)
    suspect = suspects(context, pair, pointing, through_fault_detector(context, q, pair))
    saturation, unmistakable = saturation_detector(context, q), only_a_fault(context, q, pair)
    usable = pair.paired & ~dead_channel(context, q, 1) & ~dead_channel(context, q, 2)

    recent = logic.stretched(pair.steady, limit.SUSPICION_SAMPLES)
    above_load = q.excess > q.pickup + pair.load.scaled(limit.LOAD_MARGIN)
    faulted_phase = q.unbalanced & (q.unbalance > q.unbalance.largest_phase().scaled(limit.PHASE_SHARE))

    operate: dict[int, Bits] = {}
    for line, other in OTHER.items():
        fast = suspect[line] & pointing[line] & unmistakable & usable
        # The other two paths wait until a switched line would have shown that it is empty.
        by_direction = suspect[line] & recent
        by_patent = gates[line] & above_load & q.alive[other] & ~suspect[other]
        holds = (by_direction | by_patent) & faulted_phase & q.loaded[line] & ~saturation
        confirmed = logic.sustained(holds, limit.CONFIRM_SAMPLES) & usable
        context.flag(signals.FAST[line], fast.any())
        context.flag(signals.SENSITIVE[line], (confirmed & ~by_patent).any())
        context.flag(signals.PATENT[line], (confirmed & by_patent).any())
        operate[line] = fast | confirmed
    return operate
