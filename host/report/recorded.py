"""What the device that made the record did: its status channels, and its trip beside ours."""

import re
from dataclasses import dataclass

import numpy as np

from ...reference.formats import Floats
from ..records import Record

# COMTRADE does not mark a trip, so it is known by its name: in English, IEC 61850, SEL's word bits, and others.
_TRIP = re.compile(
    r"trip|trp|(?<![a-z])(tr|tp[abc]|3pt|operate|aus)(?![a-z])|\.op(\.|$)|ausl|disparo|d[ée]cl|откл|跳|トリップ|트립",
    re.IGNORECASE,
)
# Trips of breaker failure and reclosers, trip circuits, positions, and commands by hand or from afar.
_NOT_A_TRIP = re.compile(
    r"fail|retrip|coil|circuit|superv|block|blk|test|enable|ready|alarm|reset|manual|recei|strip|triple|"
    r"(?<![a-z])(ar|bf|50bf|rx|al|no|not)(?![a-z])|опер\.|оу |блок|уров|отключен(?!и)|跳位|手跳|失灵",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Bit:
    """A status channel. `blur_ms` is the time between the two samples on either side of its first rise."""

    name: str
    initial: bool
    changes_ms: Floats
    blur_ms: float

    @property
    def rises_ms(self) -> Floats:
        return self.changes_ms[int(self.initial) :: 2]

    @property
    def is_trip(self) -> bool:
        """Whether it is named like a trip, and rose."""
        return bool(len(self.rises_ms)) and names_a_trip(self.name)


def names_a_trip(name: str) -> bool:
    return bool(_TRIP.search(name)) and not _NOT_A_TRIP.search(name)


def record_times_ms(record: Record) -> Floats:
    return (record.time_s - record.time_s[0]).astype(np.float64) * 1e3


def status_bits(record: Record) -> list[Bit]:
    """In the record's order."""
    times_ms, bits = record_times_ms(record), []
    for status in record.status:
        on = np.asarray(status.values) != 0
        changes = np.flatnonzero(on[1:] != on[:-1]) + 1
        rises = changes[on[changes]]
        blur_ms = float(times_ms[rises[0]] - times_ms[rises[0] - 1]) if len(rises) else 0.0
        bits.append(Bit(status.name, bool(on[0]), times_ms[changes], blur_ms))
    return bits


def first_trip(bits: list[Bit]) -> Bit | None:
    return min((bit for bit in bits if bit.is_trip), key=lambda bit: bit.rises_ms[0], default=None)


def lead(ours_ms: float, theirs: Bit) -> str:
    """Completes "Twinline tripped … the recording relay"."""
    gain_ms = float(theirs.rises_ms[0]) - ours_ms
    # They tripped at some time between the two samples.
    if 0 <= round(gain_ms, 3) < round(theirs.blur_ms, 3):
        return "within one sample of"
    return f"{abs(gain_ms):.2f} ms {'sooner' if gain_ms > 0 else 'later'} than"
