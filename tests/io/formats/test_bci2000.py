import json

import numpy as np
import pytest

from bci_rt import InputError, read
from tests.io import made_files as made

CODES = [0, 0, 0, 2, 0, 3, 0, 5, 0, 0, 0, 0, 1, 0, 4, 0]
ATTENDED = [0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]
PHASES = [0, 1, 1, 2, 2, 2, 2, 2, 2, 3, 1, 1, 2, 2, 2, 2]
COUNTS = np.arange(32).reshape(16, 2)
SYMBOLS = ["A", "B", "C", "%", "[", "Ä"]


@pytest.fixture
def opened(tmp_path):
    def open_run(attended=ATTENDED, edit=lambda content: content, **options):
        path = tmp_path / "run.dat"
        path.write_bytes(edit(made.bci2000(COUNTS, CODES, attended, PHASES, **options)))
        return read(path)

    return open_run


@pytest.mark.parametrize("data_format", ["int16", "int32", "float32"])
def test_counts_become_microvolts_by_offset_and_gain(opened, data_format):
    recording = opened(data_format=data_format)
    np.testing.assert_array_equal(recording.samples, (COUNTS - [10, 0]) * [0.5, 2000])
    assert (recording.labels, recording.rate_hz, recording.notes) == (("Cz", "P z"), 100, ())


def test_speller_states_become_our_markers_and_an_unfinished_trial_is_aborted(opened):
    assert [(round(m.stamp * 100), json.loads(m.text)) for m in opened().markers] == [
        (1, {"event": "trial", "symbols": SYMBOLS, "target": "Ä"}),
        (3, {"event": "flash", "items": [3, 4, 5]}),
        (5, {"event": "flash", "items": [0, 3]}),
        (7, {"event": "flash", "items": [2, 5]}),
        (9, {"event": "end"}),
        (10, {"event": "trial", "symbols": SYMBOLS}),
        (12, {"event": "flash", "items": [0, 1, 2]}),
        (14, {"event": "flash", "items": [1, 4]}),
        (15, {"event": "abort"}),
    ]


def test_other_tasks_give_stimuli_or_else_their_codes(opened):
    no_speller = {"TargetDefinitions": None}
    labels = [json.loads(m.text)["label"] for m in opened(parameters=no_speller).markers]
    assert labels == ["target", "nontarget", "target", "nontarget", "nontarget"]
    coded = opened([0] * 16, parameters=no_speller).markers
    assert [(m.text, m.duration_s) for m in coded] == [(code, 0.01) for code in "23514"]


def test_a_cut_sample_is_left_out_with_a_warning(opened):
    recording = opened(edit=lambda content: content[:-2])
    assert len(recording.samples) == 15
    assert "cut short" in recording.notes[0]


def test_missing_gains_are_said(opened):
    assert "no unit" in opened(parameters={"SourceChGain": "1 auto"}).notes[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"SourceCh= 2", b"SourceCh= 99999999999", "SourceCh"),
        (b"StatevectorLen= 3", b"StatevectorLen= 1", "outside the state vector"),
        (b"100Hz", b"1e9Hz", "SamplingRate"),
        (b"HeaderLen", b"Something", "does not begin"),
        (b"Definitions= 6", b"Definitions= 999999999999", "TargetDefinitions"),
    ],
)
def test_an_absurd_header_is_refused(opened, old, new, cause):
    with pytest.raises(InputError, match=cause):
        opened(edit=lambda content: content.replace(old, new))
