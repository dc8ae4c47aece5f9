"""A bad day in the lab, as the engine sees it."""

from dataclasses import replace

import numpy as np
import pytest

from bci_rt import Engine, Marker, decode
from tests.synthetic import START_S, only, scores, spelled, speller, without_samples
from tests.synthetic import speller_model as model

MDR = {"decision": {"rule": "mdr"}}


def by_time(decisions):
    return {round(each["time"] - START_S, 2): each["score"] for each in only("score", decisions)}


def with_marker(recording, index, marker):
    markers = list(recording.markers)
    markers[index] = marker(markers[index])
    return replace(recording, markers=markers)


@pytest.mark.parametrize("lost_s", [0.1, 3, 60])
def test_epochs_across_a_gap_are_skipped_and_later_ones_are_aligned(lost_s):
    recording = speller("ABCDEFGHIA")
    clean = by_time(decode(model(), recording, MDR))
    decisions = decode(model(), without_samples(recording, 12, 12 + lost_s), MDR)
    [gap] = only("gap", decisions)
    assert (gap["sample"], gap["time"]) == (12 * 128, pytest.approx(1012 + lost_s, abs=0.01))
    scored = by_time(decisions)
    assert not [time_s for time_s in scored if 11.25 < time_s < 12 + lost_s]
    assert len(scored) + len(only("skipped", decisions)) == len(clean)
    later = [time_s for time_s in clean if time_s > 16 + lost_s]
    np.testing.assert_allclose([scored[t] for t in later], [clean[t] for t in later], atol=0.02)
    assert len(only("selection", decisions)) == 10


@pytest.mark.parametrize(
    ("fault", "word"),
    [
        (np.nan, "no numbers"),
        (np.inf, "no numbers"),
        (0.0, "flat"),
        (187_500.0, "rail"),
        (np.random.default_rng(0).normal(0, 2000, 1280), "stronger"),
    ],
    ids=["nan", "inf", "zero", "rail", "wild"],
)
def test_a_faulty_channel_is_reported_and_left_out_until_it_recovers(fault, word):
    recording = speller("BEACH")
    clean = by_time(decode(model(), recording, MDR))
    recording.samples[1300 : 1300 + 1280, 1] = fault
    decisions = decode(model(), recording, MDR)
    details = [each["detail"] for each in only("channel", decisions)]
    assert all(detail.startswith("Cz: ") for detail in details)
    assert any(word in detail for detail in details)
    assert details[-1] == "Cz: working again"
    assert spelled(decisions) == "BEACH"
    later = [time_s for time_s in clean if time_s > 26]
    scored = by_time(decisions)
    np.testing.assert_allclose([scored[t] for t in later], [clean[t] for t in later], atol=0.02)


@pytest.mark.parametrize("factor", [0, 1e-6, 1e3, np.nan])
def test_nothing_is_selected_from_a_signal_that_is_dead_or_in_another_unit(factor):
    recording = speller("BE")
    decisions = decode(model(), replace(recording, samples=recording.samples * factor), MDR)
    assert only("channel", decisions)
    assert spelled(decisions) == "--"


@pytest.mark.parametrize("shifted", ["markers", "eeg"])
def test_markers_on_another_clock_are_never_snapped_to_a_sample(shifted):
    recording = speller("BE")
    if shifted == "eeg":
        recording = replace(recording, stamps=recording.stamps + 1.7e9)
    else:
        markers = [Marker(marker.text, marker.stamp + 1.7e9) for marker in recording.markers]
        recording = replace(recording, markers=markers)
    decisions = decode(model(), recording)
    assert 1 <= len(only("clock", decisions)) <= 3
    assert (len(only("skipped", decisions)), len(only("score", decisions))) == (72, 0)
    assert spelled(decisions) == "--"


@pytest.mark.parametrize("stamp", [0.0, 1001.0, 1012.0, 5000.0, 1.7e9, np.nan])
def test_one_wild_marker_stamp_costs_only_its_own_flash(stamp):
    recording = speller("BE")
    clean = only("score", decode(model(), recording))
    decisions = decode(model(), with_marker(recording, 20, lambda m: Marker(m.text, stamp)))
    assert len(only("clock", decisions)) == len(only("skipped", decisions)) == 1
    assert only("score", decisions) == clean[:19] + clean[20:]


@pytest.mark.parametrize("index", [0, 37, 38])
@pytest.mark.parametrize("stamp", [0.0, 1.7e9])
def test_a_wild_stamp_on_a_trial_or_an_end_changes_nothing(index, stamp):
    recording = speller("BE")
    decisions = decode(model(), with_marker(recording, index, lambda m: Marker(m.text, stamp)))
    assert [each for each in decisions if each["event"] != "status"] == decode(model(), recording)


def test_one_wild_eeg_stamp_changes_nothing():
    recording = speller("BE")
    clean = decode(model(), recording)
    recording.stamps[700] = 1.7e9
    decisions = decode(model(), recording)
    assert [each["sample"] for each in only("clock", decisions)] == [700]
    np.testing.assert_array_equal(scores(decisions), scores(clean))


@pytest.mark.parametrize("step_s", [-4, -900])
def test_spelling_goes_on_when_both_clocks_step_back(step_s):
    recording = speller("BEAD")
    arrivals = np.searchsorted(recording.stamps, [marker.stamp for marker in recording.markers])
    markers = [
        Marker(marker.text, marker.stamp + step_s * (arrival >= 1600), arrival=arrival)
        for marker, arrival in zip(recording.markers, arrivals, strict=True)
    ]
    clean = {each["sample"] for each in only("score", decode(model(), recording))}
    recording.stamps[1600:] += step_s
    decisions = decode(model(), replace(recording, markers=markers), MDR)
    assert only("clock", decisions)
    assert {each["sample"] for each in only("score", decisions)} <= clean
    assert spelled(decisions) == "BEAD"


def test_a_marker_later_than_the_limit_is_skipped():
    recording, engine = speller("B"), Engine(model())
    engine.process(recording.samples, recording.stamps)
    for stamp in (1002.0, 1008.0):
        engine.mark('{"event": "flash", "items": [0]}', stamp)
    late, scored = engine.finish()
    assert (late["status"], scored["sample"]) == ("skipped", 1024)
    assert "the limit is 5 s" in late["detail"]


@pytest.mark.parametrize(
    "text",
    [
        '{"event": "flash"',
        '{"event": "flash", "items": "0"}',
        '{"event": "flash", "items": [-1]}',
        '{"event": "flash", "items": [9]}',
        '{"event": "trial", "symbols": []}',
        '{"event": "trial", "symbols": ["A"], "prior": [0.5, 0.5]}',
        "[1, 2]",
        "start",
        "{" * 100_000,
    ],
    ids=lambda text: text[:60],
)
def test_a_malformed_marker_is_reported_and_the_run_goes_on(text):
    recording = speller("BE")
    markers = list(recording.markers)
    markers.insert(3, Marker(text, markers[3].stamp))
    decisions = decode(model(), replace(recording, markers=markers))
    [skipped] = only("skipped", decisions)
    assert len(skipped["detail"]) < 300
    assert spelled(decisions) == "BE"
