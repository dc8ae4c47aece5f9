"""`bci-rt train`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bci_rt
from bci_rt.errors import InputError
from bci_rt_apps.cli import options
from bci_rt_apps.cli.model_summary import show_model
from bci_rt_apps.cli.terminal import progress_bar, results, warn


def train(
    paradigm: options.ParadigmArgument,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Calibration recordings.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="MODEL", help="Where to write the model.")
    ],
    method: options.Method = None,
    channels: options.Channels = None,
    events: options.Events = None,
    cue_seconds: options.CueSeconds = None,
    eeg: options.Eeg = None,
    markers: options.Markers = None,
    config: options.ConfigFile = None,
) -> None:
    """Fit a model on calibration recordings, and print its cross-validated quality."""
    settings = options.settings_from(
        config,
        method=method,
        streams={"eeg": eeg, "markers": markers, "channels": channels},
        markers={"events": events, "cue_seconds": cue_seconds},
    )
    _check_output(output)
    with progress_bar() as progress:
        progress("Reading", 0.0)
        recordings = [bci_rt.read(file, settings) for file in files]
        warn(note for recording in recordings for note in recording.notes)
        model = bci_rt.train(paradigm.value, recordings, settings=settings, progress=progress)
    model.save(output)
    show_model(model)
    results.print(f"Saved to {output}")


def _check_output(output: Path) -> None:
    """A slip such as `-o calibration.xdf` must not cost a recording."""
    if output.is_dir():
        raise InputError(f"'{output}' is a folder. Give -o the name of a file, such as model.npz.")
    if output.suffix.lower() != ".npz" and output.is_file() and output.stat().st_size:
        try:
            bci_rt.load_model(output)
        except InputError:
            raise InputError(
                f"'{output}' exists and is no model, so it is left as it is. "
                "Give -o another name, such as model.npz."
            ) from None
