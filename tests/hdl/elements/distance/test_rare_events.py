"""Events that a sweep meets once in some thousand cases, each of which only one guard decides."""

from pathlib import Path

import numpy as np
import pytest

from tests.kit import distance_trials as trials
from tests.kit import frozen
from tests.kit.agreement import agreed_trace
from twinline.sim.network import Close, Fault, Open, Slip, Upset

CASES = frozen.load(Path(__file__).with_name("rare_events.json"))
# These hold the healthy line alone. At a slow swing's centre the fault changes little, and its own line misses it.
TOO_WEAK = {
    "a fault on the other line at a slow swing's centre",
    "a fault on the other line takes the faulted line's mark from the healthy one",
}


@pytest.mark.parametrize("name", CASES)
def test_a_faulted_line_trips_and_no_healthy_one(name):
    case = CASES[name]
    outcome = case.judge(agreed_trace(case.settings, case.inputs(case.settings)), case.settings)
    assert {each.problem for each in outcome.wrong} <= ({"missed"} if name in TOO_WEAK else set())
    assert not outcome.false_alarms


def test_a_start_during_a_fault_past_the_reach_is_no_closing_onto_it():
    trial = trials.single_line("model", 1).on(line_side_vts=True)
    inputs = {name: wave[300:] for name, wave in trial.inputs([trials.bolted("BC", 1)], 0.2).items()}
    assert not agreed_trace(trial.settings, inputs)["trip1"].any()


def test_an_arcing_three_phase_fault_trips_though_the_far_end_closed_onto_it_first():
    trial = trials.double_line("model", far=trials.source(1, -10)).on(circuits=("open", "in service"))
    events = [Fault(0.05, "line1", "ABC", 0.06, 3), Close(0.1, 1, "far"), Close(0.114, 1, "near")]
    assert set(trial.trip_times(agreed_trace(trial.settings, trial.inputs(events, 0.3)))) == {1}


def test_a_jump_into_zone_1_is_no_evidence_after_the_next_disturbance():
    """The first fault stands untripped under a block. The second must wait a cycle, to be seen standing still."""
    trial, second_s = trials.single_line("model", 1), 0.14
    inputs = trial.inputs([trials.bolted("BC", 0.5), trials.bolted("ABC", 0.3, second_s)], second_s + 0.06)
    inputs["block"] = (np.arange(len(inputs["line1.a"])) < (second_s + 0.002) * trials.SAMPLE_HZ).astype(np.int64)
    assert trial.trip_times(agreed_trace(trial.settings, inputs))[1] > second_s + 0.02


def test_a_voltage_that_fails_during_a_fault_is_lost_200_cycles_after_that_has_passed():
    trial, cycle = trials.double_line("model", far=trials.source(1, -10)), 80
    fault = Fault(0.56, "far bus", "AG", 0.9, 5, end_s=0.6)
    inputs = trial.inputs([fault], 0.8, upsets=(Upset("voltage.b", 0.57, 0.0),))
    # Long enough, before and after, for the timer to run out if it counted a healthy voltage.
    lengthened = {
        name: np.concatenate([np.tile(wave[:cycle], 180), wave, np.tile(wave[-cycle:], 200)])
        for name, wave in inputs.items()
    }
    lost = agreed_trace(trial.settings, lengthened)["distance.voltage_lost"]
    assert np.argmax(lost) / cycle == pytest.approx(180 + 30 + 205, abs=3)


def test_zone_2_is_timed_only_from_when_a_lost_voltage_is_back():
    trial, back_s = trials.double_line("model", far=trials.source(1, -10)), 0.285
    trial = trial.changed(zone2_reach=3, zone2_delay_s=0.1)
    inputs = trial.inputs([Fault(0.15, "far bus", "AG", 0, 0.01)], 0.45, upsets=(Upset("voltage.b", 0.08, 0.0, 820),))
    assert min(trial.trip_times(agreed_trace(trial.settings, inputs)).values()) > back_s + 0.105


def test_a_lost_voltage_stays_lost_beside_an_open_pole():
    trial = trials.single_line("model", 1).on(far=trials.source(1, -15), line_side_vts=True)
    inputs = trial.inputs([Open(0.15, 1, "near", "A")], 0.25, upsets=(Upset("voltage.b", 0.06, 0.0),))
    assert agreed_trace(trial.settings, inputs)["distance.voltage_lost"][-1]


@pytest.mark.parametrize("on", [False, True])
def test_swing_blocking_and_vt_supervision_can_be_turned_off(on):
    trial = trials.single_line("model", 0.5).on(far=trials.source(0.5, -15))
    trial = trial.changed(swing_blocking=on, vt_supervision=on)
    swing = agreed_trace(trial.settings, trial.inputs([Slip(0.06, -3)], 0.3))
    assert swing["distance.power_swing"].any() == on and swing["trip1"].any() != on
    fuse = agreed_trace(trial.settings, trial.inputs([], 0.15, upsets=(Upset("voltage.b", 0.06, 0.0),)))
    assert fuse["distance.voltage_lost"].any() == on


def test_a_fault_too_near_the_reach_for_a_cvts_margin_trips_once_the_cvt_has_settled():
    trial = trials.single_line("model", 20, trials.CVTS["passive"])
    trace = agreed_trace(trial.settings, trial.inputs([trials.bolted("BC", 0.8)], 0.25))
    assert trial.trip_times(trace)[1] > trials.FAULT_S + 0.06


def test_a_fault_at_the_bus_keeps_its_direction_when_both_ends_close_onto_it_within_a_cycle():
    trial = trials.double_line("model", far=trials.source(1, -10)).on(circuits=("open", "in service"))
    events = [Fault(0.05, "line1", "ABCG", 0.01, 0.05), Close(0.1, 1, "far"), Close(0.109, 1, "near")]
    assert trial.trip_times(agreed_trace(trial.settings, trial.inputs(events, 0.2))).keys() == {1}
