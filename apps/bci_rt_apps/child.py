"""A child process that never blocks its parent, and cannot outlive it."""

import math
import os
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from typing import IO, Self

_EXIT_WITHIN_S = 40.0  # Longer than a recorder waits for its disk.
_KEPT_LINES = 200
_ERROR, _WARNING = "Error: ", "Warning: "


class Child:
    """Runs a module that ends when its stdin does, as that does however the parent dies.

    `role` is what messages call it, such as "The decoder". Once asked to end, it has
    `exit_within_s` before it is killed.
    """

    def __init__(
        self, role: str, module: str, *arguments: object, exit_within_s: float = _EXIT_WITHIN_S
    ) -> None:
        self._role, self._exit_within_s = role, exit_within_s
        self._kill_at = math.inf
        self._process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,  # Ctrl-C is for the parent, which ends things in order.
        )
        self._output: deque[str] = deque()
        self._messages: deque[str] = deque(maxlen=_KEPT_LINES)
        self._last_words: deque[str] = deque(maxlen=_KEPT_LINES)
        self._readers = [
            threading.Thread(target=_read, args=pair, daemon=True)
            for pair in (
                (self._process.stdout, self._output),
                (self._process.stderr, self._messages),
            )
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_ended(self) -> bool:
        """Whether it has gone, and all that it wrote can be taken."""
        if time.monotonic() > self._kill_at:
            self._process.kill()
        return self._process.poll() is not None and not self._readers[0].is_alive()

    @property
    def exit_status(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    def send(self, line: str) -> None:
        """Write a line to its stdin. If it has died already, `failure` says why."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(f"{line}\n")
            self._process.stdin.flush()

    def lines(self) -> list[str]:
        """What it has written to stdout since the last call."""
        return [self._output.popleft() for _ in range(len(self._output))]

    def warnings(self) -> list[str]:
        """The warnings that it has given since the last call."""
        messages = [self._messages.popleft() for _ in range(len(self._messages))]
        self._last_words += messages
        return [each.removeprefix(_WARNING) for each in messages if each.startswith(_WARNING)]

    def last_words(self) -> list[str]:
        """Once it has ended: the last lines of its stderr."""
        self._readers[1].join(1.0)
        self.warnings()
        return list(self._last_words)

    def failure(self) -> str:
        """Once it has ended: why that went wrong, or nothing if it did not."""
        if not (status := self._process.returncode):
            return ""
        if errors := [line for line in self.last_words() if line.startswith(_ERROR)]:
            return errors[-1].removeprefix(_ERROR)
        if status < 0:
            return (
                f"{self._role} was ended by signal {-status}, from outside or for lack of memory."
            )
        print(*self._last_words, sep="\n", file=sys.stderr)
        return f"{self._role} failed with exit status {status}. The terminal has the details."

    def stop(self) -> None:
        """Ask it to end, without waiting. One that hangs is killed in time."""
        self._kill_at = min(self._kill_at, time.monotonic() + self._exit_within_s)
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def close(self) -> None:
        """End it, and wait until it has gone."""
        self.stop()
        try:
            self._process.wait(self._exit_within_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _read(pipe: IO[str], lines: deque[str]) -> None:
    with pipe:
        for line in pipe:
            if line.strip():
                lines.append(line.strip())
