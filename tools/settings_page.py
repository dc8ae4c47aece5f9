"""Writes docs/settings.md from the sections of the settings, so that the two cannot differ."""

import ast
import inspect
import itertools
import json
from pathlib import Path

import msgspec

from bci_rt.config import Config

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
_INTRODUCTION = """\
# Settings

Every command takes `--config FILE.toml`, and a flag overrides the file. [configs/](../configs) has
files to copy. An unknown key or a value out of range is refused, with a suggestion.

Later layers win: these defaults, the method's own, the model's, those of the live run that made a
recording, the config file, the flags. `method = "NAME"` stands above the first table.

<!-- Written by `python -m tools.settings_page`. -->
"""


def _meanings(section: type) -> dict[str, str]:
    """The docstring under each field."""
    body = ast.parse(inspect.getsource(section)).body[0].body
    return {
        field.target.id: " ".join(after.value.value.split())
        for field, after in itertools.pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def _table(name: str, section: msgspec.Struct) -> str:
    meanings = _meanings(type(section))
    remark = (inspect.getdoc(section) or "").removeprefix(f"[{name}]").lstrip(": ")
    rows = [
        f"| `{key}` | {_default(value)} | {meanings[key].replace('|', '&#124;')} |"
        for key, value in msgspec.to_builtins(section).items()
    ]
    head = [f"## [{name}]", ""] + ([remark[0].upper() + remark[1:], ""] if remark else [])
    return "\n".join([*head, "| Key | Default | Meaning |", "|---|---|---|", *rows, ""])


def _default(value: object) -> str:
    return "" if value in (None, (), [], {}, "") else f"`{json.dumps(value, ensure_ascii=False)}`"


def page() -> str:
    """The whole page."""
    tables = msgspec.structs.asdict(Config())
    sections = [_table(name, each) for name, each in tables.items() if name != "method"]
    return "\n".join([_INTRODUCTION, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
