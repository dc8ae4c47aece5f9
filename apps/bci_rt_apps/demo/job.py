"""The demo's three steps, each made of the parts that a real session uses."""

import json
import math
from pathlib import Path

from bci_rt.io.lsl.finder import StreamFinder
from bci_rt.io.run_recorder import RunRecorder

import bci_rt
from bci_rt.config import ParadigmName, Settings, resolve
from bci_rt.io.lsl.feed import Feed
from bci_rt.io.lsl.inlet import Inlet
from bci_rt.io.lsl.library import now
from bci_rt.io.lsl.live import Listener, LiveRun
from bci_rt.io.lsl.publisher import Publisher
from bci_rt.paradigms.presentation import Mode
from bci_rt.paradigms.tasks import make_task
from bci_rt_apps.cli.terminal import results, warn
from bci_rt_apps.cli.train import show_model
from bci_rt_apps.demo import folder as files
from bci_rt_apps.demo.imagery import ImageryStory
from bci_rt_apps.demo.oddball import OddballStory
from bci_rt_apps.demo.rig import Playing, Rig
from bci_rt_apps.demo.screen import Screen, Story
from bci_rt_apps.demo.speller import SpellerStory

_STORIES: dict[str, type[Story]] = {
    "speller": SpellerStory,
    "oddball": OddballStory,
    "imagery": ImageryStory,
}
_CALIBRATION_SPEED = 50.0
_FIND_WITHIN_S = 30.0
_PULL_S = 0.01
# A weak responder might never finish a text.
_LEAST_LIMIT_S, _LIMIT_S_A_CHARACTER = 300.0, 60.0


class Job:
    """One demo. LSL must have been confined already."""

    def __init__(self, paradigm: ParadigmName, folder: Path, settings: Settings) -> None:
        self._paradigm, self._folder = paradigm, folder
        self._settings = settings
        self._config = config = resolve(settings)
        seed = config.simulation.seed or 0
        # Made first, so that bad settings are refused before anything is recorded.
        self._calibration = make_task(paradigm, "calibration", config, seed=seed)
        mode: Mode = "copy" if paradigm == "speller" else "feedback"
        self._use = make_task(paradigm, mode, config, seed=seed + 1)

    def run(self) -> None:
        """Calibrate, train and use, and tell the terminal."""
        with (
            Rig(self._config) as rig,
            Screen(rig.layout.labels, rig.amplifier.description) as screen,
        ):
            self._calibrate(rig, screen)
            model = self._train(screen)
            self._decode(rig, screen, model)

    def _calibrate(self, rig: Rig, screen: Screen) -> None:
        story, streams = _STORIES[self._paradigm](), self._config.streams
        screen.begin("Calibrate", story.calibration, story)
        playing = Playing(rig, self._calibration, _pace(_CALIBRATION_SPEED), math.inf, screen)
        finder = StreamFinder(streams, now() + _FIND_WITHIN_S, lambda: None)
        eeg, markers = finder.eeg(), finder.markers(is_needed=True)
        recorded = self._config.as_settings("streams", "markers")
        with (
            RunRecorder(self._folder / files.CALIBRATION, recorded) as recorder,
            Feed(Inlet(eeg), streams, Inlet(markers) if markers else None) as feed,
        ):
            feed.record(recorder)
            while not playing.advance(feed):
                feed.pull(_PULL_S)
        if recorder.failure:
            raise bci_rt.InputError(recorder.failure)
        screen.end("Recorded")

    def _train(self, screen: Screen) -> bci_rt.Model:
        screen.begin(
            "Train", "A first run also compiles the signal processing, which is then kept."
        )
        recording = bci_rt.read(self._folder / files.CALIBRATION, self._settings)
        model = bci_rt.train(
            self._paradigm, [recording], settings=self._settings, progress=screen.progress
        )
        model.save(self._folder / files.MODEL)
        show_model(model)
        return bci_rt.load_model(self._folder / files.MODEL)

    def _decode(self, rig: Rig, screen: Screen, model: bci_rt.Model) -> None:
        story, task = _STORIES[self._paradigm](), self._use
        screen.begin("Use", story.use, story)
        playing = Playing(rig, task, _pace(story.speed), self._limit_s(), screen)

        def take(text: str) -> None:
            log.write(f"{text}\n")
            task.receive(decision := json.loads(text))
            screen.decision(decision)

        with (
            (self._folder / files.DECISIONS).open("x", encoding="utf-8", newline="\n") as log,
            Publisher(None, has_view=False) as publisher,
        ):
            listener = Listener(take, lambda note: warn([note]))
            run = LiveRun(model, self._settings, publisher, listener, now() + _FIND_WITHIN_S)
            with run.opened(self._folder / files.USE) as feed:
                while not playing.advance(feed):
                    run.turn()
        screen.end("Decoded")
        results.print(story.summary(task.tally(), playing.elapsed_s), style="bold")

    def _limit_s(self) -> float:
        if self._paradigm != "speller":
            return math.inf
        return max(_LEAST_LIMIT_S, _LIMIT_S_A_CHARACTER * len(self._config.speller.copy_text))


def _pace(speed: float) -> float:
    """Slow enough to watch, unless nobody can."""
    return speed if results.is_terminal else math.inf
