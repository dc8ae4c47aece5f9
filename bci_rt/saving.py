"""Writing a file so that a failure loses nothing."""

import os
from pathlib import Path

from bci_rt.errors import InputError


def replace_file(path: Path, content: bytes) -> None:
    """Put `content` at `path`, whole or not at all."""
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Give the name of a file.")
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror}. Choose another place, or make room."
        ) from None
