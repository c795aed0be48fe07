"""Records of a 220 kV line between two sources, worked out with phasors, so that the right answers are known."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from twinline.host.records import Channel, Record

ABC = np.exp(-2j * np.pi / 3 * np.arange(3))
VOLTS = 220e3 / np.sqrt(3)
SOURCE_OHM = 1 + 15j
Z1, Z0 = 0.06 + 0.4j, 0.2 + 1.2j
SYSTEM = {"frequency_hz": 50, "voltage_kv": 220, "ct_primary_a": 1000, "current_full_scale_a": 30000}
LINE = {"length_km": 80, "z1_ohm_per_km": [Z1.real, Z1.imag], "z0_ohm_per_km": [Z0.real, Z0.imag]}
NEAR = {"line1": ["IA", "IB", "IC"], "voltage": ["VA", "VB", "VC"]}
DISTANCE = {"system": SYSTEM, "channels": NEAR, "line": LINE, "distance": {"resistive_reach_ohm": 20}}


@dataclass
class Event:
    """A solid fault from phase A to earth, `km` away and fed from this end. It ends at `end_s`."""

    km: float = 30
    start_s: float = 0.1
    end_s: float = 0.16
    opens: bool = True
    hertz: float = 50
    length_s: float = 0.26
    rate_hz: float = 5000
    load_a: float = 400

    @property
    def time_s(self):
        return np.arange(round(self.length_s * self.rate_hz)) / self.rate_hz

    def sine(self, phasors):
        return np.sqrt(2) * (np.outer(phasors, np.exp(2j * np.pi * self.hertz * self.time_s))).real

    @property
    def during(self):
        # The fault begins and ends where its current is zero, so that it has no offset.
        zero_s = (np.pi / 2 - np.angle(self._fault_a)) / (2 * np.pi * self.hertz)
        start_s, end_s = (
            zero_s + np.ceil((each - zero_s) * 2 * self.hertz) / (2 * self.hertz) for each in (self.start_s, self.end_s)
        )
        return (self.time_s >= start_s) & (self.time_s < end_s)

    @property
    def _fault_a(self):
        return VOLTS / (SOURCE_OHM + self.km * (2 * Z1 + Z0) / 3)

    @property
    def load(self):
        return self.sine(self.load_a * np.exp(-0.2j) * ABC)

    @property
    def fault(self):
        return self.sine([self._fault_a, 0, 0]) * self.during

    @property
    def currents(self):
        ended = (self.time_s > self.end_s - 0.001) & ~self.during
        return (self.load + self.fault) * ~(ended & self.opens)

    @property
    def voltages(self):
        return self.sine(VOLTS * ABC) - self.sine([SOURCE_OHM * self._fault_a, 0, 0]) * self.during

    def record(self, sets=None, **fields):
        """`sets` maps a name with {} for the phase to its waves. Names that hold a V are voltages."""
        sets = sets or {"I{}": self.currents, "V{}": self.voltages}
        channels = [
            Channel(name.format(phase), "V" if "V{" in name else "A", wave)
            for name, waves in sets.items()
            for phase, wave in zip("ABC", waves, strict=True)
        ]
        return Record(self.time_s, channels, **({"frequency_hz": 50, "start": datetime(2024, 5, 6)} | fields))
