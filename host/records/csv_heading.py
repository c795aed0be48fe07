"""The names and units of a table's columns, from the lines above it or from notes beside it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .text import printable
from .units import parse_unit, time_unit

_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(?:[/,]| in )\s*([^\s()\[\]]+))")
TIME_NAME = re.compile(r"(?i)(t|tout|x|x-axis|zeit|temps|tiempo|tempo|czas|время|时间|time\w*( \w+)?)([ _]\w{1,12})?")
_NOT_QUITE_UNITS = ("value", "unit", "units", "sequence")
# A row of one property for each column has its label in every cell, as in 'Unit: kA', or in its first.
_LABELLED_CELL = re.compile(r"([^\W\d][\w ]{1,30}):\s*(.*)")
_ROW_LABEL = re.compile(r"(?i)([^\W\d][\w ]{1,30}):|((?:data ?)?type|interp\w*|gain|offset|scale|vertical units?)")
_UNIT_LABEL = re.compile(r"(?i)(vertical )?units?")
_NAME_LABEL = re.compile(r"(?i)((channel|signal) ?)?names?|channels?|signals?|source")
_PROPERTY = re.compile(r"(?i)units?|.*type|interp\w*|.*path|port\w*|complexity|dimensions?|bus|enum")


@dataclass
class Heading:
    """One name and one unit for each column, empty where the file gives none."""

    names: list[str]
    units: list[str]
    interval_s: float | None = None
    """Where the heading states it, and the time only counts the samples."""
    warnings: list[str] = field(default_factory=list)

    def add_notes(self, time: int, notes: Mapping[str, str]) -> None:
        """From an oscilloscope's settings, which describe the column `time` and the one after it."""
        self.units[time] = self.units[time] or notes.get("horizontal units", "")
        if time + 1 < len(self.names):
            self.names[time + 1] = self.names[time + 1] or printable(notes.get("source", ""))
            self.units[time + 1] = self.units[time + 1] or printable(notes.get("vertical units", ""))


def read_heading(rows: list[list[str]], width: int, separator: str) -> Heading:
    """From the last of `rows` that are as wide as the samples."""
    rows = [_rejoined([printable(cell) for cell in row], width, separator) for row in rows]
    rows, labelled_units = _without_properties(rows)
    rows = [row for row in rows if 2 * filled(row) >= width and filled(row) > 1]
    interval_s = None
    if len(rows) > 1 and "Increment" in rows[-2]:  # Rigol: 'X,CH1,Start,Increment' above 'Sequence,Volt,-0.1,1e-4'
        place = rows[-2].index("Increment")
        stated = rows[-1][place].replace(",", ".") if place < len(rows[-1]) else ""
        if re.fullmatch(r"\+?\d{1,9}(\.\d*)?([eE][+-]?\d{1,2})?", stated):
            interval_s, rows = float(stated), [row[: place - 1] for row in rows]
    rows = [_unmarked(row, width) for row in rows if any(map(str.isalnum, "".join(row)))][-2:]
    surplus = [row for row in rows if names_a_time(row) and any(row[width:])]
    warnings = [f"the heading has {filled(row)} names for {width} columns: check which is which" for row in surplus]
    rows = [_fitted(row, width) for row in rows]

    is_units = [_is_unit_row(row) for row in rows]
    if len(rows) == 2 and names_a_time(rows[0]) and not names_a_time(rows[1]):
        is_units = [False, True]
    units = next((row for row, found in zip(rows, is_units, strict=True) if found), _fitted(labelled_units, width))
    names = next((row for row, found in zip(rows[::-1], is_units[::-1], strict=True) if not found), [""] * width)
    split = [_name_and_unit(name) for name in names]
    spelt = {name.replace(" (", "(") for name in names}
    for place, (name, _) in enumerate(split):
        if f"{name}(C)" in spelt or f"{name}(c)" in spelt:  # I(A), I(B) and I(C) are phases
            split[place] = names[place], ""
    units = ["" if unit.lower() in _NOT_QUITE_UNITS else unit for unit in units]
    units = [own or unit.strip("()[] ") for unit, (_, own) in zip(units, split, strict=True)]
    return Heading([name for name, _ in split], units, interval_s, warnings)


def filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def names_a_time(row: Sequence[str]) -> bool:
    return bool(row and TIME_NAME.fullmatch(_name_and_unit(row[0])[0]))


def has_label(row: Sequence[str]) -> bool:
    return bool(row and _ROW_LABEL.fullmatch(row[0]))


def _rejoined(row: list[str], width: int, separator: str) -> list[str]:
    """Undo the splits inside brackets, and then those between a name and its unit."""
    if not any(row[width:]):
        return row
    joined: list[str] = []
    for cell in row:
        if joined and _is_open(joined[-1]):
            joined[-1] += separator + cell
        else:
            joined.append(cell)
    if _is_open(joined[-1]):  # never closed, so not a bracket at all
        joined = list(row)
    if any(joined[width:]):
        for place in range(len(joined) - 1, 0, -1):
            bracketed = joined[place].startswith(("(", "["))
            if bracketed or (separator == "," and len(row) >= 2 * width - 1 and _is_unit(joined[place])):
                joined[place - 1 : place + 1] = [(" " if bracketed else ", ").join(joined[place - 1 : place + 1])]
    return joined


def _is_open(cell: str) -> bool:
    return sum(map(cell.count, "([{")) > sum(map(cell.count, ")]}"))


def _without_properties(rows: list[list[str]]) -> tuple[list[list[str]], list[str]]:
    """The rows that are not labelled as some property of the columns, and the units if those are one."""
    kept, units = [], []
    for row in rows:
        label, values = _property(row)
        if _UNIT_LABEL.fullmatch(label):
            units = values
        elif _NAME_LABEL.fullmatch(label):
            kept.append(values)
        elif not label:
            kept.append(row)
    return kept, units


def _property(row: list[str]) -> tuple[str, list[str]]:
    if has_label(row) and not names_a_time([row[0].rstrip(":")]):
        return row[0].rstrip(": "), ["", *row[1:]]
    cells = [_LABELLED_CELL.fullmatch(cell) for cell in row]
    labels = [cell[1] for cell in cells if cell]
    if labels and len(labels) == filled(row):
        # 'Bay:IA,Bay:IB' are names, and so is any row that has a cell above the times.
        if _NAME_LABEL.fullmatch(labels[0]) or any(map(_PROPERTY.fullmatch, labels)) or (not row[0] and ": " in row[1]):
            return labels[-1], [cell[2] if cell else "" for cell in cells]
    return "", row


def _unmarked(row: list[str], width: int) -> list[str]:
    """Without the mark of a comment."""
    return [row[0].lstrip("#% "), *row[1:]] if row[0] not in ("#", "%") or len(row) == width else row[1:]


def _fitted(row: list[str], width: int) -> list[str]:
    return [*row, *[""] * width][:width]


def _is_unit_row(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    units = [cell for cell in cells if _is_unit(cell) or cell[0] in "([" or cell.lower() in _NOT_QUITE_UNITS]
    # 't,A,B,C' names three phases, although A and B could be units.
    return 2 * len(units) > len(cells) and not {"A", "B", "C"} <= {cell.upper() for cell in cells}


def _is_unit(text: str) -> bool:
    return bool(parse_unit(text) or time_unit(text)) or text.lower() in ("pu", "p.u.", "%", "hz", "deg")


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(heading[:200].replace("（", "(").replace("）", ")"))
    unit = next(filter(None, match.groups()[1:]), "").strip() if match else ""
    if match and _is_unit(unit):
        return match[1], unit
    ending = heading.rpartition("_")[2]  # a single letter there may be a phase
    return heading, ending if "_" in heading and len(ending) > 1 and parse_unit(ending) else ""
