"""LSL's sample formats, and descriptions of the streams that we make ourselves."""

import numpy as np

from bci_rt.io.amplifiers.units import MICROVOLTS
from bci_rt.stream.description import EEG_TYPE, Channel, StreamDescription
from bci_rt.stream.recording import Recording

DTYPES: dict[str, np.dtype] = {
    "float32": np.dtype("<f4"),
    "double64": np.dtype("<f8"),
    "int8": np.dtype("i1"),
    "int16": np.dtype("<i2"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
    "string": np.dtype(object),
}
"""The array type for each of LSL's sample formats."""


def text_stream(name: str, kind: str, source_id: str = "") -> StreamDescription:
    """An irregular stream of one string a sample, as markers and decisions are."""
    return StreamDescription(name, kind, 0.0, (Channel(),), "string", source_id)


def recording_stream(name: str, recording: Recording) -> StreamDescription:
    """A stream that carries a recording's samples as they are."""
    labels = recording.labels or ("",) * recording.samples.shape[1]
    channels = tuple(Channel(label, EEG_TYPE, MICROVOLTS) for label in labels)
    sample_format = "float32" if recording.samples.dtype == np.float32 else "double64"
    return StreamDescription(name, EEG_TYPE, recording.rate_hz, channels, sample_format)
