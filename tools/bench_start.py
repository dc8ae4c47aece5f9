"""Time from starting Python to a ready engine: with everything to compile, and then cached."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, get_args

from bci_rt.config import ParadigmName
from tools.workload import Workload

_START = "import bci_rt, sys; bci_rt.Engine(bci_rt.load_model(sys.argv[1]))"


def _seconds(*arguments: str, **environment: str) -> float:
    start_s = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def measure() -> dict[str, Any]:
    """Seconds for `--help`, and for each paradigm's first and second start."""
    figures: dict[str, Any] = {"help_s": _seconds("-m", "bci_rt_apps", "--help")}
    for paradigm in get_args(ParadigmName):
        with tempfile.TemporaryDirectory() as folder:
            model = str(Path(folder) / "model.npz")
            Workload.simulated(paradigm, 16, 250, seconds=1).model.save(model)
            first_s, second_s = (
                _seconds("-c", _START, model, NUMBA_CACHE_DIR=folder) for _ in "12"
            )
        figures[paradigm] = {"first_s": first_s, "second_s": second_s}
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
