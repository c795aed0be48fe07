"""The comparators, timers and gates. Their model is `reference.line_differential.decision`."""

from ...reference.formats import COUNT_ONE
from ...reference.line_differential import settings, signals
from ...reference.line_differential import thresholds as limit
from ...reference.system import C1, NOMINAL_VOLTAGE_COUNTS
from ..datapath import Bits, Word
from ..element import Context
from .quantities import Quantities


class Decision:
    """`comparing` says that the remote samples can be trusted."""

    def __init__(self, context: Context, measured: Quantities, comparing: Bits, link_lost: Bits) -> None:
        self.context, self.logic, self.setting = context, context.logic, context.datapath.setting
        self.measured, self.comparing, self.link_lost = measured, comparing, link_lost
        self.pickup = self.setting(settings.PICKUP)
        self.restraint = context.measure(signals.RESTRAINT, (measured.local + measured.remote).scaled(1 / 2))
        self.larger = measured.local.max(measured.remote)
        self.load = self.larger.tap(limit.LOAD_AGE)
        self.overloaded = (self.load > self.setting(settings.MAX_LOAD)) & comparing
        self.carrying = (measured.local + measured.remote > self.pickup) & comparing
        low_voltage = (measured.lowest_voltage < limit.LOW_VOLTAGE).any() | ~measured.has_voltage
        self.low_voltage = low_voltage & ~measured.charging_mode("none")

    def threshold(self) -> Word:
        """Imin + Kt × Irest + Kc × Ic, with a higher Imin while the charging current is unknown."""
        select, measured = self.context.datapath.select, self.measured
        secure = self.logic.stretched(self.low_voltage, limit.LOW_VOLTAGE_SAMPLES)
        self.context.flag(signals.SECURE_PICKUP, secure)
        pickup = select(secure, self.pickup.max(self.setting(settings.SECURE_PICKUP)), self.pickup)
        charging = measured.charging * self.setting(settings.CHARGING_FACTOR)
        main = self.restraint * self.setting(settings.SLOPE)
        return pickup + main + select(measured.charging_mode("restrain") & measured.has_voltage, charging, 0)

    def through_fault_detector(self) -> Bits:
        """The through current jumped and the differential did not, so a CT may saturate later."""
        logic, through = self.logic, abs(self.measured.through_change).scaled(1 / 2)
        balanced = abs(self.measured.differential_change) < through.scaled(limit.THROUGH_SHARE)
        jumped = (through > self.setting(settings.THROUGH_FAULT)) & balanced
        detected = logic.sustained(jumped & self.comparing, limit.THROUGH_SAMPLES) | self.link_lost
        recent = logic.stretched(detected.any(), limit.THROUGH_HOLD_SAMPLES)
        return logic.latched(detected, ~recent) & self.comparing | self.overloaded

    def channel_supervision(self, picked_up: Bits) -> tuple[Bits, Bits]:
        """Whether both ends' currents are disturbed, and whether a channel is dead."""
        logic, measured = self.logic, self.measured
        band = self.pickup.scaled(1 / 2) + self.load.scaled(limit.STEADY_RESIDUE)
        near, far = abs(measured.local_change) > band, abs(measured.remote_change) > band
        recent = logic.stretched((near & far).any(), limit.DISTURBED_SAMPLES)
        both = logic.latched(near & far, ~picked_up & ~recent)
        noticed = both | (measured.local > measured.remote).choose(near, far) | self.overloaded
        idle_level = self.larger.scaled(limit.IDLE_SHARE) + limit.NOISE_COUNTS
        one_sided = (measured.local.min(measured.remote) < idle_level) & self.comparing
        fed_from_one_end = logic.latched(one_sided & noticed, ~one_sided)
        missing = logic.sustained(one_sided & picked_up & ~fed_from_one_end, limit.DEAD_SAMPLES)
        dead_channel = logic.latched(missing, ~one_sided | self.context.reset_latches)
        return both, self.context.flag(signals.DEAD_CHANNEL, dead_channel)

    def voltage_supervision(self, explained: Bits) -> None:
        unexplained = self.low_voltage & self.measured.has_voltage & self.carrying.any() & ~explained.any()
        self.context.flag(signals.VOLTAGE_LOST, self.logic.sustained(unexplained, limit.VOLTAGE_ALARM_SAMPLES))

    def operate(self) -> Bits:
        """The phases that any of the three paths would trip."""
        context, logic, measured = self.context, self.logic, self.measured
        threshold = context.measure(signals.THRESHOLD, self.threshold())
        picked_up = context.flag(signals.PICKED_UP, (measured.differential > threshold) & self.carrying)
        through_fault = context.flag(signals.THROUGH_FAULT, self.through_fault_detector())
        both_disturbed, dead_channel = self.channel_supervision(picked_up)
        self.voltage_supervision(through_fault | picked_up)
        trusted = logic.named("trusted", self.comparing & ~through_fault & ~dead_channel)

        # The quick paths allow for the line's ringing, and for a channel that freezes while only one end is disturbed.
        nominal_charging = self.setting(C1).scaled(NOMINAL_VOLTAGE_COUNTS, to=COUNT_ONE)
        margin = nominal_charging + context.datapath.select(both_disturbed, 0, self.load)
        fast_level = threshold + self.setting(settings.FAST_MARGIN) + margin.scaled(limit.FAST_MARGIN)
        fast = logic.sustained((abs(measured.differential_change) > fast_level) & trusted, limit.FAST_SAMPLES)
        sudden = picked_up & trusted & (measured.differential > threshold + margin.scaled(limit.SUDDEN_MARGIN))

        # After a through fault the differential must be mostly fundamental, which a saturating CT's is not.
        secure_level = measured.waveform.scaled(limit.WAVEFORM_SHARE) + self.restraint.scaled(limit.SECURE_SLOPE)
        genuine = ~through_fault | (measured.differential > secure_level)
        sensitive = logic.sustained(picked_up & genuine & ~dead_channel, limit.SENSITIVE_SAMPLES)

        for flag, phases in (signals.FAST, fast), (signals.SUDDEN, sudden), (signals.SENSITIVE, sensitive):
            context.flag(flag, phases.any())
        return fast | sudden | sensitive
