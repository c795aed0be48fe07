"""A comparison for counters that costs less logic than `==`."""

from amaranth import Cat, Value


def reached(counter: Value, count: int) -> Value:
    """First true when a counter that rises by one from zero is at `count`. It looks only at the bits that are set."""
    return Cat(counter[bit] for bit in range(count.bit_length()) if count >> bit & 1).all()
