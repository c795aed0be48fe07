"""Channels that are worked out from others, such as "IAW + IAX", "VAB / 3 - VCA / 3", "-IB" or "#4 * 240"."""

import re

_MOST_CHARACTERS = 1000
_TERM = re.compile(r"(.+?)(?: ([*/]) (\d{1,9}(?:\.\d{1,9})?))?")


def terms(text: str) -> list[tuple[float, str]]:
    """Each factor, with its channel's name or number. Operators stand between spaces, since names hold hyphens."""
    text = text.strip()[:_MOST_CHARACTERS]
    pieces = re.split(r" ([+-]) ", text.removeprefix("-"))
    found = []
    for sign, piece in zip(["-" if text.startswith("-") else "+", *pieces[1::2]], pieces[::2], strict=True):
        match = _TERM.fullmatch(piece.strip())
        if not match or not (factor := float(match[3] or 1)):
            return []
        name = match[1].strip()
        found.append((float(f"{sign}1") * (1 / factor if match[2] == "/" else factor), name))
    return found
