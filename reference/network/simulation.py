"""From a network and its events to the waveforms that a relay samples."""

from collections.abc import Collection, Sequence

import numpy as np

from ..formats import SAMPLES_PER_CYCLE, Floats, channel_names, per_phase
from .parts import Event, Network
from .sensors import Sensors
from .wiring import Wiring

STEPS_PER_SAMPLE = 4  # the CTs and the filter work at this finer rate
LEAD_SAMPLES = 100  # steady state before time zero, in which the sensors settle

Waveforms = dict[str, Floats]


def simulate(
    network: Network,
    events: Sequence[Event] = (),
    duration_s: float = 0.2,
    sensors: Sensors | None = None,
    groups: Collection[str] | None = None,
) -> Waveforms:
    """Primary amperes and volts at 80 samples a nominal cycle, starting in steady state at time zero.

    Channels are "GROUP.a" to "GROUP.c", for the groups line1, line2 and voltage at the near end, and remote_current
    (line 1), remote_line2 and remote_voltage at the far end. Current is positive from the bus into the line.
    Asking for fewer `groups` saves time, and changes nothing in them.
    """
    sensors = sensors or Sensors()
    sample_s = 1 / (SAMPLES_PER_CYCLE * network.frequency_hz)
    step_s, samples = sample_s / STEPS_PER_SAMPLE, round(duration_s / sample_s)
    # The circuit gives means over steps. Half a step more of lead centres them on the sampling instants.
    wiring = Wiring(network, events, step_s, LEAD_SAMPLES * sample_s + step_s / 2, groups)
    solved = wiring.solve((LEAD_SAMPLES + samples) * STEPS_PER_SAMPLE)
    primary = {name: wave for group in solved for name, wave in zip(per_phase(group), solved[group], strict=True)}

    hz = network.frequency_hz + network.frequency_offset_hz
    sensed = np.array([sensors.transformer(channel).output(wave, step_s, hz) for channel, wave in primary.items()])
    sampled = sensors.filtered(sensed, step_s)[:, LEAD_SAMPLES * STEPS_PER_SAMPLE :: STEPS_PER_SAMPLE]
    rows = [channel_names(wiring.groups).index(channel) for channel in primary]
    noise = np.random.default_rng(sensors.seed).standard_normal((rows[-1] + 1, samples))[rows]
    waves = {
        channel: wave
        + (sensors.noise_v if "voltage" in channel else sensors.noise_a) * hiss
        + sensors.offsets.get(channel, 0)
        for channel, wave, hiss in zip(primary, sampled, noise, strict=True)
    }
    for upset in sensors.upsets:
        if groups is None or upset.channel in waves:
            upset.spoil(waves[upset.channel], sample_s)
    return waves
