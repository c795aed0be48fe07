"""What takes too long on a whole board: the lock's time limit, the clock's seconds, and the tables in logic."""

import random

import pytest
from amaranth import Module, Signal

from tests.datapath_bench import simulate
from twinline.device_formats.register_map import FRACTIONS_PER_SECOND, UNLOCK_KEY, UNLOCK_SECONDS
from twinline.hdl.management.control import Control
from twinline.hdl.management.lookup import Pages, lookup
from twinline.hdl.management.settings_banks import Copy


async def pulse(ctx, *signals, clocks=1):
    for signal in signals:
        ctx.set(signal, 1)
    await ctx.tick().repeat(clocks)
    for signal in signals:
        ctx.set(signal, 0)


def test_the_lock_closes_a_minute_after_the_last_write_and_discards_the_staged_set():
    control = Control()

    async def bench(ctx):
        ctx.set(control.value, UNLOCK_KEY)
        ctx.set(control.copy.ready, 1)
        await pulse(ctx, control.write_unlock, control.written)
        for _ in range(2):
            await pulse(ctx, control.written)
            await pulse(ctx, control.second, clocks=UNLOCK_SECONDS - 1)
            await ctx.tick().repeat(3)
            assert ctx.get(control.unlocked) and not ctx.get(control.copy.valid)
        await pulse(ctx, control.second)
        await ctx.tick().repeat(2)
        assert not ctx.get(control.unlocked)
        assert ctx.get(control.copy.valid) and ctx.get(control.copy.payload) == Copy.REVERT

    simulate(control, bench)


def test_the_clock_keeps_time_across_a_change_of_frequency():
    clock = Clock()

    async def bench(ctx):
        for sixty_hz, samples, expected_s in ((0, 4000, 1), (1, 4800, 2), (1, 1200, 2.25), (0, 3400, 3.1)):
            ctx.set(clock.sixty_hz, sixty_hz)
            await pulse(ctx, clock.advance, clocks=samples)
            assert ctx.get(clock.seconds) + ctx.get(clock.fraction) / FRACTIONS_PER_SECOND == expected_s

    simulate(clock, bench)


@pytest.mark.parametrize("length", [1, 2, 31, 33, 65, 96, 270])
def test_lookup_gives_every_entry(length):
    dice = random.Random(length)
    table = [0x1000 + dice.randrange(64) for _ in range(length)]
    index = Signal(range(length))

    async def bench(ctx):
        found = lookup(index, table)
        for number, entry in enumerate(table):
            ctx.set(index, number)
            assert ctx.get(found) == entry

    simulate(Module(), bench, clocked=False)


def test_pages_are_packed_without_overlap():
    addresses = [0x1005, 0x1100, 0x1281, 0x14FF, 0x2000, 0x2380]
    pages, address = Pages(addresses), Signal(17)

    async def bench(ctx):
        for place, value in enumerate(addresses):
            ctx.set(address, value)
            assert ctx.get(pages.has(address))
            assert ctx.get(pages.place_of(address)) == pages.place(value) == 128 * place + value % 128
        for value in (0, 0x1080, 0x11005):
            ctx.set(address, value)
            assert not ctx.get(pages.has(address))

    simulate(Module(), bench, clocked=False)
