import pytest

from bci_rt import load_settings

PLAIN = """\
[streams]
eeg = "Verstärker"
local = true
channels = ["Cz", "7"]
[markers]
delay_s = -0.5
"""
EXPECTED = {
    "streams": {"eeg": "Verstärker", "local": True, "channels": ["Cz", "7"]},
    "markers": {"delay_s": -0.5},
}
SAME = {
    "UTF-16": PLAIN.encode("utf-16"),
    "Windows-1252": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "a stray byte": PLAIN.encode() + b"# \xb5V\n",
    "a word processor's": PLAIN.replace('"V', "“V").replace('r"', "r”").replace("-", "−").encode(),
    "no-break spaces": PLAIN.replace(" ", "\xa0").encode(),
    "a Markdown fence": f"```toml\n{PLAIN}```\n".encode(),
    "quoted values": PLAIN.replace("true", '"True"').replace("-0.5", '"-0.5"').encode(),
    "a bare channel number": PLAIN.replace('"7"', "7").encode(),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_config_typed_or_saved_another_way_gives_the_same_settings(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    assert load_settings(tmp_path / "a.toml") == EXPECTED


def test_quoted_text_is_kept_as_typed_and_empty_text_means_unset(tmp_path):
    (tmp_path / "a.toml").write_text('[streams]\neeg = "“3.5”"\nmarkers = ""\n', encoding="utf-8")
    assert load_settings(tmp_path / "a.toml") == {"streams": {"eeg": "“3.5”", "markers": None}}
