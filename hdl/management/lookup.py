"""Small constant tables in logic, and memories that hold only the pages of the Modbus map that a build uses."""

from collections.abc import Iterable, Sequence

from amaranth import Cat, Const, Mux, Value
from amaranth.utils import ceil_log2, exact_log2

from ...device_formats.register_map import PAGE

PAGE_BITS = exact_log2(PAGE)


def lookup(index: Value, table: Sequence[int]) -> Value:
    """`table[index]`, one bit at a time so that synthesis does not spend a block RAM on it."""
    return Cat(_plane(index, [entry >> bit & 1 for entry in table]) for bit in range(max(table).bit_length()))


def _plane(index: Value, bits: Sequence[int]) -> Value:
    if len(set(bits)) == 1:
        return Const(bits[0], 1)
    top = ceil_log2(len(bits)) - 1
    if len(bits) > 32:  # simulators are slow with constants wider than a machine word
        return Mux(index[top], _plane(index, bits[1 << top :]), _plane(index, bits[: 1 << top]))
    return Const(sum(bit << n for n, bit in enumerate(bits)), len(bits)).bit_select(index[: top + 1], 1)


class Pages:
    """The pages that hold `addresses`, packed one after another.

    `mirrors` show some of them again, at addresses that differ only in a bit which none of the pages has.
    """

    def __init__(self, addresses: Iterable[int], mirrors: Iterable[int] = ()) -> None:
        self._numbers = sorted({address // PAGE for address in addresses})
        self._mirrors = sorted({address // PAGE for address in mirrors})
        self.words = len(self._numbers) * PAGE

    def has(self, address: Value) -> Value:
        return address[PAGE_BITS:].matches(*self._numbers, *self._mirrors)

    def place(self, address: int) -> int:
        return self._numbers.index(address // PAGE) * PAGE + address % PAGE

    def place_of(self, address: Value) -> Value:
        """`place`, for an address that is in one of the pages. Only the bits that tell them apart are decoded."""
        telling = [bit for bit in range(len(address)) if len({number >> bit & 1 for number in self._numbers}) > 1]
        table = [0] * (1 << len(telling))
        for place, number in enumerate(self._numbers):
            table[sum((number >> bit & 1) << n for n, bit in enumerate(telling))] = place
        return Cat(address[:PAGE_BITS], lookup(Cat(address[PAGE_BITS + bit] for bit in telling), table))
