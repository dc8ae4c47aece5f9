"""Talking to the person at the terminal. Messages go to stderr, and results to stdout."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import msgspec
from rich import progress
from rich.console import Console

from bci_rt.progress import Progress

# Markup is off because file names, labels and markers are users' text.
messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
results = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)

GRADE_STYLES = {"good": "green", "fair": "yellow", "poor": "bold red"}


def printable(text: str) -> str:
    """A file's or a stream's text must not reach the terminal as escape codes."""
    return "".join(c if c.isprintable() else "\ufffd" for c in text)


def warn(notes: Iterable[str]) -> None:
    """Show each distinct warning once."""
    for note in dict.fromkeys(notes):
        messages.print(f"Warning: {note}", style="yellow")


def print_json(result: object) -> None:
    """What `--json` prints."""
    print(msgspec.json.format(msgspec.json.encode(result)).decode())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr that vanishes when the work is done, and is absent from a pipe."""
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=messages,
        transient=True,
        redirect_stdout=False,
        disable=not messages.is_terminal,
    ) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda activity, share: bar.update(task, description=activity, completed=share)
