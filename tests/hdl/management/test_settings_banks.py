"""A bit that flips in the settings in force."""

import pytest
from amaranth import Module
from amaranth.lib import wiring

from tests.datapath_bench import simulate
from tests.device_bench import RATIO, SETTINGS
from twinline.device_formats.register_map import Command, default_registers
from twinline.hdl.management.control import Control
from twinline.hdl.management.in_force import in_force
from twinline.hdl.management.settings_banks import Bank, SettingsBanks
from twinline.reference.device_settings import MODBUS_ADDRESS

A_ROUND = 4 * 128  # clocks in which a copy ends, or the checks cover the bank


@pytest.mark.parametrize(("address", "bit", "staged_too"), [(0, 0, False), (127, 15, False), (RATIO, 7, True)])
def test_it_is_noticed_and_mended_from_a_sound_staged_set(address, bit, staged_too):
    m = Module()
    m.submodules.banks, m.submodules.control = banks, control = SettingsBanks(SETTINGS, []), Control()
    wiring.connect(m, control.copy, banks.copy)
    m.d.comb += [control.corrupt.eq(banks.corrupt), banks.core.ready.eq(1)]
    unit = in_force(m, banks.applied, SETTINGS, MODBUS_ADDRESS)
    active, staged = (banks.memory.data[128 * bank + address] for bank in (Bank.ACTIVE, Bank.STAGED))

    async def bench(ctx):
        async def pulse(signal):
            ctx.set(signal, 1)
            await ctx.tick()
            ctx.set(signal, 0)
            await ctx.tick().repeat(A_ROUND)

        for command in (Command.DEFAULTS, Command.APPLY):
            ctx.set(control.value, command)
            await pulse(control.write_command)
        ctx.set(banks.check, 1)
        ctx.set(unit, 77)
        await ctx.tick().repeat(2 * A_ROUND)
        assert (ctx.get(banks.corrupt), ctx.get(unit)) == (0, 1)

        for word in (active, staged)[: 1 + staged_too]:
            ctx.set(word, ctx.get(word) ^ 1 << bit)
        await ctx.tick().repeat(2 * A_ROUND)
        assert ctx.get(banks.corrupt)
        await pulse(control.second)
        await ctx.tick().repeat(A_ROUND)
        assert ctx.get(banks.corrupt) == staged_too
        assert (ctx.get(active) == default_registers(SETTINGS)[address]) != staged_too

    simulate(m, bench)
