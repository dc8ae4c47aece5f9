import numpy as np
import pytest

from bci_rt import InputError, Marker, read
from tests.io.made_files import eeg_stream, markers_stream, xdf

VALUES = np.arange(40, dtype=np.float32).reshape(20, 2)
EEG = eeg_stream(VALUES, channels=["Cz", "Pz"])
FLASH = '{"event": "flash", "items": [0]}'


@pytest.fixture
def opened(tmp_path):
    def open_streams(*streams, events=(), **settings):
        path = xdf(tmp_path / "a.xdf", *streams)
        return read(path, {"streams": settings, "markers": {"events": dict(events)}})

    return open_streams


def texts(recording):
    return [marker.text for marker in recording.markers]


def test_empty_streams_are_passed_over_and_cannot_be_named(opened):
    streams = eeg_stream(VALUES[:0], "idle"), markers_stream([], "none"), EEG, markers_stream(["a"])
    assert texts(opened(*streams)) == ["a"]
    with pytest.raises(InputError, match=r"'idle' .* is empty"):
        opened(*streams, eeg="idle")


def test_two_amplifiers_need_the_flag(opened):
    other = eeg_stream(VALUES + 1, "other")
    with pytest.raises(InputError, match=r"'amp' \(EEG\), 'other' \(EEG\).*--eeg"):
        opened(EEG, other)
    assert opened(EEG, other, eeg="OTHER").samples[0, 0] == 1


def test_streams_that_nothing_tells_apart_are_picked_by_number(opened):
    twin = eeg_stream(VALUES + 1)
    with pytest.raises(InputError, match="source id of one: 1, 2"):
        opened(EEG, twin)
    assert opened(EEG, twin, eeg="2").samples[0, 0] == 1


def test_a_marker_stream_recorded_twice_is_not_counted_twice(opened):
    markers = markers_stream([FLASH, FLASH])
    with pytest.raises(InputError, match="--markers the source id of one: 2, 3"):
        opened(EEG, markers, markers)
    assert len(opened(EEG, markers, markers, markers="3").markers) == 2


def test_a_restarted_bridge_and_task_are_joined(opened):
    later = eeg_stream(VALUES, channels=["Pz", "Cz"], start=20)
    recording = opened(later, EEG, markers_stream(["b"], start=20), markers_stream(["a"]))
    np.testing.assert_array_equal(recording.samples, [*VALUES, *VALUES[:, ::-1]])
    assert (recording.stamps[20], texts(recording)) == (20, ["a", "b"])


def test_a_signal_of_an_odd_type_is_used_but_not_one_known_to_be_no_eeg(opened):
    assert "'amp' (Box) is used" in opened(eeg_stream(VALUES, kind="Box")).notes[0]
    with pytest.raises(InputError, match=r"no EEG stream.*'amp' \(Audio\)"):
        opened(eeg_stream(VALUES, kind="Audio"), markers_stream(["a"]))


def test_an_undeclared_rate_is_measured_and_said(opened):
    recording = opened(eeg_stream(VALUES, rate_hz=0))
    assert recording.rate_hz == 100
    assert any("declares no rate" in note for note in recording.notes)


def test_content_settles_a_tie_of_marker_streams(opened):
    log, codes = (
        markers_stream(["hello"], "log"),
        markers_stream([2.0], "codes", sample_format="float32"),
    )
    assert texts(opened(EEG, log, markers_stream([FLASH]), codes)) == [FLASH]
    assert texts(opened(EEG, log, codes, events={"S  2": "left"})) == ["2"]
    assert texts(opened(EEG, log, codes, markers="log")) == ["hello"]
    with pytest.raises(InputError, match=r"'log'.*'codes'.*--markers"):
        opened(EEG, log, codes)
    with pytest.raises(InputError, match=r"no marker stream named 'lag'.*'log'"):
        opened(EEG, log, codes, markers="lag")


def test_recorded_decisions_are_never_markers(opened):
    decisions = markers_stream(['{"event": "score"}'], "bci-rt-decisions", "Decisions")
    assert opened(EEG, decisions).markers == []


def test_a_trigger_channel_is_the_source_if_named_or_if_there_is_no_other(opened):
    levels = np.full((20, 1), -1)
    levels[[5, 9], 0] = 3, 0
    amp = eeg_stream(np.hstack([VALUES, levels]), channels=["Cz", "Pz", "triggerStream"])
    task, expected = markers_stream(["a"]), [Marker("3", 10.05)]
    assert opened(amp).markers == expected
    assert opened(amp, task, trigger="3").markers == expected
    assert opened(amp, task, markers="triggerstream").markers == expected
    assert texts(opened(amp, task)) == ["a"]


def test_volts_passed_off_as_microvolts_are_pointed_out(opened):
    volts = eeg_stream(VALUES * 1e-6, channels=["Cz", "Pz"])
    assert "probably in volts" in opened(volts).notes[0]
    assert opened(volts, unit="V").notes == ()


@pytest.mark.parametrize(
    "suffix", ["xdf", "xdfz", "edf", "bdf", "gdf", "vhdr", "fif", "dat", "csv", "doc"]
)
@pytest.mark.parametrize("content", [None, b"", b"something else\n" * 50], ids=range(3))
def test_a_missing_empty_or_foreign_file_is_refused_by_name(tmp_path, suffix, content):
    path = tmp_path / f"some.{suffix}"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=path.name):
        read(path)


REAL = {
    "formats/minimal.xdf": (9, 3, 10, 9),
    "formats/clock_resets.xdf": (27_815, 8, 100, 175),
    "formats/empty_streams.xdf": (10, 1, 1, 0),
    "formats/switch_example.xdf": (34_320, 16, 256, 71),
    "formats/eego_129ch.xdf": (4009, 128, 1000, 5),
    "formats/openvibe_14ch.xdf": (6756, 14, 128, 0),
    "formats/bv_dig_test.vhdr": (5000, 67, 5000, 1),
    "formats/test_1ch.gdf": (4500, 1, 150, 0),
    "imagery/physionet/S001R04.edf": (20_000, 64, 160, 30),
    "imagery/openbci-0/run-1.xdf": (81_170, 8, 250, 46),
    "oddball/muse/run-1.csv": (30_732, 4, 256, 197),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_open_with_their_known_sizes(data, name):
    recording = read(data / name)
    assert (*recording.samples.shape, recording.rate_hz, len(recording.markers)) == REAL[name]


def test_real_clock_offsets_and_resets_are_applied(data):
    minimal = read(data / "formats/minimal.xdf")
    assert minimal.samples[0].tolist() == [192, 255, 238]
    assert minimal.stamps[[0, -1]] == pytest.approx([5.0, 5.8])
    steps_s = np.diff(read(data / "formats/clock_resets.xdf").stamps)
    assert steps_s.max() == pytest.approx(273.6, abs=0.1)


@pytest.mark.parametrize(("original", "copy"), [("eeg3_1", "train"), ("eeg3_2", "test")])
def test_a_real_bci2000_run_equals_its_xdf_copy(data, original, copy):
    ours, theirs = (
        read(data / f"formats/{original}.dat"),
        read(data / f"speller/bci2000/{copy}.xdf"),
    )
    np.testing.assert_allclose(ours.samples, theirs.samples, rtol=1e-6)
    assert [Marker(m.text, m.stamp + theirs.stamps[0]) for m in ours.markers] == theirs.markers
