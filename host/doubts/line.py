"""Values in [line] that no real line has."""

import math
from collections.abc import Iterator

from ...reference.settings import Settings

# Positive-sequence reactance at 50 Hz, from a heavy cable to a thin overhead line.
_REACTANCE_OHM_PER_KM = (0.06, 0.6)
_LIGHT_KM_PER_S = 299_792
# Only thin conductors have more resistance than reactance, and those are not used above this.
_TRANSMISSION_KV = 100


def line_doubts(settings: Settings) -> Iterator[str]:
    if not any(table.name == "line" for table in settings.tables) or not settings["line.z1_ohm_per_km"][1]:
        return
    (r1, x1), (r0, x0) = settings["line.z1_ohm_per_km"], settings["line.z0_ohm_per_km"]
    hertz, farads = settings["system.frequency_hz"], settings["line.c1_nf_per_km"] * 1e-9
    low, high = (each * hertz / 50 for each in _REACTANCE_OHM_PER_KM)
    # A length of 1 or 100 is the usual way to give the whole line's ohms, or to get a location in per cent.
    per_km = settings["line.length_km"] not in (1, 100) or bool(farads)
    remedy = "give primary ohms for one kilometre; a relay's secondary ohms are multiplied by VT ratio / CT ratio"
    if r1 > 1.5 * x1 and settings["system.voltage_kv"] >= _TRANSMISSION_KV:
        yield f"line.z1_ohm_per_km = [{r1:g}, {x1:g}] has more resistance than reactance: the order is [R, X]"
    elif per_km and settings["line.length_km"] != 1 and not low <= x1 <= high:
        yield f"line.z1_ohm_per_km has X = {x1:g}, which is implausible: lines have {low:g} to {high:g}; {remedy}"
    elif (
        farads and settings["line.length_km"] != 1 and x1 / (math.tau * hertz) * farads < (1.3 * _LIGHT_KM_PER_S) ** -2
    ):
        yield (
            "line.z1_ohm_per_km and line.c1_nf_per_km are implausible together, since waves would outrun light: "
            f"{remedy}, and the capacitance is in nF"
        )
    # A cable's sheath can bring Z0 down to Z1, and no earth return raises it tenfold over an overhead line's.
    elif x0 and not 0.5 <= math.hypot(r0, x0) / math.hypot(r1, x1) <= 15:
        ratio = math.hypot(r0, x0) / math.hypot(r1, x1)
        yield f"line.z0_ohm_per_km is {ratio:.2g} times z1_ohm_per_km, which is implausible, as 3 is usual: {remedy}"
