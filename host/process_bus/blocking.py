"""Blocks trips after a capture's suspect samples, and says when and why."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...reference.formats import LOCAL_GROUPS, Bits
from ...reference.process_bus.samples import TEST, share_a_clock
from ...reference.process_bus.settings import PROCESS_BUS, values_of
from ...reference.process_bus.subscriber import BLOCK_SAMPLES
from ...reference.settings import Settings
from ...reference.timers import episodes, stretched
from ..records import Record
from ..records.capture_reader import Capture
from ..records.inputs import RelayInputs
from ..records.lead_in import LEAD_IN_SAMPLES
from ..records.sv_streams import Stream

_MOST_SPANS = 3
# By the subscriber's counters.
_CAUSES = {
    "lost": "lost samples",
    "late": "samples later than process_bus.wait_ms",
    "jumps": "a jump of smpCnt",
    "invalid": "invalid samples",
    "test": "test samples, which need process_bus.test = true",
    "simulated": "simulated frames, which need process_bus.simulation = true",
    "displaced": "real frames that gave way to simulated ones",
    "mismatched": "frames that do not match process_bus.streams",
    "unsynchronised": "unsynchronised streams: smpSynch must be 2, or 1 with process_bus.trust_local_clock = true",
}


def causes_in(counters: Mapping[str, int], *, test: bool, simulation: bool) -> list[str]:
    harmless = {"lost": counters.get("lost") == counters.get("bridged"), "test": test, "simulated": simulation}
    found = [text for name, text in _CAUSES.items() if counters.get(name) and not harmless.get(name)]
    return found or ["no frame of a stream that has the address and the APPID of process_bus.streams"]


def blocked(fed: RelayInputs, suspect: Bits, causes: Sequence[str]) -> RelayInputs:
    """`suspect` has a value for each of the relay's samples, from the record's first."""
    block = stretched(suspect, BLOCK_SAMPLES).astype(np.int64)
    if not block.any():
        return fed
    stretches = [
        replace(
            each,
            inputs=each.inputs | {"block": block[each.first :][: each.length]},
            lead_in=each.lead_in and each.lead_in | {"block": np.zeros(LEAD_IN_SAMPLES, np.int64)},
        )
        for each in fed.stretches
    ]
    times_ms = fed.start_ms + np.arange(len(block)) * 1e3 / fed.rate_hz
    spans = [f"from {times_ms[span][0]:.2f} to {times_ms[span][-1]:.2f} ms" for span in episodes(block != 0)]
    more = f" and {len(spans) - _MOST_SPANS} more times" * (len(spans) > _MOST_SPANS)
    doubt = f"trips are blocked {', '.join(spans[:_MOST_SPANS])}{more}, by {'; '.join(causes)}"
    return replace(fed, stretches=stretches, warnings=[*fed.warnings, doubt], doubts=[*fed.doubts, doubt])


def decoded_suspicion(
    fed: RelayInputs, settings: Settings, record: Record, remote: Record | None
) -> tuple[Bits, list[str]]:
    """The subscriber's rules, for captures that the host decodes like any record: the suspect samples, and why."""
    bus = values_of(PROCESS_BUS, settings)
    time_s = np.arange(fed.stretches[-1].first + fed.stretches[-1].length) / fed.rate_hz
    suspect, counters = np.zeros(len(time_s), bool), dict[str, int]()
    for source, offset_ms in ((record, 0), (remote, fed.remote_offset_ms or 0)):
        if not isinstance(source, Capture):
            continue
        own = [
            name
            for wired, name in fed.channel_names.items()
            if remote is None or wired.startswith(LOCAL_GROUPS) == (source is record)
        ]
        for cause, rows in _bad_rows(source, own, bus).items():
            when_s = source.time_s[rows] + offset_ms / 1e3
            when_s = when_s[(when_s >= time_s[fed.stretches[0].first]) & (when_s <= time_s[-1])]
            # From the relay's sample before, which interpolation may reach.
            suspect[np.floor(when_s * fed.rate_hz).astype(int)] = True
            counters[cause] = counters.get(cause, 0) + len(when_s)
    return suspect, causes_in(counters, test=False, simulation=False)


def _bad_rows(capture: Capture, channel_names: Sequence[str], bus: Mapping[str, object]) -> dict[str, Bits]:
    streams = [each for each in capture.shown if any(f"{each.sv_id}." in name for name in channel_names)]

    def on_axis(stream: Stream, values: object, elsewhere: int = 0) -> np.ndarray:
        spread = np.full(len(capture.time_s), elsewhere)
        spread[capture.rows_of(stream)] = values
        return spread

    def in_any(values: Sequence[object]) -> Bits:
        rows = [on_axis(stream, each) for stream, each in zip(streams, values, strict=True)]
        return np.any([np.zeros(len(capture.time_s)), *rows], axis=0)

    missing = np.any([np.isnan(capture.channel(name).values) for name in channel_names], axis=0)
    lost = np.any([missing & False, *(on_axis(each, 0, elsewhere=1) for each in streams)], axis=0)
    clocks = [on_axis(each, [asdu.smp_synch for asdu in each.asdus]).tolist() for each in streams]
    trust = bool(bus["trust_local_clock"])
    apart = [not share_a_clock(set(each), trust) for each in zip(*clocks, strict=True)] if len(streams) > 1 else False
    return {
        # One sample alone is bridged.
        "lost": lost & (np.roll(missing, 1) | np.roll(missing, -1)),
        "invalid": missing & ~lost,
        "test": in_any([(each.qualities & TEST).any(axis=0) & (not bus["test"]) for each in streams]),
        "simulated": in_any([each.simulated and not bus["simulation"] for each in streams]),
        "unsynchronised": ~lost & apart,
    }
