"""Transverse differential protection of parallel lines. Its model is `reference.transverse`."""

from amaranth import Mux

from ...reference.transverse.settings import MODES
from ..element import Context, Outputs
from .patent import patent_blocks
from .secure import Secure


def build(context: Context) -> Outputs:
    patent = patent_blocks(context)
    mode = Secure(context, patent)
    operate, signals = mode.outputs()
    bare = context.datapath.setting_bits("transverse.mode") == MODES.index("patent")
    return (
        patent._asdict()
        | signals
        | {f"operate{n}": Mux(bare, gate, secure) for n, gate, secure in zip((1, 2), mode.gates, operate, strict=True)}
    )
