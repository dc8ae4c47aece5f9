"""Checks on what MNE takes on trust, and would pay for with all memory or an endless loop."""

import gzip
import re
import struct
from pathlib import Path
from typing import Any

from bci_rt.errors import InputError
from bci_rt.limits import MAX_CHANNELS, MAX_RATE_HZ, MAX_RECORDING_BYTES, MAX_UNPACKING_RATIO

_FIF_TAG = struct.Struct(">iiii")
_FIF_NEXT_FOLLOWS = 0


def check_before_opening(path: Path, kind: str, header: bytes) -> None:
    """Refuse a file that MNE could not even open safely. `header` is its start."""
    count = 0
    if kind == "fif":
        _check_tag_chain(path)
    elif kind == "gdf":
        is_version_1 = header[4:5] in b"01"
        count = int.from_bytes(header[252 : 256 if is_version_1 else 254], "little")
    elif kind == "brainvision":
        found = re.findall(rb"(?i)NumberOfChannels\s*[=:]\s*\+?0*(\d{1,18})", header)
        count = max(map(int, found), default=0)
    if count > MAX_CHANNELS:
        raise InputError(f"it declares {count:,} channels, and the limit is {MAX_CHANNELS}")


def check_before_loading(raw: Any) -> None:
    """Refuse an opened file whose sizes are absurd."""
    channel_count, rate_hz = len(raw.ch_names), raw.info["sfreq"]
    if channel_count > MAX_CHANNELS or not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"it declares {channel_count} channels at {rate_hz:g} Hz, and the limits are "
            f"{MAX_CHANNELS} channels and {MAX_RATE_HZ:g} Hz"
        )
    # A sound file can have more values than bytes: MNE raises slow channels to the fastest rate.
    file_bytes = sum(Path(name).stat().st_size for name in raw.filenames)
    value_count = channel_count * int(raw.n_times)
    if value_count > min(MAX_UNPACKING_RATIO * file_bytes, MAX_RECORDING_BYTES // 2):
        raise InputError(f"it declares {raw.n_times:,} samples, more than it can hold")


def _check_tag_chain(path: Path) -> None:
    """Each tag of a FIF file says where the next one is, and damage can close that to a circle."""
    limit = MAX_UNPACKING_RATIO * path.stat().st_size
    position, visited = 0, set()
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        while 0 <= position < limit:
            file.seek(position)
            if len(tag := file.read(_FIF_TAG.size)) < _FIF_TAG.size:
                return
            _, _, size, following = _FIF_TAG.unpack(tag)
            if size < 0 or position in visited:
                raise InputError("its chain of FIF tags is damaged")
            visited.add(position)
            position = position + len(tag) + size if following == _FIF_NEXT_FOLLOWS else following
