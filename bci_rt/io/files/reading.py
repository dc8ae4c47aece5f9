"""Opening a recording of any supported format."""

import os
from pathlib import Path

from bci_rt.config import Settings, resolve
from bci_rt.config.streams import StreamSettings
from bci_rt.errors import InputError
from bci_rt.io.files.assembly import assemble
from bci_rt.io.files.contents import Contents
from bci_rt.io.formats.bci2000 import read_bci2000
from bci_rt.io.formats.csv_files import read_csv
from bci_rt.io.formats.xdf import read_xdf
from bci_rt.io.formats.xdf_chunks import MAGIC
from bci_rt.limits import MAX_RECORDING_BYTES
from bci_rt.stream.recording import Recording

FORMATS = {
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), "xdf"),
    **dict.fromkeys((".csv", ".tsv", ".txt"), "csv"),
    **dict.fromkeys((".vhdr", ".vmrk", ".eeg"), "brainvision"),
    **dict.fromkeys((".fif", ".fif.gz"), "fif"),
    ".edf": "edf",
    ".bdf": "bdf",
    ".gdf": "gdf",
    ".dat": "bci2000",
}


def read(path: str | os.PathLike[str], settings: Settings | None = None) -> Recording:
    """A file's EEG in microvolts, with its markers.

    `settings` are as `load_settings` gives them; [streams] says which streams to take and what
    they lack. A file that cannot be used raises InputError.
    """
    config = resolve(settings)
    return assemble(_contents(Path(path), config.streams), config, f"'{os.fspath(path)}'")


def read_streams(path: str | os.PathLike[str], settings: Settings | None = None) -> Contents:
    """Every stream of a file as it was recorded. Only a CSV file can have need of `settings`."""
    return _contents(Path(path), resolve(settings).streams)


def _contents(path: Path, settings: StreamSettings) -> Contents:
    try:
        return _read_as(_format_of(path), path, settings)
    except OSError as error:
        raise InputError(
            f"Cannot read '{error.filename or path}': {error.strerror or error}. Check the path."
        ) from None
    except MemoryError:
        raise InputError(
            f"'{path}' does not fit into memory. Close other programs, or split the recording."
        ) from None


def _read_as(kind: str, path: Path, settings: StreamSettings) -> Contents:
    if kind == "csv":
        return read_csv(path, settings)
    try:
        if kind == "xdf":
            return read_xdf(path)
        if kind == "bci2000":
            return read_bci2000(path)
        from bci_rt.io.formats.mne_files import read_with_mne  # MNE takes a second to import.

        is_beside_header = kind == "brainvision" and path.suffix.lower() != ".vhdr"
        return read_with_mne(path.with_suffix(".vhdr") if is_beside_header else path, kind)
    except InputError as error:  # These readers give only the cause.
        raise InputError(
            f"Cannot read '{path}': {str(error).rstrip('.')}. "
            "Check that it is the right file, and that it was copied whole."
        ) from None


def _format_of(path: Path) -> str:
    size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"'{path}' is not a file. Give the path of a recording.")
    if not 0 < size <= MAX_RECORDING_BYTES:
        fault = f"over the limit of {MAX_RECORDING_BYTES // 2**30} GiB" if size else "empty"
        raise InputError(f"'{path}' is {fault}. Check that it is the right file.")
    with path.open("rb") as file:
        if file.read(len(MAGIC)) == MAGIC:
            return "xdf"
    for ending, kind in FORMATS.items():
        if path.name.lower().endswith(ending):
            return kind
    raise InputError(
        f"'{path}' is not a recording in a known format. Give an XDF, EDF, BDF, GDF, BrainVision "
        "(.vhdr), FIF, BCI2000 (.dat) or CSV file."
    )
