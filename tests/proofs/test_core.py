"""Proofs on the whole transverse core. Every input is free, and so is the outcome of every comparison."""

import pytest
from amaranth import Cat, Fragment, Module, Mux, Signal
from amaranth.hdl import Assert

from tests.mutation import mutated
from tests.proofs.prover import inner_signal, prove
from twinline.hdl import relay, scheme
from twinline.hdl.datapath import pipeline
from twinline.hdl.transverse import element as transverse
from twinline.reference import catalog
from twinline.reference.formats import START_UP_SAMPLES, per_phase

pytestmark = pytest.mark.slow

# At 60 Hz and 12 MHz.
CLOCKS_A_SAMPLE = 2500


class Proof:
    def __init__(self, monkeypatch):
        comparison = Signal()

        class AnyComparison(pipeline.Adder):
            """With this in place nothing depends on the arithmetic, and Yosys removes it."""

            def elaborate(self, platform):
                m = Module()
                m.d.comb += self.less.eq(comparison)
                return m

        monkeypatch.setattr(pipeline, "Adder", AnyComparison)
        self.core = core = relay.RelayCore(["transverse"])
        self.m = Module()
        self.m.submodules.core = self.fragment = Fragment.get(core, None)
        streams = (
            core.samples.valid,
            core.samples.payload.as_value(),
            core.settings.valid,
            core.settings.payload.as_value(),
        )
        self.inputs = [comparison, *streams, core.block, core.reset_latches]
        self.latches = self.flags("transverse.trip1", "transverse.trip2")
        self.new_trips = self.latches & ~self.past(self.latches)

    def flags(self, *names):
        return Cat(self.core.flag(each) for name in names for each in per_phase(name))

    def past(self, value):
        earlier = Signal(len(value))
        self.m.d.sync += earlier.eq(value)
        return earlier

    def holds(self, condition, when=1):
        with self.m.If(when):
            self.m.d.comb += Assert(condition)


def no_trip_while_blocked(proof):
    proof.holds(proof.new_trips == 0, when=proof.past(proof.core.block))
    proof.holds(proof.core.trip == Cat(proof.latches[:3].any(), proof.latches[3:].any()))


def no_trip_while_starting_up(proof):
    samples, step = Signal(range(START_UP_SAMPLES + 2)), inner_signal(proof.fragment, "pipeline", "sequencer", "step")
    proof.m.d.sync += samples.eq(samples + (step & (samples <= START_UP_SAMPLES)))
    proof.holds(proof.latches == 0, when=samples <= START_UP_SAMPLES)
    # For the induction: the start-up timer counts samples, up to its carry.
    timer = inner_signal(proof.fragment, "start_up", "run")
    proof.holds(timer == timer.init + Mux(samples > START_UP_SAMPLES, START_UP_SAMPLES, samples))


def no_trip_while_out_of_service(proof):
    flag, patent = proof.core.flag, Signal(reset_less=True)
    setting, mode = proof.core.settings, catalog.setting("transverse.mode")
    with proof.m.If(setting.valid & setting.ready & (setting.payload.address == mode.address)):
        proof.m.d.sync += patent.eq(setting.payload.value[0])
    proof.holds(patent == inner_signal(proof.fragment, "pipeline", "kept"))
    proof.holds(proof.new_trips == 0, when=proof.flags("line1.stuck", "line2.stuck").any())
    usable = flag("transverse.paired") & ~flag("transverse.dead_channel1") & ~flag("transverse.dead_channel2")
    proof.holds(proof.new_trips == 0, when=~proof.past(patent) & ~usable)
    other_line_above = proof.flags("transverse.i2_above", "transverse.i1_above")
    proof.holds(proof.new_trips & ~other_line_above == 0, when=proof.past(patent))


def a_latch_holds_until_reset(proof):
    core, asked, answering = proof.core, Signal(), Signal()
    proof.m.d.sync += asked.eq(asked | core.reset_latches)
    with proof.m.If(core.samples.valid & core.samples.ready & core.samples.payload.last):
        proof.m.d.sync += [answering.eq(asked | core.reset_latches), asked.eq(0)]
    dropped = proof.past(proof.latches) & ~proof.latches
    proof.holds(dropped == 0, when=~proof.past(core.reset_latches | answering))
    proof.holds(asked == inner_signal(proof.fragment, "pending"))
    proof.holds(answering == inner_signal(proof.fragment, "resetting"))


def work_ends_before_the_next_sample(proof):
    core, elapsed, stated = proof.core, Signal(12), proof.core.clocks_per_sample
    taken = core.samples.valid & core.samples.ready & core.samples.payload.last
    proof.m.d.sync += elapsed.eq(Mux(taken, 1, Mux(core.done | (elapsed == 0), 0, elapsed + 1)))
    proof.holds(elapsed + len(core.channels) < CLOCKS_A_SAMPLE)
    proof.holds(core.done == (elapsed == stated))
    proof.holds(core.samples.ready, when=core.done)
    # For the induction: the sequencer's counters follow the time.
    names = ("running", "clearing", "step", "slot", "lane")
    running, clearing, step, slot, lane = (
        inner_signal(proof.fragment, "pipeline", "sequencer", each) for each in names
    )
    proof.holds((lane < 3) & (running + clearing + step + core.done <= 1))
    proof.holds((elapsed == 3 * slot + lane - 2) & (slot > 0) & (elapsed < stated - 1), when=running)
    proof.holds(step == (elapsed == stated - 1))
    proof.holds(elapsed == 0, when=~(running | step | core.done))
    proof.holds((slot == 0) & (lane == 0), when=~(running | clearing))


# Each property, with a module, a class that it uses, and a change to that class that must break the proof.
BREAKS = [
    (no_trip_while_blocked, relay, "Scheme", "enabled.value & ~block", "enabled.value"),
    (no_trip_while_starting_up, relay, "RelayCore", "ready & ~Bits(blocked)", "~Bits(blocked)"),
    (no_trip_while_out_of_service, relay, "RelayCore", "~shared.front[group].stuck.any()", "ALWAYS"),
    (no_trip_while_out_of_service, transverse, "secure_logic", "pair.paired & ~channel", "~channel"),
    (a_latch_holds_until_reset, scheme, "TripLatch", "~self.reset.rep", "~(self.reset | ~self.enabled).rep"),
    (work_ends_before_the_next_sample, pipeline, "Sequencer", "self.slot == self._slots + 1", "self.slot == 0"),
]


def verdict(claim, monkeypatch, folder):
    proof = Proof(monkeypatch)
    claim(proof)
    return prove(proof.m, proof.inputs, folder)


@pytest.mark.parametrize("claim", dict.fromkeys(each[0] for each in BREAKS))
def test_proof(claim, monkeypatch, tmp_path):
    assert verdict(claim, monkeypatch, tmp_path) == "PASS"


@pytest.mark.parametrize(("claim", "owner", "name", "old", "new"), BREAKS, ids=[each[0].__name__ for each in BREAKS])
def test_the_proof_fails_on_a_broken_design(claim, owner, name, old, new, monkeypatch, tmp_path):
    monkeypatch.setattr(owner, name, mutated(getattr(owner, name), old, new))
    assert verdict(claim, monkeypatch, tmp_path) != "PASS"
