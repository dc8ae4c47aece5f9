"""Passing recordings through the live front end, so that methods learn from what they will see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_rt.arrays import Arrays, Ints
from bci_rt.config import Config
from bci_rt.operators.front_end import FrontEnd
from bci_rt.paradigms.assembly import Source, assemble_front_end, assemble_pipeline
from bci_rt.paradigms.paradigm import Paradigm
from bci_rt.stream.conditioned import Conditioned, Placed
from bci_rt.stream.decisions import Decision
from bci_rt.stream.labels import Montage
from bci_rt.stream.playback import play
from bci_rt.stream.recording import Recording


@dataclass(frozen=True)
class Intake:
    """How recordings enter a model: its paradigm, settings, channels and rate."""

    paradigm: Paradigm
    config: Config
    montage: Montage
    rate_hz: float

    def condition(self, recording: Recording, arrays: Arrays) -> tuple[Conditioned, list[Decision]]:
        """The recording after the front end that `arrays` describe, and the statuses on the way."""
        source = Source(recording.name, recording.labels, recording.rate_hz)
        front = assemble_front_end(arrays, self.config, self.montage.names, self.rate_hz, source)
        collector = _Collector(front, len(recording.stamps))

        def locate(count: int) -> Ints:
            return np.array(self.montage.locate(source.labels, count, source.name), np.int64)

        pipeline = assemble_pipeline(front, collector, self.config, self.paradigm, locate)
        statuses = play(recording, pipeline.timeline.add, pipeline.process) + pipeline.finish()
        return collector.conditioned(recording.name, self.montage.names), statuses


class _Collector:
    """A `Decoder` that decides nothing and keeps everything."""

    def __init__(self, front: FrontEnd, sample_count: int) -> None:
        rows = math.ceil(sample_count / front.ratio) + 1
        self._front = front
        self._signal = np.empty((rows, front.signal.data.shape[1]))
        self._usable = np.empty(rows, np.bool_)
        self._events: list[Placed] = []
        self._count = 0

    def advance(self, count: int, out: list[Decision]) -> None:
        start, stop = self._count, self._front.count
        if stop > start:
            self._signal[start:stop] = self._front.signal.read(start, stop)
            self._usable[start:stop] = self._front.usable.read(start, stop)
            self._count = stop

    def take(self, placed: Placed, out: list[Decision]) -> None:
        self._events.append(placed)

    def finish(self, out: list[Decision]) -> None:
        pass

    def view(self) -> Mapping[str, Any]:
        return {}

    def conditioned(self, name: str, channels: tuple[str, ...]) -> Conditioned:
        signal, usable = self._signal[: self._count], self._usable[: self._count]
        return Conditioned(name, signal, usable, tuple(self._events), self._front.rate_hz, channels)
