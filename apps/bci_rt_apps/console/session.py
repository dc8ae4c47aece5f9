"""A session from connecting to use: its state, and all that the operator can do to it.

It has no widget and no timer. Whoever shows it calls `tick` many times a second.
"""

import functools
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from enum import IntEnum
from pathlib import Path
from typing import Self

from bci_rt.config import resolve
from bci_rt.errors import InputError
from bci_rt_apps.console.connection import Connection
from bci_rt_apps.console.files import RunMode, SessionFiles
from bci_rt_apps.console.listeners import EngineListener, Listener, RecorderListener
from bci_rt_apps.console.log import Log
from bci_rt_apps.console.monitors.monitor import Monitor
from bci_rt_apps.console.plan import Plan
from bci_rt_apps.console.run import Run
from bci_rt_apps.console.spawning import config_file
from bci_rt_apps.console.training import Training
from bci_rt_apps.display.client import Display
from bci_rt_apps.display.protocol import DisplayState


class Step(IntEnum):
    """The steps, in their order."""

    CONNECT = 0
    SIGNAL = 1
    CALIBRATE = 2
    MODEL = 3
    USE = 4


class Session:
    """`run` is the latest run of this step, and `problem` the failure that was last met.

    `calibrations` are the recordings that the next training takes. `awaiting_consent` is a run
    that will start once the operator has read the warning about flicker.
    """

    def __init__(self, plan: Plan, files: SessionFiles) -> None:
        self.plan, self.files = plan, files
        self.step = Step.CONNECT
        self.log = Log()
        self.training = Training(plan.paradigm, self.log)
        if plan.model_file:
            self.training.load(plan.model_file)
        self.connection = Connection(plan.config, self.log, has_cues=plan.paradigm == "imagery")
        self.display = None if plan.watch else self._open_display()
        self.shown = DisplayState()
        self.run: Run | None = None
        self.calibrations: list[Path] = []
        self.awaiting_consent: RunMode | None = None
        self.problem = ""
        self.has_recorded = False
        self._may_flash = plan.watch or plan.paradigm == "imagery"
        self._watched: Monitor | None = None
        self._scratch = tempfile.TemporaryDirectory(prefix="bci-rt-")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as stack:  # From the last to the first, whatever any of them raises.
            stack.callback(self._scratch.cleanup)
            stack.callback(self.connection.close)
            stack.callback(self.training.close)
            if self.run:
                stack.callback(self.run.listener.close)
            if self.display:
                stack.callback(self.display.close)

    @property
    def is_running(self) -> bool:
        """Whether a run is being prepared, is going or is ending."""
        return self.run is not None and self.run.phase != "over"

    @property
    def is_over(self) -> bool:
        """Whether the participant's window has been closed, which ends the session."""
        return bool(self.display and self.display.was_closed_by_user)

    def can_go_to(self, step: Step) -> bool:
        """Whether the operator may turn to a step now."""
        if self.is_running or self.training.is_training or (self.run and self.run.is_suspended):
            return False
        has_signal = step == Step.CONNECT or self.connection.feed is not None
        return has_signal and (step < Step.MODEL or self.training.model is not None)

    def tick(self) -> None:
        """Take in what has happened, and do what follows from it."""
        try:
            self._follow_streams()
            if self.display:
                self.shown = self.display.poll()
            if self.run and self.is_running:
                self._follow_run(self.run)
            # A browser that opened during a run might cover the participant's window.
            self.training.poll(may_show=not self.is_running)
        except InputError as error:
            self._fail(str(error))

    def attempt(self, action: Callable[[], object]) -> None:
        """Do what the operator asks. If it cannot be done, that becomes the `problem`."""
        self.problem = ""
        try:
            action()
        except InputError as error:
            self._fail(str(error))

    def go_to(self, step: Step) -> None:
        """Turn to a step."""
        self.step, self.run, self.awaiting_consent = step, None, None

    def start(self, mode: RunMode) -> None:
        """Start a run. A task that waits for a new engine goes on where it was."""
        if not self._may_flash:
            self.awaiting_consent = mode
            return
        model = None if mode == "calibration" else self.training.model
        settings = self.plan.for_record(model)
        path = self.files.new_recording(mode, settings, self.training.model_file if model else None)
        begin: Callable[[], None] = functools.partial(self._present, mode, path)
        if self.display and self.run and self.run.is_suspended:
            begin = self.display.resume
        self.run = Run(mode, self._listener(mode, path), self.display, begin)
        self.step, self.has_recorded = Step.USE if model else Step.CALIBRATE, True
        if self.connection.monitor:
            self.connection.monitor.begin_run(resolve(settings).markers)

    def consent(self) -> None:
        """The operator has read the warning about flicker: start the run that waited."""
        mode, self.awaiting_consent, self._may_flash = self.awaiting_consent, None, True
        if mode:
            self.start(mode)

    def stop(self) -> None:
        """End the run, or give up a task that waits for a new engine."""
        if self.run and self.is_running:
            self.run.stop()
        elif self.display:
            self.display.abort()
            self.go_to(self.step)

    def calibrate_afresh(self) -> None:
        """Leave the calibrations so far out of the next training. Their files stay."""
        self.calibrations = []
        self.go_to(Step.CALIBRATE)

    def train(self, recordings: Sequence[Path]) -> None:
        """Train a model on these recordings."""
        config = config_file(Path(self._scratch.name), self.plan.settings)
        self.training.start(recordings, config, self.files.new_model())
        self.calibrations = list(recordings)
        self.go_to(Step.MODEL)
        if self.display:
            self.display.show("Thank you", "Please relax for a moment.")

    def load_model(self, path: Path) -> None:
        """Use an earlier model."""
        self.training.load(path)
        self.calibrations = []
        self.go_to(Step.MODEL)

    def report(self, show: Callable[[Path], None]) -> None:
        """Make the report on the model's recordings, and show it when it is ready."""
        self.training.report(config_file(Path(self._scratch.name), self.plan.settings), show)

    def reopen_display(self) -> None:
        """Start the participant's display again, after it has died."""
        if self.display:
            self.display.close()
            self.display = self._open_display()
            self.shown = self.display.poll()
        if self.run:
            self.run.is_suspended = False

    def _open_display(self) -> Display:
        return Display(self.plan.config, self.plan.name, self.plan.display_place)

    def _listener(self, mode: RunMode, path: Path) -> Listener:
        if mode == "calibration":
            settings = self.plan.config.as_settings("streams", "markers")
            return RecorderListener(self.connection, path, settings)
        assert self.training.model_file
        settings = self.plan.for_engine(self.connection.eeg_name)
        config = config_file(Path(self._scratch.name), settings)
        return EngineListener(self.training.model_file, config, path, self.plan.engine_id)

    def _present(self, mode: RunMode, recording: Path) -> None:
        if self.display and mode != "watch":
            settings = self.plan.for_display(None if mode == "calibration" else self.training.model)
            text_file = self.files.text_file(mode, recording)
            self.display.start(self.plan.paradigm, mode, settings, text_file, self.plan.engine_id)

    def _follow_streams(self) -> None:
        connection, run = self.connection, self.run
        if self.step == Step.CONNECT:
            connection.search()
        if self.plan.watch and connection.monitor not in (None, self._watched):
            self._watched = connection.monitor
            self.go_to(Step.USE if self.training.model else Step.CALIBRATE)
            if self.training.model:
                self.start("watch")
            return
        is_decoding = run and run.mode != "calibration" and run.phase in ("going", "ending")
        for status in connection.poll(is_engine_coming=bool(run and run.phase == "preparing")):
            if not is_decoding:  # The engine meets the same faults, and tells of them itself.
                self.log.status(status)

    def _follow_run(self, run: Run) -> None:
        monitor = self.connection.monitor
        for decision in run.tick(is_stalled=self.connection.is_stalled):
            if decision["event"] == "status":
                self.log.status(decision)
            elif monitor:
                monitor.outcomes.take(decision)
        if run.phase != "over":
            return
        if run.listener.path.exists():
            self.log.note("saved", run.listener.path.name)
        if run.failure:
            self._fail(run.failure)
        elif run.mode == "calibration" and run.is_complete:
            self.train([*self.calibrations, run.listener.path])

    def _fail(self, problem: str) -> None:
        self.problem = problem
        self.log.note("error", problem, "poor")
