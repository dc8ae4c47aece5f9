from pathlib import Path

import pytest

from bci_rt import InputError, load_settings
from bci_rt.config import resolve
from tools import settings_page

CONFIGS = sorted((Path(__file__).parents[1] / "configs").rglob("*.toml"))


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_every_shipped_config_loads(path):
    assert resolve(load_settings(path)).signal.highpass_hz > 0


def test_later_layers_win_key_by_key():
    config = resolve({"decision": {"rule": "cdr", "repetitions": 3}}, {"decision": {"rule": "mdr"}})
    assert (config.decision.rule, config.decision.repetitions) == ("mdr", 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[decision]\nrepetitons = 3", "'decision.repetitons'. Did you mean 'repetitions'"),
        ("[decison]\nrule = 'cdr'", "Did you mean 'decision'"),
        ("rule = 'cdr'", r"Put it under \[decision\]"),
        ("[decision]\nrule = 'mrd'", "cannot be 'mrd'"),
        ("[decision]\nrepetitions = 1000000000", "decision.repetitions.*<= 1000"),
        ("[decision]\nthreshold = nan", "decision.threshold"),
        ("[decision\n", "not valid TOML"),
        ("#" * 2**21, "over the limit"),
    ],
    ids=lambda text: text[:40],
)
def test_a_faulty_config_is_refused_with_the_remedy(tmp_path, text, message):
    (tmp_path / "my.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path / "my.toml")


def test_the_settings_page_is_current():
    assert settings_page.PAGE.read_text(encoding="utf-8") == settings_page.page()
