"""Lines up rows of text in columns, for a terminal."""

import unicodedata
from collections.abc import Collection, Sequence


def text_table(rows: Sequence[Sequence[str]], right: Collection[int] = (), indent: str = "") -> str:
    """`right` has the places, from 0, of the columns that are set flush right, as numbers are."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        pad = " " * (widths[place] - _width(cell))
        return pad + cell if place in right else cell + pad

    return "\n".join((indent + "  ".join(padded(*each) for each in enumerate(row))).rstrip() for row in rows)


def _width(text: str) -> int:
    """In a terminal's columns, of which a Chinese character takes two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)
