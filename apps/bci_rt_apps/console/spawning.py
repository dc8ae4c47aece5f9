"""Starting the console's workers, and giving a child its settings."""

import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bci_rt.config import Settings
from bci_rt.saving import replace_file
from bci_rt_apps.child import Child


def start_worker(role: str, *arguments: object) -> Child:
    """Start a `bci-rt` command that does not itself watch its stdin."""
    return Child(role, "bci_rt_apps.console.worker", *arguments)


def config_file(folder: Path, settings: Settings) -> Path:
    """Write settings for a child's --config, to a new file in a scratch folder."""
    path = folder / f"{uuid.uuid4().hex}.toml"
    replace_file(path, tomli_w.dumps(_without_none(settings)).encode())
    return path


def _without_none(table: Settings) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
        if value is not None
    }
