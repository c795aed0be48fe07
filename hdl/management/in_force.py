"""Settings for logic outside the core."""

from amaranth import Module, Signal
from amaranth.lib import data

from ...reference.formats import REGISTER_BITS, REGISTER_COUNT
from ...reference.schema import Setting
from ...reference.settings import Settings

# One register of a set that is being put in force.
APPLIED = data.StructLayout({"address": range(REGISTER_COUNT), "value": REGISTER_BITS, "valid": 1})


def in_force(m: Module, applied: data.View, defaults: Settings, setting: Setting) -> Signal:
    """A register that follows `setting`. It needs no reset, since start-up applies every setting."""
    ((_, highest),) = setting.register_limits()
    value = Signal(range(highest + 1), name=setting.key, init=defaults.registers()[setting.address], reset_less=True)
    with m.If(applied.valid & (applied.address == setting.address)):
        m.d.sync += value.eq(applied.value)
    return value
