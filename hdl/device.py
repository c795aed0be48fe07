"""A whole relay: the core with its ADC driver, Modbus server, stored settings, recorder and self-tests."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..device_formats import register_map
from ..device_formats.identity import edition_registers, later_settings
from ..device_formats.recording import DEFAULT_WORDS, RecorderLayout, adc_inputs
from ..device_formats.saved_settings import signature
from ..reference import catalog, signals
from ..reference.device_settings import BAUD, MODBUS_ADDRESS, PARITY
from ..reference.formats import per_phase
from ..reference.line_differential.settings import LINK_ADDRESS, REMOTE_LINK_ADDRESS
from ..reference.schema import Setting
from ..reference.settings import Settings
from .datapath.pipeline import SAMPLE
from .io.ad7606 import AD7606
from .io.adcs import ADCS
from .io.link import Link
from .io.modbus import ModbusServer
from .io.sample_timer import SampleTimer
from .io.spi_flash import FLASH_PINS, FlashPins
from .management.control import Control
from .management.flash_store import FlashStore
from .management.journal import Journal
from .management.lookup import lookup
from .management.meter import Meter
from .management.recorder import Recorder
from .management.registers import Registers
from .management.settings_banks import Copy, SettingsBanks
from .management.supervisor import DataLineWatch, Supervisor
from .relay import LINES, RelayCore


class Device(wiring.Component):
    """Everything between a board's pins. All are active high, except the ADC's and the flash's, which are as named.

    `settings` choose the elements and the ADC's channels (`adc_inputs`), and are the power-up defaults. `adc` is a
    key of ADCS. `spram` uses the SPRAMs of an iCE40 UltraPlus. `recorder_words` is the size of the recorder's memory;
    by default it is three SPRAMs, or without them enough for a second.

    With the line differential element there are two more pins, `link_rx` and `link_tx`, which idle high.

    Sampling starts once the settings are loaded, about 5 ms after reset.
    """

    adc: Any
    flash: FlashPins
    rx: Signal
    tx: Signal
    button: Signal
    write_protect: Signal
    trip: Signal
    healthy: Signal
    link_rx: Signal
    link_tx: Signal

    def __init__(
        self, settings: Settings, adc: str, *, clock_hz: int, spram: bool = False, recorder_words: int | None = None
    ) -> None:
        self.settings = settings
        self.clock_hz = clock_hz
        self.adc_inputs = adc_inputs(settings)
        self.layout = RecorderLayout.within(settings, recorder_words or (DEFAULT_WORDS if spram else None))

        self.timer = SampleTimer(clock_hz)
        self.driver = ADCS[adc](len(self.adc_inputs), clock_hz)
        self.core = RelayCore(settings.elements, settings, spram=spram)
        self.server = ModbusServer(clock_hz)
        self.banks = SettingsBanks(settings, self._identity())
        self.store = FlashStore(signature(settings))
        self.control = Control()
        self.meter = Meter(settings.elements)
        self.journal = Journal(settings.elements)
        self.recorder = Recorder(self.layout, spram=spram)
        self.registers = Registers(
            self.meter.pages, self.journal.pages, self.layout.words, later_settings(settings.element_names)
        )
        self.supervisor = Supervisor()
        self.link = Link(clock_hz, self.core.channels) if "line_differential" in settings.element_names else None
        super().__init__(
            {
                "adc": self.driver.signature.members["pins"],
                "flash": Out(FLASH_PINS),
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "button": In(1),
                "write_protect": In(1),
                "trip": Out(len(LINES)),
                "healthy": Out(1),
                **({"link_rx": In(1, init=1), "link_tx": Out(1, init=1)} if self.link else {}),
            }
        )

    def _identity(self) -> list[int]:
        elements = self.settings.elements
        values = {
            "magic": register_map.MAGIC,
            "version": [register_map.MAP_VERSION],
            "elements": [register_map.element_bits(elements)],
            **edition_registers(elements),
            "event_capacity": [register_map.event_capacity(elements)],
            "blocks": [self.layout.blocks],
            "block_words": [self.layout.block_words],
            "frame_words": [self.layout.frame_words],
            "signature": [signature(self.settings)],
        }
        words = [word for register in register_map.IDENTITY for word in values[register.name]]
        spare = [0] * (register_map.CHANNEL_NAMES.address - len(words))
        return [*words, *spare, *register_map.channel_name_registers(self.settings)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parts = "timer driver core server banks store control meter journal recorder registers supervisor"
        for name in parts.split():
            m.submodules[name] = getattr(self, name)
        sixty_hz = self.in_force(m, catalog.setting("system.frequency_hz"))
        for part in (self.timer, self.journal, self.recorder):
            m.d.comb += part.sixty_hz.eq(sixty_hz)
        for part in (self.store, self.journal, self.supervisor):
            m.d.comb += part.tick.eq(self.timer.tick)
        samples = self._adc_samples(m)
        self._connect_samples(m, self._linked(m, self.link, samples, sixty_hz) if self.link else samples)
        self._connect_settings(m)
        self._connect_modbus(m)
        self._connect_supervision(m)
        return m

    def in_force(self, m: Module, setting: Setting) -> Signal:
        """A register that follows a setting, for logic outside the core."""
        ((_, highest),) = setting.register_limits()
        value = Signal(range(highest + 1), name=setting.key, init=self.settings.registers()[setting.address])
        applied = self.banks.applied
        with m.If(applied.valid & (applied.payload.address == setting.address)):
            m.d.sync += value.eq(applied.payload.value)
        return value

    def _adc_samples(self, m: Module) -> Any:
        """The ADC's words, with the core's channel numbers."""
        wiring.connect(m, wiring.flipped(self.adc), self.driver.pins)
        words, samples = self.driver.samples, stream.Signature(SAMPLE).create()
        m.d.comb += [
            self.driver.start.eq(self.timer.tick & self.store.loaded),
            samples.payload.channel.eq(lookup(words.payload.index, [self.core.channels[x] for x in self.adc_inputs])),
            samples.payload.value.eq(words.payload.value),
            samples.payload.last.eq(words.payload.last),
            samples.valid.eq(words.valid),
            words.ready.eq(samples.ready),
        ]
        return samples

    def _linked(self, m: Module, link: Link, samples: Any, sixty_hz: Signal) -> Any:
        """The ADC's words, followed by the far end's."""
        m.submodules.link = link
        wiring.connect(m, samples, link.local)
        m.d.comb += [
            link.tick.eq(self.timer.tick),
            link.sixty_hz.eq(sixty_hz),
            self.timer.trim.eq(link.trim),
            link.address.eq(self.in_force(m, LINK_ADDRESS)),
            link.remote_address.eq(self.in_force(m, REMOTE_LINK_ADDRESS)),
            link.trip.eq(Cat(map(self.core.flag, per_phase("line_differential.trip_sent")))),
            link.blocked.eq(self.supervisor.blocked),
            link.rx.eq(self.link_rx),
            self.link_tx.eq(link.tx),
        ]
        return link.samples

    def _connect_samples(self, m: Module, samples: Any) -> None:
        """Each word goes to the core and the recorder at once, after the flags of the sample before.

        `samples` must carry `recorded_inputs`, in that order.
        """
        core, journal, recorder, meter = self.core, self.journal, self.recorder, self.meter
        wanted = core.samples.ready & ~journal.in_frame
        m.d.comb += [
            samples.ready.eq(wanted & recorder.words.ready),
            core.samples.payload.eq(samples.payload),
            core.samples.valid.eq(samples.valid & samples.ready),
            recorder.words.payload.eq(Mux(journal.words.valid, journal.words.payload, samples.payload.value)),
            recorder.words.valid.eq(journal.words.valid | samples.valid & wanted),
            journal.words.ready.eq(recorder.words.ready),
            journal.sample_done.eq(core.done),
            journal.triggering.eq(recorder.triggering),
            journal.ring_position.eq(recorder.position),
            recorder.frame_end.eq(journal.frame_end),
            recorder.trip.eq(core.trip),
            meter.index.eq(core.measurement.index),
            meter.value.eq(core.measurement.value),
            meter.valid.eq(core.measurement.valid),
        ]

    def _connect_settings(self, m: Module) -> None:
        banks, store, control = self.banks, self.store, self.control
        wiring.connect(m, wiring.flipped(self.flash), store.pins)
        wiring.connect(m, store.banks, banks.flash)
        wiring.connect(m, banks.applied, self.core.settings)
        # The store copies until it has loaded, and only commands do so afterwards.
        with m.If(store.loaded):
            wiring.connect(m, control.copy, banks.copy)
        with m.Else():
            wiring.connect(m, store.copy, banks.copy)
        applying = control.copy.valid & (control.copy.payload == Copy.APPLY)
        m.d.comb += [store.save.eq(control.save), store.changed.eq(applying), self.supervisor.applying.eq(applying)]

    def _connect_modbus(self, m: Module) -> None:
        server, registers, control = self.server, self.registers, self.control
        wiring.connect(m, server.bus, registers.bus)
        wiring.connect(m, registers.banks, self.banks.modbus)
        wiring.connect(m, registers.meter, self.meter.port)
        wiring.connect(m, registers.journal, self.journal.port)
        wiring.connect(m, registers.recorder, self.recorder.port)
        m.d.comb += [
            server.rx.eq(self.rx),
            self.tx.eq(server.tx),
            server.unit.eq(self.in_force(m, MODBUS_ADDRESS)),
            server.baud.eq(self.in_force(m, BAUD)),
            server.parity.eq(self.in_force(m, PARITY)),
            server.enable.eq(self.store.loaded),
            self.meter.freeze.eq(server.reading),
            self.journal.freeze.eq(server.reading),
            registers.unlocked.eq(control.unlocked),
            registers.protected.eq(control.protected),
            registers.saving.eq(self.store.saving),
            control.value.eq(server.bus.value),
            control.write_unlock.eq(registers.write_unlock),
            control.write_command.eq(registers.write_command),
            control.written.eq(registers.written),
            control.replying.eq(server.busy),
            control.second.eq(self.journal.second),
            control.protect_pin.eq(self.write_protect),
            self.recorder.trigger.eq(control.trigger),
        ]

    def _connect_supervision(self, m: Module) -> None:
        core, supervisor, store, recorder = self.core, self.supervisor, self.store, self.recorder
        stuck_flags = map(signals.stuck_flag, signals.supervised_groups(core.elements))
        stuck = Cat(core.flag(name) for flag in stuck_flags for name in flag.trace_names)
        flags: dict[str, Value] = {
            "adc_stuck": self._data_line_stuck(m),
            "bad_settings": store.damaged & store.loaded,
            "unlocked": self.control.unlocked,
            "write_protected": self.control.protected,
            "saved": store.saved,
            "saving": store.saving,
            "save_failed": store.failed,
            "recording": recorder.recording,
            **{f"record_{name}": getattr(recorder, name) for name in ("present", "side", "wrapped", "held")},
            **{name: getattr(supervisor, name) for name in Supervisor.FLAGS},
            **{name: core.flag(name) for name in core.flag_names},
        }
        declared = register_map.flag_registers(core.elements)
        flags["alarm"] = Cat(flags[each.name] for each in declared if each.flag.alarm).any()
        trip = Signal.like(self.trip)
        m.d.sync += trip.eq(core.trip)
        m.d.comb += [
            supervisor.sample_done.eq(core.done),
            supervisor.started.eq(core.flag("ready")),
            supervisor.silent.eq(self.driver.silent),
            supervisor.lost.eq(self.driver.overrun),
            supervisor.failure.eq(stuck.any() | flags["adc_stuck"] | flags["bad_settings"]),
            supervisor.button.eq(self.button),
            supervisor.reset.eq(self.control.reset),
            core.block.eq(supervisor.blocked),
            core.reset_latches.eq(supervisor.latch_reset),
            self.journal.flags.eq(Cat(flags[each.name] for each in declared)),
            # These drop with the reset itself, even if the clock has stopped.
            Cat(self.trip, self.healthy).eq(Mux(ResetSignal(allow_reset_less=True), 0, Cat(trip, supervisor.healthy))),
        ]

    def _data_line_stuck(self, m: Module) -> Value:
        """The Pmod AD1 needs no watch: its frame shows an open line, and a shorted one reads as a stuck channel."""
        if not isinstance(self.driver, AD7606):
            return Const(0)
        m.submodules.data_line = watch = DataLineWatch()
        words = self.driver.samples
        m.d.comb += [
            watch.word.eq(words.payload.value),
            watch.valid.eq(words.valid),
            watch.second.eq(self.journal.second),
        ]
        return watch.stuck
