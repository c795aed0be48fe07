"""The iCEBreaker: an iCE40 UP5K at 24 MHz."""

from functools import partial

from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..device_formats.recording import DEFAULT_WORDS
from .board import BOTTOM_ROW, TOP_ROW, Board, Contacts, Flash, Fpga, Pin, pmod_pins, stock_pin
from .clocking import doubled_on_ice40
from .families import ICE40

_stock = partial(stock_pin, ICEBreakerPlatform)
_flash = partial(_stock, "spi_flash_1x", 0)
_pmod1a, _pmod1b = partial(pmod_pins, 0, "PMOD1A"), partial(pmod_pins, 1, "PMOD1B")
# The snap-off section occupies PMOD2, so only what has no room elsewhere goes there.
_pmod2 = partial(pmod_pins, 2, "PMOD2")

ICEBREAKER = Board(
    name="icebreaker",
    title="iCEBreaker",
    family=ICE40,
    fpgas={"up5k": Fpga(ICEBreakerPlatform, DEFAULT_WORDS)},
    clock_hz=24_000_000,
    clocking=doubled_on_ice40,
    ad7606=_pmod1a(*TOP_ROW, *BOTTOM_ROW),
    frstdata=_pmod1b(3, 4),
    pmod_ad1=(
        _pmod1a(*TOP_ROW),
        _pmod1a(*BOTTOM_ROW),
        _pmod1b(*TOP_ROW),
        # These two share CS and SCLK with the first two.
        (*_pmod1a(1), *_pmod2(3, 4), *_pmod1a(4)),
        (*_pmod1a(7), *_pmod2(8, 2), *_pmod1a(10)),
    ),
    contacts=Contacts(*_pmod1b(*BOTTOM_ROW)),
    heartbeat=_pmod2(7)[0],
    rs485=_pmod2(2, 3, 4),
    link={"ad7606": _pmod1b(1, 2), "pmod-ad1": _pmod2(9, 10)},
    spare=(*_pmod1b(1, 2, 4, 3), *_pmod2(9, 10, 4, 3, 2, 8), *_pmod1a(9, 8)),
    # The main board's LEDs are active low, so they stay dark while the pins are pulled up.
    leds=(
        _stock("led_r", label="red LED on the main board"),
        _stock("led_g", label="green LED on the main board"),
        Pin("pmod_2:1", "green LED on the snap-off section"),
    ),
    button=_stock("button", label="button on the main board"),
    uart=(_stock("uart", 0, "rx"), _stock("uart", 0, "tx")),
    flash=Flash(_flash("cs"), _flash("clk"), _flash("copi"), _flash("cipo")),
    held_high=(_flash("wp"), _flash("hold")),
    programmers=(("iceprog",), ("openFPGALoader", "--board", "ice40_generic", "--verify")),
    usb_socket="its USB socket",
)
