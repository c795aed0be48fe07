"""Packs arrays for the page, where samples.js unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...reference.formats import Floats

GAP = -(1 << 15)


def packed(values: NDArray[np.integer]) -> str:
    """Differences of 16-bit samples, which wrap, deflated and in base64."""
    steps = np.diff(values.astype("<i2"), prepend=np.zeros(1, "<i2"))
    return base64.b64encode(zlib.compress(steps.tobytes(), 3)).decode()


def packed_reals(values: Floats) -> dict[str, Any]:
    """To one part in 32767 of the largest, with GAP for whatever is not finite."""
    finite = np.isfinite(values)
    scale = float(np.abs(values[finite]).max(initial=0)) / (-GAP - 1) or 1.0
    return {"samples": packed(np.where(finite, np.rint(values / scale), GAP).astype(np.int16)), "scale": scale}
