"""BCI2000 .dat files: the signal in microvolts, and the task's states as markers."""

import math
import re
from pathlib import Path

import numpy as np

from bci_rt.arrays import Array, Floats, Ints
from bci_rt.errors import InputError, shortened
from bci_rt.io.amplifiers.units import MICROVOLTS, microvolts_per
from bci_rt.io.files.contents import Contents, Stream, marker_stream
from bci_rt.io.formats.bci2000_header import Header, parse_header
from bci_rt.io.formats.bci2000_tasks import TASK_STATES, task_markers
from bci_rt.limits import MAX_HEADER_BYTES, MAX_RATE_HZ
from bci_rt.stream.description import EEG_TYPE, Channel, StreamDescription

_QUANTITY = re.compile(r"([-+]?\d*\.?\d+\.?(?:[eE][-+]?\d+)?)(\D*)")
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3}


def read_bci2000(path: Path) -> Contents:
    """The EEG stream, and a marker stream if the states show any stimuli."""
    with path.open("rb") as file:
        header = parse_header(file.read(MAX_HEADER_BYTES))
    count, spare = divmod(path.stat().st_size - header.size, header.sample.itemsize)
    samples = np.fromfile(path, header.sample, count, offset=header.size)
    eeg = _eeg(header, samples["values"])
    states = {
        name: _state(samples["states"], name, *header.states[name])
        for name in TASK_STATES
        if name in header.states
    }
    markers, notes = task_markers(header, states)
    if spare:
        notes.append("The file is cut short within a sample, which is left out.")
    if not markers:
        return Contents((eeg,), tuple(notes))
    onsets, texts, lengths = (list(column) for column in zip(*markers, strict=True))
    durations_s = np.array(lengths) / eeg.description.rate_hz
    return Contents((eeg, marker_stream(texts, eeg.stamps[onsets], durations_s)), tuple(notes))


def _eeg(header: Header, counts: Array) -> Stream:
    channel_count = counts.shape[1]
    number, unit = _quantity("SamplingRate", header.value("SamplingRate"))
    rate_hz = number * _HERTZ.get(unit.lower(), math.nan)
    if not 1e-3 < rate_hz <= MAX_RATE_HZ:
        raise InputError(f"its SamplingRate is {rate_hz:g} Hz, and the limit is {MAX_RATE_HZ:g}")
    gains = _per_channel(header, "SourceChGain", channel_count)
    offsets = _per_channel(header, "SourceChOffset", channel_count)
    with np.errstate(all="ignore"):
        values = (counts - (0.0 if offsets is None else offsets)) * (1 if gains is None else gains)
        values = values.astype(np.float32)
    labels = (header.values("ChannelNames") + [""] * channel_count)[:channel_count]
    unit = "" if gains is None else MICROVOLTS
    channels = tuple(Channel(label, EEG_TYPE, unit) for label in labels)
    description = StreamDescription("EEG", EEG_TYPE, rate_hz, channels)
    return Stream(description, values, np.arange(len(values)) / rate_hz)


def _per_channel(header: Header, name: str, count: int) -> Floats | None:
    """A gain in microvolts, or an offset in counts, for each channel. None if there are too few."""
    texts = header.values(name)[:count]
    if len(texts) < count or "auto" in texts:
        return None
    quantities = [_quantity(name, text) for text in texts]
    return np.array([number * (microvolts_per(unit) or 1.0) for number, unit in quantities])


def _quantity(name: str, text: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text[:64])
    if not match:
        raise InputError(f"its {name} is '{shortened(text)}', which is no number")
    return float(match[1]), match[2]


def _state(vectors: Array, name: str, first_bit: int, bit_count: int) -> Ints:
    """A state's value at each sample. Its bits run from the least significant, across bytes."""
    if not 0 < bit_count <= 32 or first_bit + bit_count > 8 * vectors.shape[1]:
        raise InputError(f"its state {name} lies outside the state vector")
    first_byte, shift = divmod(first_bit, 8)
    spanned = vectors[:, first_byte : first_byte + (shift + bit_count + 7) // 8].astype(np.int64)
    joined = (spanned << 8 * np.arange(spanned.shape[1])).sum(axis=1)
    return (joined >> shift) & (2**bit_count - 1)
