import re

import numpy as np
import pytest

from bci_rt import InputError, read

VALUES = np.round(np.random.default_rng(0).normal(0, [20, 2000], (40, 2)), 3)
MARKS = {5: "2", 20: "1", 21: "1", 22: "2"}


def table(header="time,Cz (µV),Pz (µV),Marker", time=lambda t: f"{t:.3f}", idle="0", form=".3f"):
    rows = [
        f"{time(i / 250)},{a:{form}},{b:{form}},{MARKS.get(i, idle)}"
        for i, (a, b) in enumerate(VALUES)
    ]
    return "\n".join([header, *rows]) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def at_midnight(t):
    ms = (86_399_950 + round(t * 1000)) % 86_400_000
    return f"05/03/2024 {ms // 3_600_000}:{ms // 60_000 % 60:02d}:{ms % 60_000 / 1000:06.3f}"


@pytest.fixture
def opened(tmp_path):
    def open_text(text, **streams):
        (tmp_path / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(tmp_path / "a.csv", {"streams": streams})

    return open_text


SAME = {
    "plain": table(),
    "mark and CRLF": table().replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "Windows-1252": table().encode("cp1252"),
    "zeros after a crash": table() + "\0" * 5000,
    "semicolons and decimal commas": european(table()),
    "tabs": table().replace(",", "\t"),
    "spaces": table("time,Cz,Pz,Marker").replace(",", "  "),
    "padding": table().replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', table()),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', table()).replace(".", ","),
    "thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", european(table())),
    "typographic minus": table().replace("-", "−"),
    "exponents": table(form=".8e"),
    "title, comments and blank rows": "Study 4, run 2\n# 250 Hz\n\n" + table() + ",,,\n# end\n",
    "separator line": "sep=;\n" + european(table()),
    "row of units": table("time,Cz,Pz,Marker\ns,uV,uV,"),
    "row of groups": "When,EEG,,\n" + table(),
    "commented header": "# " + table(),
    "totals": table() + "Total,1.5,2.5,6\n",
    "trailing separator": table().replace("\n", ",\n"),
    "index column": "".join(f"{i or ''},{row}\n" for i, row in enumerate(table().splitlines())),
    "capitals": table("TIMESTAMPS,Cz,Pz,EVENT"),
    "empty markers": table(idle=""),
    "empty markers left off": table(idle="").replace(",\n", "\n"),
    "float markers": re.sub(r",(\d)\n", r",\1.000000\n", table()),
    "milliseconds": table("Time (ms),Cz,Pz,Marker", time=lambda t: round(t * 1000)),
    "undeclared milliseconds": table(time=lambda t: 1_700_000_000_000 + round(t * 1000)),
    "ISO dates": table(time=lambda t: f"2024-03-05T14:05:{t:06.3f}+01:00"),
    "dates across midnight": table(time=at_midnight),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_file_saved_another_way_gives_the_same_recording(opened, text):
    recording = opened(text)
    np.testing.assert_array_equal(recording.samples, VALUES.astype(np.float32))
    np.testing.assert_allclose(np.diff(recording.stamps), 0.004, atol=1e-6)
    assert (recording.labels, recording.rate_hz) == (("Cz", "Pz"), 250)
    marks = [(m.text, m.stamp) for m in recording.markers]
    assert marks == [(MARKS[i], recording.stamps[i]) for i in (5, 20, 22)]


def test_a_unit_in_the_header_is_applied(opened):
    samples = opened(table("t,Cz [mV],Pz_uV,Marker")).samples
    np.testing.assert_allclose(samples, VALUES * [1000, 1], rtol=1e-6)


def test_channels_may_be_numbered(opened):
    assert opened("A title\n" + table("time,1,2,Marker")).samples.shape == (40, 2)


def test_without_a_time_column_the_rate_must_be_set(opened):
    text = re.sub(r"(?m)^[^,]*,", "", table())
    with pytest.raises(InputError, match=r"no time column.*rate_hz"):
        opened(text)
    assert opened(text, rate_hz=200).markers[0].stamp == 5 / 200


@pytest.mark.parametrize("key", ["markers", "trigger"])
def test_any_column_can_be_named_as_the_markers(opened, key):
    recording = opened(table("time,Cz,Pz,what").replace(",2\n", ",Füße\n"), **{key: "What"})
    assert [marker.text for marker in recording.markers] == ["Füße", "1", "Füße"]
    assert recording.labels == ("Cz", "Pz")


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!"])
def test_a_missing_value_keeps_its_sample_and_is_said(opened, cell):
    recording = opened(table().replace(f"{VALUES[0, 0]:.3f},{VALUES[0, 1]:.3f}", f"{cell},{cell}"))
    assert np.isnan(recording.samples).tolist() == [[True] * 2] + [[False] * 2] * 39
    assert "2 of the cells" in recording.notes[0]


def test_a_cut_last_line_invents_no_sample(opened):
    recording = opened(table()[:-6])
    np.testing.assert_array_equal(recording.samples, VALUES[:-1].astype(np.float32))
    assert "Line 41" in recording.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table().replace(f"{VALUES[3, 0]:.3f}", "oops"), "Line 5 has 'oops' for Cz"),
        (table().replace("0.012,", "0.012,1,"), "Line 5 has 5 cells"),
        (table().replace("0.012,", "soon,"), "Line 5 has the time 'soon'"),
        (table(time=lambda t: f"{-t:.3f}"), "run backwards"),
        (table().partition("\n")[2], "No header"),
        (table().partition("\n")[0], "No header"),
        ("c," * 2000 + "t\n" + "1," * 2000 + "1\n", "over 1024 channels"),
        (bytes(range(256)), "not text"),
    ],
    ids=range(8),
)
def test_a_faulty_file_is_refused_with_the_place(opened, text, cause):
    with pytest.raises(InputError, match=cause):
        opened(text)
