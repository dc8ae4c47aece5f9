"""XDF files, plain or gzipped: pyxdf reads what our pre-scan has checked."""

import logging
import threading
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from bci_rt.errors import InputError
from bci_rt.io.descriptions import DTYPES
from bci_rt.io.files.contents import Contents, Stream
from bci_rt.io.formats.xdf_chunks import MAGIC
from bci_rt.io.formats.xdf_scan import Scan, scan_xdf
from bci_rt.limits import MAX_RECORDING_BYTES, MAX_UNPACKING_RATIO
from bci_rt.stream.description import StreamDescription

_GZIP_MAGIC = b"\x1f\x8b"
_ALWAYS_UNPACKED_BYTES = 64 * 2**20
_PACKED_BLOCK_BYTES = 2**12
_PYXDF = threading.Lock()  # It parses through a buffer that all threads share.


def read_xdf(path: Path) -> Contents:
    """Every stream, with stamps brought to the recorder's clock but not smoothed."""
    scan = _scan(path)
    if not scan.descriptions:
        raise InputError(" ".join(["it holds no stream that can be read.", *scan.notes[:2]]))
    loaded = _load(scan)
    streams = tuple(_stream(d, loaded[stream]) for stream, d in scan.descriptions.items())
    return Contents(streams, tuple(scan.notes), scan.settings)


def _scan(path: Path) -> Scan:
    content, is_whole = path.read_bytes(), True
    if content.startswith(_GZIP_MAGIC):
        content, is_whole = _unpacked(content)
    if not content.startswith(MAGIC):
        raise InputError("it does not begin as an XDF file does")
    scan = scan_xdf(content)
    if not is_whole:
        scan.notes.append("The compressed file is cut short or damaged, so data may be missing.")
    return scan


def _unpacked(packed: bytes) -> tuple[bytes, bool]:
    """As much as can be unpacked, and whether that is all of it."""
    parts, size, unpacker = [], 0, zlib.decompressobj(wbits=31)
    try:
        for start in range(0, len(packed), _PACKED_BLOCK_BYTES):
            block = packed[start : start + _PACKED_BLOCK_BYTES]
            while block:
                if unpacker.eof:  # A gzip file may be several in a row.
                    unpacker = zlib.decompressobj(wbits=31)
                parts.append(unpacker.decompress(block))
                block, size = unpacker.unused_data, size + len(parts[-1])
            # Judged as it goes, so that a large bomb is refused as quickly as a small one.
            if size > min(
                MAX_RECORDING_BYTES, _ALWAYS_UNPACKED_BYTES + MAX_UNPACKING_RATIO * start
            ):
                raise InputError(
                    f"it unpacks to over {MAX_UNPACKING_RATIO} times its size or "
                    f"{MAX_RECORDING_BYTES // 2**30} GiB, which is the limit"
                )
    except zlib.error:
        return b"".join(parts), False
    return b"".join(parts), unpacker.eof


def _load(scan: Scan) -> dict[int, dict[str, Any]]:
    def as_note(record: logging.LogRecord) -> bool:
        # Segments differ after every gap or clock reset, and those are the engine's to report.
        if record.levelno >= logging.WARNING and "clock-segments" not in record.getMessage():
            scan.notes.append(record.getMessage())
        return False

    logger = logging.getLogger(pyxdf.load_xdf.__module__)
    with _PYXDF, warnings.catch_warnings(action="ignore"):
        logger.addFilter(as_note)
        try:
            streams, _ = pyxdf.load_xdf(scan.checked, dejitter_timestamps=False)
        finally:
            logger.removeFilter(as_note)
    return {stream["info"]["stream_id"]: stream for stream in streams}


def _stream(description: StreamDescription, loaded: dict[str, Any]) -> Stream:
    values = np.asarray(loaded["time_series"], DTYPES[description.format])
    return Stream(description, values.reshape(-1, len(description.channels)), loaded["time_stamps"])
