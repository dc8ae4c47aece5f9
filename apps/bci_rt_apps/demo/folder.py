"""Where the demo leaves its files."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bci_rt.errors import InputError, listing

CALIBRATION, MODEL, USE, DECISIONS = "calibration.xdf", "model.npz", "use.xdf", "decisions.jsonl"
FILES = (CALIBRATION, MODEL, USE, DECISIONS)


@contextmanager
def demo_folder(out: Path | None) -> Iterator[Path]:
    """`out`, made if need be and free of the demo's files; or else a folder that is not kept."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="bci-rt-", ignore_cleanup_errors=True) as name:
            yield Path(name)
        return
    if taken := [name for name in FILES if os.path.lexists(out / name)]:
        raise InputError(
            f"'{out}' already holds {listing(taken)}, and the demo overwrites nothing. "
            "Give --out another folder."
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"The demo cannot write in '{out}': {cause}. Give --out a folder."
        ) from None
    yield out
