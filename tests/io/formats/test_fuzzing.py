import contextlib

import pytest

from bci_rt import InputError
from bci_rt.io.files.summary import summarise
from tests.io import made_files as made
from tests.io.formats import test_bci2000 as dat
from tests.io.formats.test_csv import table
from tests.io.formats.test_xdf import WHOLE

SEEDS = {
    "a.xdf": WHOLE,
    "a.dat": made.bci2000(dat.COUNTS, dat.CODES, dat.ATTENDED, dat.PHASES),
    "a.csv": "".join(table().splitlines(keepends=True)[:9]).encode(),
}
COUNT = 400


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SEEDS)
def test_a_mangled_file_opens_or_is_refused_with_a_clear_error(tmp_path, name):
    opened = 0
    for content in made.mutations(SEEDS[name], COUNT):
        (tmp_path / name).write_bytes(content)
        with contextlib.suppress(InputError):
            opened += summarise(tmp_path / name)["eeg"] is not None
    assert COUNT // 20 < opened < COUNT, "the mutations must reach both outcomes"
