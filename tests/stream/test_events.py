import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_rt import Engine, InputError
from bci_rt.stream.events import Cue, EventParser, Flash, Stimulus, Trial, to_text
from tests.synthetic import eeg, speller_model

OURS = EventParser({}, None, as_cues=False)


@pytest.mark.parametrize("event", [Trial(("A", "é"), "é", id=3, prior=(0.5, 0.5)), Flash((0, 2))])
def test_an_event_survives_its_text(event):
    assert OURS.parse(to_text(event)) == event


@pytest.mark.parametrize(
    "text", ["2", "2.0", '"2.000000"', "S  2", "Stimulus/S  2", "mk7=S  2", " 02 ", "2@1574", "２"]
)
def test_every_spelling_of_a_code_matches_its_name(text):
    assert EventParser({"2": "target"}, None, as_cues=False).parse(text) == Stimulus("target")


@pytest.mark.parametrize("text", ["20", "2.5", "R  2", "S2x", ""])
def test_other_codes_are_ignored_once_some_are_named(text):
    assert EventParser({"2": "target"}, None, as_cues=False).parse(text) is None


@pytest.mark.parametrize(
    ("setting_s", "annotated_s", "expected_s"), [(3.0, 4.1, 3), (None, 4.1, 4.1), (None, 0, 4)]
)
def test_a_cue_lasts_as_set_or_else_as_annotated(setting_s, annotated_s, expected_s):
    parser = EventParser({"T1": "left"}, setting_s, as_cues=True)
    assert parser.parse("t1", annotated_s) == Cue("left", expected_s)


def test_a_marker_as_c_or_matlab_sends_it_is_read():
    assert OURS.parse('\ufeff{"event": "flash", "items": [18.0, 19]}\0') == Flash((18, 19))


@pytest.mark.parametrize("text", ['{"event": "note", "items": 1}', '{"other": 1}'])
def test_an_unknown_event_is_ignored(text):
    assert OURS.parse(text) is None


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 5)
    | st.integers()
    | st.floats()
    | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=5,
)
MARKERS = st.fixed_dictionaries(
    {"event": st.sampled_from(["trial", "flash", "end", "abort", "stimulus", "cue"]) | VALUES},
    optional={
        "symbols": st.just(["A", "B", "C"]) | VALUES,
        "items": st.just([0, 1]) | VALUES,
        **dict.fromkeys(
            ["prior", "id", "target", "label", "duration", "flashes_per_round"], VALUES
        ),
    },
).map(json.dumps)


@settings(max_examples=200)
@given(MARKERS | st.text(st.characters(codec=None)).map("{{{}".format), st.integers(0, 200))
def test_fuzzed_markers_give_an_event_or_a_clear_error(text, cut):
    for each in (text, text[:cut]):
        with contextlib.suppress(InputError):
            event = OURS.parse(each)
            assert event is None or OURS.parse(to_text(event)) == event


@given(st.lists(st.tuples(MARKERS, st.floats(999, 1009) | st.floats()), max_size=30))
def test_fuzzed_markers_at_any_times_never_stop_the_engine(markers):
    engine = Engine(speller_model())
    for text, stamp in markers:
        engine.mark(text, stamp)
    json.dumps(engine.process(*eeg(8, [])) + engine.finish(), allow_nan=False)
