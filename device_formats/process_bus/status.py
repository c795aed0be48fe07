"""The page of input registers that only a build with `--adc sv` has. Any other refuses its addresses."""

from collections.abc import Sequence
from typing import NamedTuple

from ...reference.process_bus.plan import COUNTERS
from ..register_map import Register

ADDRESS = 0x9000
# The first registers. Streams and GOOSE sources have a bit each, in the order of the settings.
STATES = {
    "counters": "How many counters there are",
    "streams": "The streams that the relay subscribes to",
    "good_streams": "Those whose latest sample came in time, with good quality",
    "goose_sources": "The GOOSE sources that the relay subscribes to",
    "live_goose_sources": "Those that are within their timeAllowedToLive",
}
# From here on, each counter has two registers, high word first. They count from power-up, and wrap.
FIRST_COUNTER = 8
REGISTERS = FIRST_COUNTER + 2 * len(COUNTERS)


def declared() -> list[Register]:
    states = [Register(name, ADDRESS + n, help) for n, (name, help) in enumerate(STATES.items())]
    first = ADDRESS + FIRST_COUNTER
    return states + [Register(name, first + 2 * n, help, 2) for n, (name, help) in enumerate(COUNTERS.items())]


class BusStatus(NamedTuple):
    """Whether each stream is good, whether each GOOSE source is alive, and the counters by name."""

    streams: list[bool]
    goose_sources: list[bool]
    counters: dict[str, int]


def decode(registers: Sequence[int]) -> BusStatus:
    state, words = dict(zip(STATES, registers, strict=False)), registers[FIRST_COUNTER:]
    counts = [high << 16 | low for high, low in zip(words[::2], words[1::2], strict=True)][: state["counters"]]

    def bits(which: str, among: str) -> list[bool]:
        return [bool(state[which] >> bit & 1) for bit in range(state[among].bit_length())]

    return BusStatus(
        bits("good_streams", "streams"),
        bits("live_goose_sources", "goose_sources"),
        dict(zip(COUNTERS, counts, strict=False)),
    )
