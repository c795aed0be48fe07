"""The top level's pins, as they reach the toolchain."""

import re
from pathlib import Path

import pytest

from twinline.boards import BOARDS
from twinline.boards.top import Top, recorder_words
from twinline.device_formats.recording import RecorderLayout
from twinline.host.settings_file import load_settings


def example(name):
    return load_settings(Path(__file__).parents[2] / "examples" / name / "relay.toml", [])


def constraints(board, element, adc, suffix):
    fpga = BOARDS[board].fpga_name(None)
    top = Top(BOARDS[board], fpga, example(element), adc)
    return BOARDS[board].fpgas[fpga].platform().prepare(top).files[f"top{suffix}"]


def test_five_modules_share_the_icebreakers_control_pins():
    pins = re.findall(r"set_io ([a-z_]+)\d*_at_\S+ (\d+)", constraints("icebreaker", "distance", "pmod-ad1", ".pcf"))
    ports = [port for port, _ in pins]
    assert [ports.count(port) for port in ("adc_dout", "adc_cs_n", "adc_sclk", "link_tx")] == [9, 3, 3, 0]
    assert len({pin for _, pin in pins}) == len(pins)


def test_the_link_has_pins_and_the_ecp5_leaves_its_flash_clock_alone():
    text = constraints("ecpix5", "line_differential", "ad7606", ".lpf")
    sites = dict(re.findall(r'LOCATE COMP "([a-z_]+)\d*_at_\S+" SITE "(\w+)"', text))
    assert (sites["link_tx"], sites["link_rx"]) == ("D14", "B14") and "flash_sclk" not in sites
    assert re.search(r'IOBUF PORT "link_rx\S+ IO_TYPE=LVCMOS33 PULLMODE=UP', text)


@pytest.mark.parametrize(("room", "seconds"), [(1_000_000, (1, 1.1)), (32_768, (0.4, 0.8)), (0, (0.15, 0.2))])
def test_the_recorder_shrinks_to_the_room_but_never_vanishes(room, seconds):
    settings = example("transverse")
    frames = RecorderLayout.within(settings, recorder_words(settings, room)).record_frames(50)
    assert seconds[0] <= frames / 4000 <= seconds[1]
