"""What takes in a run: a recorder during calibration, and otherwise an engine that records."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import msgspec

from bci_rt.config import Settings
from bci_rt.io.lsl.follower import Follower, named
from bci_rt.io.lsl.publisher import VIEW_NAME
from bci_rt.io.run_recorder import RunRecorder
from bci_rt.stream.decisions import Decision
from bci_rt_apps.child import Child
from bci_rt_apps.console.connection import Connection


class Listener(Protocol):
    """Only `close` waits."""

    path: Path

    @property
    def is_ready(self) -> bool:
        """Whether nothing that is sent from now on can be missed."""

    @property
    def has_ended(self) -> bool:
        """Whether the recording is closed, on request or not."""

    @property
    def trouble(self) -> str:
        """While it goes: why the recording is not being written. At the end: what went wrong."""

    def poll(self) -> list[Decision]:
        """The decisions that have come."""

    def stop(self) -> None:
        """Begin to end."""

    def close(self) -> None:
        """End, and wait until the recording is closed."""


class RecorderListener:
    """A `Listener` that records what the console itself receives."""

    def __init__(self, connection: Connection, path: Path, settings: Settings) -> None:
        assert connection.feed
        self.path = path
        self._connection, self._feed = connection, connection.feed
        self._recorder = RunRecorder(path, settings)
        self._closing: Future[None] | None = None
        self._feed.record(self._recorder)

    @property
    def is_ready(self) -> bool:
        """Whether both EEG and markers are arriving."""
        return self._feed.has_markers and not self._connection.is_stalled

    @property
    def has_ended(self) -> bool:
        """Whether the file is closed."""
        return bool(self._closing and self._closing.done())

    @property
    def trouble(self) -> str:
        """The recorder's failure."""
        return self._recorder.failure or ""

    def poll(self) -> list[Decision]:
        """Nothing is decided in calibration."""
        return []

    def stop(self) -> None:
        """Record what has come, and close the file in a thread, as a disk may be slow."""
        if self._closing is None:
            self._connection.pull()
            self._feed.record(None)
            thread = ThreadPoolExecutor(1)
            self._closing = thread.submit(self._recorder.close)
            thread.shutdown(wait=False)

    def close(self) -> None:
        """Stop, and wait for the disk."""
        self.stop()
        assert self._closing
        self._closing.result()


class EngineListener:
    """A `Listener` that is `bci-rt run --record`. `view` is the engine's latest inner state."""

    def __init__(self, model: Path, config: Path, path: Path, source_id: str) -> None:
        self.path = path
        self.view: dict[str, Any] = {}
        self.is_ready = False
        self.trouble = ""
        self._has_been_stopped = False
        flags = ("--config", config, "--record", path, "--source-id", source_id, "--supervised")
        self._child = Child("The decoder", "bci_rt_apps", "run", model, *flags)
        self._views = Follower(named(VIEW_NAME, source_id))
        self.has_ended = False

    def poll(self) -> list[Decision]:
        """The engine's decisions, and its warnings as statuses. This updates the attributes."""
        has_gone = self._child.has_ended
        decisions = []
        for line in self._child.lines():
            with suppress(msgspec.DecodeError):  # A line may be cut short by the engine's death.
                decisions.append(msgspec.json.decode(line, type=dict))
        for decision in decisions:
            self.is_ready |= decision.get("status") == "ready"
            if decision.get("status") == "recording":  # Only a failure names the file.
                self.trouble = decision["detail"] if self.path.name in decision["detail"] else ""
        for warning in self._child.warnings():
            decisions.append({"event": "status", "status": "warning", "detail": warning})
        if len(views := self._views.pull()[0]):
            self.view = msgspec.json.decode(views[-1, 0])
        if has_gone:
            self.close()
        return decisions

    def stop(self) -> None:
        """Have the engine settle what is open, and close its recording."""
        self._has_been_stopped = True
        self._child.stop()

    def close(self) -> None:
        """Stop, and wait for the process."""
        if self.has_ended:
            return
        is_unasked = self._child.has_ended and not self._has_been_stopped
        self._child.close()
        self._views.close()
        self.has_ended, self.trouble = True, ""
        if is_unasked:
            self.trouble = self._child.failure() or "The decoder was stopped from outside."
        elif self.is_ready:  # Before that it had nothing to lose, and may have ended abruptly.
            self.trouble = self._child.failure()
