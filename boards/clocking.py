"""Makes the relay's clock from a board's oscillator. Each way returns the clock, and whether it can be trusted."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import io


def _oscillator(m: Module, platform: Any) -> Value:
    m.submodules.oscillator = buffer = io.Buffer(io.Direction.Input, platform.request(platform.default_clk, dir="-"))
    return buffer.i


def halved(m: Module, platform: Any) -> tuple[Value, Value]:
    """A flip-flop, unlike a PLL, has no lock to lose."""
    m.domains += ClockDomain("oscillator", reset_less=True)
    half = Signal()
    m.d.comb += ClockSignal("oscillator").eq(_oscillator(m, platform))
    m.d.oscillator += half.eq(~half)
    return half, Const(1)


def doubled_on_ice40(m: Module, platform: Any) -> tuple[Value, Value]:
    """From 12 MHz at the PLL's own pad: 768 MHz over 32, as `icepll -i 12 -o 24` gives."""
    doubled, locked = Signal(), Signal()
    m.submodules.pll = Instance(
        "SB_PLL40_PAD",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=0,
        p_DIVF=63,
        p_DIVQ=5,
        p_FILTER_RANGE=1,
        i_PACKAGEPIN=platform.request(platform.default_clk, dir="-").io,
        i_RESETB=Const(1),
        i_BYPASS=Const(0),
        o_PLLOUTGLOBAL=doubled,
        o_LOCK=locked,
    )
    return doubled, locked


def doubled_on_ecp5(m: Module, platform: Any) -> tuple[Value, Value]:
    """From 25 MHz: 600 MHz over 12, as `ecppll -i 25 -o 50` gives."""
    doubled, locked = Signal(), Signal()
    m.submodules.pll = Instance(
        "EHXPLLL",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_CLKI_DIV=1,
        p_CLKFB_DIV=2,
        p_CLKOP_DIV=12,
        p_CLKOP_CPHASE=5,
        p_CLKOP_ENABLE="ENABLED",
        p_FEEDBK_PATH="CLKOP",
        i_RST=Const(0),
        i_STDBY=Const(0),
        i_CLKI=_oscillator(m, platform),
        i_CLKFB=doubled,
        o_CLKOP=doubled,
        o_LOCK=locked,
    )
    return doubled, locked
