"""What a check of the wiring reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """`check` is "alarm", "framing", "level", "offset", "noise", "phase order" or "polarity"."""

    check: str
    channels: tuple[str, ...]
    text: str
