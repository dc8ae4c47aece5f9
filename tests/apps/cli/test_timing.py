import subprocess
import sys
import tomllib

import pytest
from typer.testing import CliRunner

from bci_rt import InputError
from bci_rt_apps.cli.main import app
from bci_rt_apps.display import photodiode


def timing(*arguments):
    return CliRunner().invoke(app, ["timing", *map(str, arguments)], catch_exceptions=False).stdout


def suggested_delay_s(report):
    return tomllib.loads(report[report.index("[markers]") :])["markers"]["delay_s"]


def test_a_simulated_screens_delay_is_measured_live_and_again_from_the_recording(tmp_path):
    config, recording = tmp_path / "quick.toml", tmp_path / "timing.xdf"
    config.write_text("[display]\nlead_in_s = 2")
    command = [sys.executable, "-m", "bci_rt_apps", "simulate", "oddball", "--photodiode", "0.15"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as simulator:
        try:
            next(line for line in simulator.stderr if b"Sending" in line)
            live = timing("--flashes", 14, "--record", recording, "--config", config)
        finally:
            simulator.kill()
    assert suggested_delay_s(live) == pytest.approx(0.15, abs=0.008)
    assert suggested_delay_s(timing(recording, "--channel", "photodiode")) == suggested_delay_s(
        live
    )
    with pytest.raises(InputError, match="No light follows the markers on Cz"):
        timing(recording, "--channel", "Cz")


@pytest.mark.parametrize("arguments", [("--flashes", 3), ("a.xdf", "--record", "b.xdf")])
def test_a_test_that_cannot_work_is_refused_before_any_flash(arguments):
    with pytest.raises(InputError, match=r"--flashes|--record"):
        timing(*arguments)


def test_the_amplifier_is_waited_for_as_long_as_the_config_says(tmp_path, monkeypatch):
    def finder(settings, deadline, meanwhile):
        raise InputError(f"until {deadline:g}")

    monkeypatch.setattr(photodiode, "now", lambda: 100.0)
    monkeypatch.setattr(photodiode, "StreamFinder", finder)
    (tmp_path / "a.toml").write_text("[streams]\nwait_s = 45")
    with pytest.raises(InputError, match="until 145"):
        timing("--config", tmp_path / "a.toml")
