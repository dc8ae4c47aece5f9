"""EDF, BDF, GDF, BrainVision and FIF files, which MNE reads."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci_rt.arrays import Array
from bci_rt.errors import InputError
from bci_rt.io.contents import Contents, Stream, marker_stream
from bci_rt.io.units import MICROVOLTS, microvolts_per
from bci_rt.limits import MAX_CHANNELS, MAX_RATE_HZ, MAX_RECORDING_BYTES
from bci_rt.stream.description import EEG_TYPE, Channel, StreamDescription

_VOLTAGES = ("eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg")
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # The higher bits of `Status` tell of the battery and the like.
_VALUES_PER_READ = 2**22
_MOST_VALUES_PER_BYTE = 64  # MNE raises slow channels to the rate of the fastest.
_OF_INTEREST = re.compile(r"does not match the file size|annotation\(s\)|not unique|[Ii]nvalid tag")


def read_with_mne(path: Path, kind: str) -> Contents:
    """The signals as one stream, voltages in microvolts, and the annotations as markers.

    `kind` ends the name of MNE's reader, as in `read_raw_edf`.
    """
    # MNE logs a warning as well as raising it, unless the log is caught.
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging("warning"):
        warnings.simplefilter("always")
        try:
            raw = getattr(mne.io, f"read_raw_{kind}")(path)
            _check_size(raw)
            streams = (_signals(raw, kind), *_annotations(raw))
        except (InputError, FileNotFoundError):
            raise
        except Exception as error:  # MNE has no error of its own for a damaged file.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"it is damaged or of another format ({cause})") from None
    notes = [str(w.message) for w in caught if _OF_INTEREST.search(str(w.message))]
    return Contents(streams, (*notes, *_discontinuity(path, kind)))


def _check_size(raw: Any) -> None:
    channel_count, rate_hz = len(raw.ch_names), raw.info["sfreq"]
    if channel_count > MAX_CHANNELS or not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"it declares {channel_count} channels at {rate_hz:g} Hz, and the limits are "
            f"{MAX_CHANNELS} channels and {MAX_RATE_HZ:g} Hz"
        )
    file_bytes = sum(Path(name).stat().st_size for name in raw.filenames)
    value_count = channel_count * int(raw.n_times)
    if value_count > min(_MOST_VALUES_PER_BYTE * file_bytes, MAX_RECORDING_BYTES // 2):
        raise InputError(f"it declares {raw.n_times:,} samples, more than it can hold")


def _signals(raw: Any, kind: str) -> Stream:
    types = raw.get_channel_types()
    channels = tuple(_channel(raw, kind, *pair) for pair in zip(raw.ch_names, types, strict=True))
    values = _values(raw, np.array([1e6 if c.unit == MICROVOLTS else 1.0 for c in channels]))
    if kind == "bdf":
        triggers = [i for i, name in enumerate(types) if name == "stim"]
        values[:, triggers] = values[:, triggers].astype(np.int64) & _BIOSEMI_TRIGGER_BITS
    rate_hz = float(raw.info["sfreq"])
    description = StreamDescription("EEG", EEG_TYPE, rate_hz, channels)
    return Stream(description, values, np.arange(len(values)) / rate_hz)


def _channel(raw: Any, kind: str, label: str, channel_type: str) -> Channel:
    if channel_type not in _VOLTAGES:
        return Channel(label, "Trigger" if channel_type == "stim" else "MISC")
    # Where EDF gives no unit that MNE knows, it leaves the values as they are and calls them volts.
    declared = raw._orig_units.get(label, "V") if kind in ("edf", "bdf") else "V"
    return Channel(label, channel_type.upper(), MICROVOLTS if microvolts_per(declared) else "")


def _values(raw: Any, scales: Array) -> Array:
    values = np.empty((raw.n_times, len(scales)), np.float32)
    step = _VALUES_PER_READ // len(scales)
    for start in range(0, len(values), step):
        stop = min(start + step, len(values))
        values[start:stop] = raw.get_data(start=start, stop=stop).T * scales
    return values


def _annotations(raw: Any) -> list[Stream]:
    found = raw.annotations
    kept = [i for i, text in enumerate(found.description) if not text.startswith("New Segment")]
    # BrainVision gives every marker a length of one sample, which is no cue's duration.
    durations_s = np.where(found.duration * raw.info["sfreq"] > 1.5, found.duration, 0.0)
    texts = [str(found.description[i]) for i in kept]
    stamps = found.onset[kept] - raw.first_time
    return [marker_stream(texts, stamps, durations_s[kept])] if kept else []


def _discontinuity(path: Path, kind: str) -> list[str]:
    with path.open("rb") as file:
        variant = file.read(197)[192:]
    if kind in ("edf", "bdf") and variant in (b"EDF+D", b"BDF+D"):
        return ["The file may have pauses (EDF+D). Markers after a pause would be out of place."]
    return []
