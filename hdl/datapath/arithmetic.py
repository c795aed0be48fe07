"""The shared adder and multiplier. Both saturate."""

from collections.abc import Collection
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...reference.formats import PRODUCT_SHIFTS, WORD_BITS
from .operations import Kind

WORD = signed(WORD_BITS)
HALF = WORD_BITS // 2


def overflows(value: Value, bits: int) -> Value:
    high = value[bits - 1 :]
    return high.any() & ~high.all()


def limit(negative: Value, bits: int) -> Value:
    return Cat((~negative).replicate(bits - 1), negative)


def saturated(value: Value, bits: int) -> Value:
    return Mux(overflows(value, bits), limit(value[-1], bits), value[:bits]).as_signed()


class Adder(wiring.Component):
    """Sum, difference, and every choice between two words. It has no registers."""

    kind: Any
    a: Signal
    b: Signal
    condition: Signal
    result: Signal
    less: Signal

    def __init__(self) -> None:
        ports = {"kind": In(Kind), "a": In(WORD), "b": In(WORD), "condition": In(1)}
        super().__init__(ports | {"result": Out(WORD), "less": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        subtract, choose, choose_a = Signal(), Signal(), Signal()
        total = Signal(signed(WORD_BITS + 1))
        # The extra low bit carries the one that completes a negation.
        addend = self.b.as_unsigned() ^ subtract.replicate(WORD_BITS)
        m.d.comb += [
            subtract.eq(self.kind != Kind.ADD),
            total.eq((Cat(1, self.a).as_signed() + Cat(subtract, addend).as_signed())[1:]),
            self.less.eq(total[-1]),
            self.result.eq(Mux(choose, Mux(choose_a, self.a, self.b), saturated(total, WORD_BITS))),
        ]
        with m.Switch(self.kind):
            for kind, takes_a in (Kind.MINIMUM, self.less), (Kind.MAXIMUM, ~self.less), (Kind.SELECT, self.condition):
                with m.Case(kind):
                    m.d.comb += [choose.eq(1), choose_a.eq(takes_a)]
            with m.Case(Kind.ABSOLUTE):  # `a` is zero
                m.d.comb += choose.eq(~self.b[-1])
        return m


class Multiplier(wiring.Component):
    """`result` is the product of the operands of two clocks ago, shifted by PRODUCT_SHIFTS[`shift`].

    Each of the four 16-bit products has registers on both sides, so that it is one DSP block with honest timing.
    """

    a: Signal
    b: Signal
    shift: Signal
    result: Signal

    def __init__(self, shifts: Collection[int] = range(len(PRODUCT_SHIFTS))) -> None:
        self._shifts = sorted(shifts)
        ports = {"a": In(WORD), "b": In(WORD), "shift": In(range(len(PRODUCT_SHIFTS)))}
        super().__init__(ports | {"result": Out(WORD)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def registered(value: Value, name: str) -> Signal:
            register = Signal(value.shape(), name=name, reset_less=True)
            m.d.sync += register.eq(value)
            return register

        def halves(value: Value, name: str) -> tuple[Value, Value]:
            return registered(value[:HALF], f"{name}_low"), registered(value[HALF:].as_signed(), f"{name}_high")

        def mixed_product(high: Value, low: Value, name: str) -> Value:
            # Signed times unsigned would need 17 bits. Read `low` as signed, and add what that loses.
            lost = registered(Mux(low[-1], high, 0), f"{name}_lost")
            product = registered(high * low.as_signed(), name)
            return Cat(product[:HALF], (product[HALF:] + lost)[:HALF]).as_signed()

        (a_low, a_high), (b_low, b_high) = halves(self.a, "a"), halves(self.b, "b")
        low, high = registered(a_low * b_low, "low"), registered(a_high * b_high, "high")
        middle = mixed_product(a_high, b_low, "middle_a") + mixed_product(b_high, a_low, "middle_b")
        product = Signal(signed(2 * WORD_BITS))
        m.d.comb += product.eq(Cat(low[:HALF], Cat(low[HALF:], high).as_signed() + middle))

        shifted, too_large = Signal(WORD_BITS), Signal()
        with m.Switch(self.shift):
            for index in self._shifts:
                with m.Default() if index == self._shifts[-1] else m.Case(index):
                    value = product[PRODUCT_SHIFTS[index] :]
                    m.d.comb += [shifted.eq(value), too_large.eq(overflows(value, WORD_BITS))]
        m.d.comb += self.result.eq(Mux(too_large, limit(product[-1], WORD_BITS), shifted))
        return m
