"""A child's side: train with progress on stdout, or run a `bci-rt` command, until stdin ends."""

import _thread
import os
import sys

import bci_rt
from bci_rt.config.loading import load_settings
from bci_rt.errors import InputError
from bci_rt_apps.cli.main import main
from bci_rt_apps.cli.terminal import warn
from bci_rt_apps.lifeline import when_stdin_ends

_GRACE_S = 2.0  # The work may be deep in compiled code. It writes its files whole or not at all.
_LOW_PRIORITY = 10


def _train(paradigm: str, config: str, output: str, *files: str) -> None:
    settings = load_settings(config)
    try:
        recordings = [bci_rt.read(file, settings) for file in files]
        warn(note for recording in recordings for note in recording.notes)
        bci_rt.train(paradigm, recordings, settings=settings, progress=_report).save(output)
    except InputError as error:
        sys.exit(f"Error: {error}")


def _report(activity: str, share: float) -> None:
    print(f"progress {share:.3f} {activity}", flush=True)


if __name__ == "__main__":
    when_stdin_ends(_thread.interrupt_main, _GRACE_S)
    if sys.argv[1] == "evaluate" and sys.platform != "win32":
        os.nice(_LOW_PRIORITY)  # The participant may be spelling meanwhile.
    if sys.argv[1] == "train":
        _train(*sys.argv[2:])
    else:
        main()
