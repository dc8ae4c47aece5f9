import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from bci_rt import InputError
from bci_rt.io.bids import new_run


def test_a_run_has_a_bids_name_with_its_settings_and_model_beside_it(tmp_path):
    (tmp_path / "m.npz").write_bytes(b"model")
    path = new_run(tmp_path, "sub-P01", "2", "speller", {"method": "mstmf"}, tmp_path / "m.npz")
    stem = tmp_path / "sub-P01/ses-2/eeg/sub-P01_ses-2_task-speller_run-001"
    assert path == stem.with_name(f"{stem.name}_eeg.xdf")
    assert json.loads(stem.with_name(f"{stem.name}_settings.json").read_text()) == {
        "method": "mstmf"
    }
    assert stem.with_name(f"{stem.name}_model.npz").read_bytes() == b"model"


def test_numbers_go_on_past_any_file_there_and_are_never_shared(tmp_path):
    first = new_run(tmp_path, "a", "1", "oddball", {})
    first.with_name(first.name.replace("001", "7")).touch()
    with ThreadPoolExecutor(8) as pool:
        paths = pool.map(lambda _: new_run(tmp_path, "a", "1", "oddball", {}), range(8))
    assert sorted(int(path.name[-11:-8]) for path in paths) == list(range(8, 16))


def test_names_cannot_leave_the_folder(tmp_path):
    path = new_run(tmp_path, "../../Zoë O'Neil", "C:\\2026-01-05", "free spelling", {})
    assert path.parent == tmp_path / "sub-ZoeONeil" / "ses-C20260105" / "eeg"
    with pytest.raises(InputError, match="letters and digits"):
        new_run(tmp_path, "..", "1", "speller", {})
