"""The two lines take turns at one set of arithmetic. Its model is `reference.distance.turns`."""

from collections.abc import Callable

from amaranth import Cat, Mux, Signal, Value

from ..datapath import Word
from ..element import Context


class Turns:
    """Line 1 has the even samples, and line 2 the odd ones."""

    def __init__(self, context: Context) -> None:
        self._datapath, self._logic = context.datapath, context.logic
        self.second = context.front.cycle.position[0]

    def in_turn(self, first: Word, second: Word) -> Word:
        return self._datapath.select(self.second, second, first)

    def words_of_lines(self, word: Word) -> tuple[Word, Word]:
        return self.in_turn(word, word.previous()), self.in_turn(word.previous(), word)

    def bits_of_lines(self, bits: Value) -> tuple[Value, Value]:
        other = self._logic.last_sample(bits)
        return Mux(self.second, other, bits), Mux(self.second, bits, other)

    def recurring(self, update: Callable[[Word], Word]) -> Word:
        """`update` of what it gave at this line's last turn, which is zero at first."""
        earlier = self._datapath.state()
        word = update(earlier)
        earlier.keep(word.previous())
        return word

    def held(self, bits: Value, taken: Value) -> Value:
        """Each bit as it was at the line's latest turn at which it was `taken`."""
        earlier = Signal(len(bits))
        now = self._logic.named("held", Cat(map(Mux, taken, bits, earlier)))
        self._logic.keep(earlier, self._logic.last_sample(now))
        return now

    def count(self, counting: Value, clearing: Value) -> Word:
        """The line's turns that were `counting`, since the latest that was `clearing` instead."""
        select = self._datapath.select
        return self.recurring(lambda turns: select(counting, turns + 1, select(clearing, 0, turns)))

    def repeated(self, bit: Value, turns: int) -> Value:
        """`bit` has held at each of the line's last `turns` turns."""
        if turns == 1:
            return bit
        return bit & self._logic.last_sample(self._logic.last_sample(self.repeated(bit, turns - 1)))

    def tally(self, step: Word) -> Word:
        """The sum of the line's steps, which stops at zero on the way down."""
        return self.recurring(lambda total: (total + step).max(0))
