"""The streams of sampled values among a capture's frames, and what is wrong with each."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from tqdm import tqdm

from ...device_formats.process_bus import sampled_values
from ...device_formats.process_bus.ber import MalformedFrame
from ...device_formats.process_bus.ethernet import Header, ether_type
from ...reference.formats import SAMPLES_PER_CYCLE, Floats, Ints
from ...reference.process_bus.plan import WINDOW
from ...reference.process_bus.samples import CHANNELS, DEFECTS, GLOBAL_CLOCK, TEST, Asdu
from .frequency import dominant_frequency
from .pcap import Frame
from .sv_timeline import USUAL_RATES_HZ, Timeline, counted_rate, place_in_time, stamped_rate, stamps_fit
from .text import printable

# Streams with no common clock may count from anywhere. No network delays one by this long.
_UNRELATED_S = 0.05
_ODDITIES = {
    "lost": "lost samples",
    "repeated": "repeated samples, whose first copies count",
    "reordered": "samples reordered or late",
    "stray": "samples dropped for a stray smpCnt",
    "jump": "jumps of smpCnt",
    "invalid": "samples of invalid or questionable quality",
    "test": "samples marked as a test",
}


@dataclass
class _Heard:
    asdus: list[Asdu] = field(default_factory=list)
    frames: list[int] = field(default_factory=list)
    senders: Counter[Header] = field(default_factory=Counter)


@dataclass(eq=False)
class Stream:
    """The frames of one svID, with or without the simulation bit. `frames` has each ASDU's frame in the capture."""

    sv_id: str
    senders: list[Header]
    rate_hz: int
    rate_is_guessed: bool
    frames: Ints
    timeline: Timeline
    start_s: float = 0.0
    """The time of the timeline's place 0, from the capture's first sample."""

    @property
    def simulated(self) -> bool:
        return self.senders[0].simulated

    @cached_property
    def places(self) -> Ints:
        return np.array(sorted(self.timeline.filed))

    @cached_property
    def asdus(self) -> list[Asdu]:
        """One for each of `places`."""
        return [self.timeline.filed[place] for place in self.places.tolist()]

    @cached_property
    def qualities(self) -> Ints:
        return np.array([each.qualities for each in self.asdus]).T

    @property
    def time_s(self) -> Floats:
        return self.start_s + self.places / self.rate_hz

    @property
    def reached_s(self) -> Floats:
        """The time at each of `frames`."""
        return self.start_s + np.array(self.timeline.reached) / self.rate_hz

    @property
    def channel_names(self) -> list[str]:
        """Only four currents, with or without four voltages, have a known order."""
        count = len(self.asdus[0].values)
        return list(CHANNELS[:count]) if count in (4, 8) else [str(n + 1) for n in range(count)]

    def warnings(self) -> list[str]:
        found = {name: (count, self.timeline.first_places[name]) for name, count in self.timeline.oddities.items()}
        if (gaps := np.diff(self.places) - 1).any():
            found["lost"] = int(gaps.sum()), int(self.places[(gaps > 0).argmax()]) + 1
        for name, mask in (("invalid", DEFECTS), ("test", TEST)):
            if (marked := (self.qualities & mask).any(axis=0)).any():
                found[name] = marked.sum(), self.places[marked.argmax()]
        bad = [name for name, row in zip(self.channel_names, self.qualities, strict=True) if (row & DEFECTS).any()]
        channels = ", ".join(bad)
        texts = [
            f"{text}{f' in {channels}' * (name == 'invalid')}: {found[name][0]}, "
            f"from {1e3 * (self.start_s + found[name][1] / self.rate_hz):.2f} ms"
            for name, text in _ODDITIES.items()
            if name in found
        ]
        if self.simulated:
            texts.append(f"simulated frames: {len(np.unique(self.frames))}, from {1e3 * self.time_s[0]:.2f} ms")
        if len(addresses := {(each.destination, each.appid) for each in self.senders}) > 1:
            texts.append(f"its svID comes with {len(addresses)} addresses or APPIDs: choose in process_bus.streams")
        if self.rate_is_guessed:
            texts.append(f"neither smpCnt nor the time stamps tell its rate, so {self.rate_hz} Hz is assumed")
        if len(self.channel_names) != len(CHANNELS):
            meaning = "taken for currents" if len(self.channel_names) == 4 else "which are numbered, in raw counts"
            texts.append(f"it has {len(self.channel_names)} channels, {meaning}")
        return [f"stream {printable(self.sv_id)}: {text}" for text in texts]


def find_streams(frames: Sequence[Frame], likely_hz: int | None = None) -> tuple[list[Stream], list[str]]:
    """In the order of their first frames, with warnings about other frames. `likely_hz` is for a rate in doubt."""
    heard, warnings = _sorted_by_sender(frames)
    stamps_s = np.array([each.time_s - frames[0].time_s for each in frames])
    streams, stamps_are_usable, scraps = [], True, []
    # A few damaged frames must not pass for a stream, and stretch the time axis.
    too_few = min(WINDOW, max((len(each.asdus) for each in heard.values()), default=0) // 8)
    for (sv_id, *_), each in heard.items():
        counts, stamps = np.array([asdu.smp_cnt for asdu in each.asdus]), stamps_s[each.frames]
        stamped_hz = stamped_rate(counts, stamps)
        counted_hz = counted_rate(counts, stamped_hz)
        rate_hz = counted_hz or _guessed_rate(each, likely_hz)
        usable = stamps_fit(rate_hz, stamped_hz)
        timeline = place_in_time(each.asdus, rate_hz, stamps if usable else None)
        if len(timeline.filed) > max(too_few, 1):
            senders = [header for header, _ in each.senders.most_common()]
            streams.append(Stream(sv_id, senders, rate_hz, not counted_hz, np.array(each.frames), timeline))
            stamps_are_usable &= usable
        else:
            scraps.append(printable(sv_id)[:40])
    if scraps:
        warnings.append(f"streams with too few samples are left out: {len(scraps)}, such as {scraps[0]}")
    if streams:
        _align(streams, stamps_s if stamps_are_usable else None)
    return streams, warnings


def _sorted_by_sender(frames: Sequence[Frame]) -> tuple[dict[tuple[str, bool, int], _Heard], list[str]]:
    heard: dict[tuple[str, bool, int], _Heard] = defaultdict(_Heard)
    faults = []
    for number, frame in enumerate(tqdm(frames, "Decoding", unit="frame", delay=2, leave=False, disable=None)):
        if ether_type(frame.data) != sampled_values.ETHER_TYPE:
            continue
        try:
            header, asdus = sampled_values.decode(frame.data)
        except MalformedFrame as error:
            faults.append(f"frame {number + 1}: {error}")
            continue
        for asdu in asdus:
            sender = heard[asdu.sv_id, header.simulated, len(asdu.values)]
            sender.asdus.append(asdu)
            sender.frames.append(number)
            sender.senders[header] += 1
    return heard, [f"malformed frames of sampled values are dropped: {len(faults)}, from {each}" for each in faults[:1]]


def _guessed_rate(heard: _Heard, likely_hz: int | None) -> int:
    """IEC 61869-9 sends two ASDUs a frame at 4800 Hz. Otherwise the samples in a cycle tell, if there are waves."""
    highest = np.median([each.smp_cnt for each in heard.asdus[-SAMPLES_PER_CYCLE:]])
    possible = [rate for rate in USUAL_RATES_HZ if rate > highest]
    if len(heard.asdus) == 2 * len(set(heard.frames)) and 4800 in possible:
        return 4800
    waves = list(np.array([each.values for each in heard.asdus], float).T)
    cycles_a_sample = dominant_frequency(np.arange(len(heard.asdus), dtype=float), waves) or 1 / SAMPLES_PER_CYCLE
    fitting = [rate for rate in possible if any(abs(rate * cycles_a_sample / hz - 1) < 0.05 for hz in (50, 60))]
    return likely_hz if likely_hz and likely_hz in (fitting or possible) else (fitting or possible)[0]


def _align(streams: Sequence[Stream], stamps_s: Floats | None) -> None:
    """Streams are paired by smpCnt. The time stamps only give the second, or place a stream of another clock."""
    first = streams[0]

    def in_its_second(stream: Stream) -> float:
        return stream.timeline.filed[0].smp_cnt / stream.rate_hz

    for stream in streams[1:]:
        if stamps_s is None:
            stamped_s = float(np.interp(stream.frames[0], first.frames, first.reached_s))
        else:
            stamped_s = float(stamps_s[stream.frames[0]] - stamps_s[first.frames[0]])
        counted_s = in_its_second(stream) - in_its_second(first)
        counted_s += round(stamped_s - counted_s)
        one_clock = {each.timeline.filed[0].smp_synch for each in (first, stream)} == {GLOBAL_CLOCK}
        unrelated = not one_clock and stamps_s is not None and abs(counted_s - stamped_s) > _UNRELATED_S
        stream.start_s = round(stamped_s * stream.rate_hz) / stream.rate_hz if unrelated else counted_s
    earliest_s = min(each.time_s[0] for each in streams)
    for stream in streams:
        stream.start_s -= earliest_s
