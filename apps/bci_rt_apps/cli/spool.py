"""Printing that never holds up the engine, whatever the reader of the pipe does."""

import os
import queue
import threading
from collections.abc import Callable
from typing import Self, TextIO

_MOST_WAITING = 200_000
_STUCK_S = 0.2


class Spool:
    """Writes lines from a thread of its own. `on_loss` is told once if lines have to be dropped."""

    def __init__(self, file: TextIO, on_loss: Callable[[], None] = lambda: None) -> None:
        # Python's buffer has a lock, and a thread stuck holding it would keep us from exiting.
        self._descriptor, self._encoding = file.fileno(), file.encoding
        self._on_loss = on_loss
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._written = 0
        self._has_lost = False
        self._thread = threading.Thread(target=self._run, name="spool", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Wait for the rest to be written, for as long as someone is reading it."""
        self._lines.put(None)
        written = -1
        while self._thread.is_alive() and self._written > written:
            written = self._written
            self._thread.join(_STUCK_S)
        if self._thread.is_alive():
            self._lose()

    def print(self, line: str) -> None:
        """Queue a line."""
        if self._lines.qsize() < _MOST_WAITING and self._thread.is_alive():
            self._lines.put(line)
        else:
            self._lose()

    def _lose(self) -> None:
        if not self._has_lost:
            self._has_lost = True
            self._on_loss()

    def _run(self) -> None:
        try:
            while (line := self._lines.get()) is not None:
                data = f"{line}\n".encode(self._encoding, "replace")
                while data:
                    data = data[os.write(self._descriptor, data) :]
                self._written += 1
        except OSError:
            self._lose()
