"""The line's data in the settings that an SEL relay lists in a record's header."""

import cmath
import math
import re
from dataclasses import dataclass

# '"Z1MAG",47.83' or 'Z1MAG = 47.83', perhaps several to a line. The first of each is that of the active group.
_SETTING = re.compile(
    r'(?i)(?<![\w.])"?(Z[01](?:MAG|ANG)|LL|LLUNIT|CTR[WX]?|PTR[YZ]?|INOM)"?[ \t]*(?:,|:?=)[ \t]*"?([\w.]+)'
)
_KM_PER_MILE = 1.609344
# No line has this much reactance in a kilometre, and most overhead lines have more in a mile.
_MOST_OHM_PER_KM = 0.56


@dataclass(frozen=True)
class SelLine:
    """Impedances are primary ohms for the whole line."""

    z1: complex
    z0: complex | None
    length_km: float | None
    length_note: str


class SelSettings:
    def __init__(self, header: str) -> None:
        self._found = {key.upper(): value for key, value in reversed(_SETTING.findall(header))}
        self.ct_ratio, self.vt_ratio = self._number("CTR", "CTRW"), self._number("PTR", "PTRY")
        self.ct_secondary_a = self._number("INOM")

    def _number(self, *keys: str) -> float | None:
        values = (self._found.get(key, "") for key in keys)
        return next((float(each) for each in values if re.fullmatch(r"\d{1,6}(\.\d*)?", each) and float(each)), None)

    def _ohms(self, sequence: int) -> complex | None:
        size, degrees = self._number(f"Z{sequence}MAG"), self._number(f"Z{sequence}ANG")
        if not (size and degrees and degrees <= 90 and self.ct_ratio and self.vt_ratio):
            return None
        return cmath.rect(size * self.vt_ratio / self.ct_ratio, math.radians(degrees))

    def line(self) -> SelLine | None:
        z1, length, unit = self._ohms(1), self._number("LL"), self._found.get("LLUNIT", "").lower()
        if z1 is None:
            return None
        if length is None:
            return SelLine(z1, self._ohms(0), None, "")
        if unit == "mi" or (unit != "km" and z1.imag / length > _MOST_OHM_PER_KM):
            why = "as it states" if unit else "which the impedance suggests"
            return SelLine(z1, self._ohms(0), length * _KM_PER_MILE, f"LL = {length:g} in the header, in miles, {why}")
        return SelLine(z1, self._ohms(0), length, "LL in the header" + ("" if unit else ", taken for km"))
