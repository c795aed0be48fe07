"""How settings lie in the flash: two slots of big-endian words, each the registers, a header, a CRC and a signature."""

import binascii
import struct
from collections.abc import Sequence

from ..reference.formats import REGISTER_COUNT, REGISTER_MAX
from ..reference.settings import Settings
from .register_map import default_registers, element_bits, register_limits

FORMAT_VERSION = 1
# Above any bitstream, and far enough apart for flashes that erase 256 KiB at a time.
SLOT_ADDRESSES = (0x700000, 0x740000)
HEADER_WORD = REGISTER_COUNT  # the version in its high byte, and a sequence number in its low bits
CRC_WORD = HEADER_WORD + 1  # CRC-16/IBM-3740 of the words before it
SIGNATURE_WORD = CRC_WORD + 1  # written last and cleared first, so that it marks a complete set
SEQUENCE_BITS = 2


def _packed(words: Sequence[int]) -> bytes:
    return struct.pack(f">{len(words)}H", *words)


def _crc(words: Sequence[int]) -> int:
    return binascii.crc_hqx(_packed(words), REGISTER_MAX)


def signature(build: Settings) -> int:
    """Ties a saved set to its build, so that a bitstream with other defaults starts with those.

    It is never all zeros or all ones, which a cleared and an erased word are.
    """
    limits = (limit for pair in register_limits(build) for limit in pair)
    return _crc([FORMAT_VERSION, element_bits(build.elements), *default_registers(build), *limits]) % 0xFFFE + 1


def slot_image(build: Settings, registers: Sequence[int], sequence: int) -> bytes:
    """What a save of `registers` leaves in a slot."""
    words = [*registers, FORMAT_VERSION << 8 | sequence % (1 << SEQUENCE_BITS)]
    return _packed([*words, _crc(words), signature(build)])
