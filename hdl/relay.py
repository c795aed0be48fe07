"""The protection core: samples in, trips out. Its model is `reference.relay.run_model`."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from amaranth import Cat, Const, Fragment, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..reference import catalog, signals
from ..reference.element import Element
from ..reference.formats import START_UP_SAMPLES
from ..reference.settings import Settings
from .datapath import Datapath, Word
from .datapath.pipeline import SAMPLE, SETTING, Pipeline, measurement_port
from .element import Context, build_element
from .front_end import FrontEnd
from .logic import Logic, each_phase
from .trip_latch import TripLatch

LINES = (1, 2)


class RelayCore(wiring.Component):
    """The chosen elements on one front end. docs/architecture.md describes the ports.

    `defaults` are the settings at power-up; without them, write every register before the first sample. `spram` puts
    the sample history into an iCE40 UltraPlus SPRAM.
    """

    samples: Any
    settings: Any
    block: Signal
    reset_latches: Signal
    trip: Signal
    logic: Signal
    measurement: Any
    done: Signal

    def __init__(
        self, elements: Iterable[Element | str], defaults: Settings | None = None, *, spram: bool = False
    ) -> None:
        self.elements = catalog.elements(each if isinstance(each, str) else each.name for each in elements)
        self.channels = signals.input_channels(self.elements)
        self.flag_names = signals.flag_names(self.elements)
        self.measurement_indices = signals.measurement_indices(self.elements)
        self._registers = defaults.registers() if defaults else {}
        self._spram = spram
        super().__init__(
            {
                "samples": In(stream.Signature(SAMPLE)),
                "settings": In(stream.Signature(SETTING)),
                "block": In(1),
                "reset_latches": In(1),
                "trip": Out(len(LINES)),
                "logic": Out(len(self.flag_names)),
                "measurement": Out(measurement_port(len(signals.measurements(self.elements)))),
                "done": Out(1),
            }
        )

    def flag(self, name: str) -> Value:
        """One bit of `logic`, such as "transverse.trip1.a"."""
        return self.logic[self.flag_names.index(name)]

    @cached_property
    def clocks_per_sample(self) -> int:
        """From the clock that takes the last sample to the clock of `done`, when `trip` and `logic` are new."""
        module, pipeline = self._build()
        # Amaranth warns of parts that are never elaborated.
        Fragment.get(module, None)
        self._MustUse__silence = True
        return pipeline.clocks + 1

    def elaborate(self, platform: Any) -> Module:
        return self._build()[0]

    def _build(self) -> tuple[Module, Pipeline]:
        m = Module()
        datapath = Datapath()
        m.submodules.front_end = shared = Logic(datapath)
        front = FrontEnd(datapath, shared, self.channels)
        m.submodules.start_up = start_up = Logic(datapath)
        ready = start_up.sustained(Const(1), START_UP_SAMPLES + 1)
        values: dict[str, Word | Value] = {"ready": ready}
        for group in signals.groups_of(self.elements):
            values[f"{group}.rms"] = front[group].rms
            values[f"{group}.magnitude"], values[f"{group}.angle"] = front[group].polar

        blocked, resetting = self._controls(m)
        latches: dict[str, Value] = {}
        for element in self.elements:
            m.submodules[element.name] = logic = Logic(datapath)
            stuck = {f"{group}.stuck": front[group].stuck for group in signals.supervised_groups([element])}
            enabled = logic.named("enabled", ready & ~blocked & ~Cat(stuck.values()).any())
            outputs = build_element(element.name, Context(datapath, logic, front, ready, enabled, resetting))
            values |= stuck | {f"{element.name}.{name}": value for name, value in outputs.items()}
            for line in element.lines:
                m.submodules[f"{element.name}_trip{line}"] = latch = TripLatch()
                m.d.comb += [
                    latch.step.eq(datapath.step),
                    latch.operate.eq(each_phase(_bits(outputs[f"operate{line}"]))),
                    latch.enabled.eq(enabled & ~self.block),
                    # While blocked there may be no samples, and so no step to wait for.
                    latch.reset.eq(datapath.step & resetting | self.block & self.reset_latches),
                ]
                latches[f"{element.name}.trip{line}"] = latch.phases
        for line in LINES:
            tripped = Cat(phases for name, phases in latches.items() if name.endswith(f".trip{line}")).any()
            m.d.comb += self.trip[line - 1].eq(tripped)
        latches |= {f"trip{line}": self.trip[line - 1] for line in LINES}

        held: list[Value] = []
        for flag in signals.flags(self.elements):
            if flag.name in latches:
                held.append(latches[flag.name])
                continue
            value = _bits(values[flag.name])
            if len(value) not in (1, len(flag.trace_names)):
                raise ValueError(f"the flag {flag.name} has {len(value)} bits")
            held.append(shared.last_sample(each_phase(value) if flag.per_phase else value))
        m.d.comb += self.logic.eq(Cat(held))
        m.d.sync += self.done.eq(datapath.step)

        for position, measurement in enumerate(signals.measurements(self.elements)):
            word = values[measurement.name]
            datapath.publish(word if isinstance(word, Word) else datapath.read(word), position)
        m.submodules.pipeline = pipeline = Pipeline(datapath, self._registers, spram=self._spram)
        for port in ("samples", "settings", "measurement"):
            wiring.connect(m, wiring.flipped(getattr(self, port)), getattr(pipeline, port))
        return m, pipeline

    def _controls(self, m: Module) -> tuple[Signal, Signal]:
        """`block` and `reset_latches`, held steady through one sample's work. A short reset pulse waits for it."""
        blocked, resetting, pending = (Signal(name=name) for name in ("blocked", "resetting", "pending"))
        m.d.sync += pending.eq(pending | self.reset_latches)
        with m.If(self.samples.valid & self.samples.ready & self.samples.payload.last):
            m.d.sync += [blocked.eq(self.block), resetting.eq(pending | self.reset_latches), pending.eq(0)]
        return blocked, resetting


def _bits(value: Word | Value) -> Value:
    assert isinstance(value, Value), "a flag is an Amaranth value"
    return value
