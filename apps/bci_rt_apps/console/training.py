"""The session's model: training it in a child, loading an earlier one, and reporting on it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bci_rt.config import ParadigmName
from bci_rt.errors import InputError
from bci_rt.model import Model
from bci_rt_apps.child import Child
from bci_rt_apps.console.log import Log
from bci_rt_apps.console.plan import model_for
from bci_rt_apps.console.spawning import start_worker


class Training:
    """`recordings` are those that the model was, or is being, trained on. A loaded one has none."""

    def __init__(self, paradigm: ParadigmName, log: Log) -> None:
        self.model: Model | None = None
        self.model_file: Path | None = None
        self.recordings: tuple[Path, ...] = ()
        self.activity, self.share = "", 0.0
        self._paradigm, self._log = paradigm, log
        self._trainer: tuple[Child, Path, tuple[Path, ...]] | None = None
        self._reporter: tuple[Child, Callable[[], None]] | None = None
        self._dismissed: list[Child] = []

    @property
    def is_training(self) -> bool:
        """Whether a model is being trained."""
        return self._trainer is not None

    @property
    def is_reporting(self) -> bool:
        """Whether a report is being made."""
        return self._reporter is not None

    def load(self, path: Path) -> None:
        """Take the model in a file."""
        self.model = model_for(self._paradigm, path)
        self.model_file, self.recordings = path.absolute(), ()

    def start(self, recordings: Sequence[Path], config: Path, output: Path) -> None:
        """Begin to train. The present model stays until the new one is there."""
        child = start_worker("Training", "train", self._paradigm, config, output, *recordings)
        self._trainer = (child, output, tuple(recordings))
        self.activity, self.share = "Reading", 0.0

    def cancel(self) -> None:
        """Give up the training."""
        if self._trainer:
            self._trainer[0].stop()
            self._dismissed.append(self._trainer[0])
        self._trainer = None

    def report(self, config: Path, show: Callable[[Path], None]) -> None:
        """Have the evaluation report made beside the model, and then shown."""
        assert self.model_file
        page = self.model_file.with_suffix(".html")
        if page.is_file():
            show(page)
            return
        flags = ("--report", page, "--config", config, "--jobs", 1)  # Leave cores for a run.
        child = start_worker("The report", "evaluate", self._paradigm, *self.recordings, *flags)
        self._reporter = (child, lambda: show(page))

    def poll(self, *, may_show: bool) -> None:
        """Follow the children. The failure of one raises InputError, once."""
        if self._trainer:
            self._follow_trainer(*self._trainer)
        if may_show and self._reporter and self._reporter[0].has_ended:
            (child, show), self._reporter = self._reporter, None
            _settle(child, "There is no report.")
            show()

    def close(self) -> None:
        """End the children."""
        children = self._dismissed + [job[0] for job in (self._trainer, self._reporter) if job]
        for child in children:
            child.stop()
        for child in children:
            child.close()

    def _follow_trainer(self, child: Child, output: Path, recordings: tuple[Path, ...]) -> None:
        for line in child.lines():
            match line.split(maxsplit=2):
                case ["progress", share, activity]:
                    self.activity, self.share = activity, float(share)
        for warning in child.warnings():
            self._log.note("training", warning, "fair")
        if child.has_ended:
            self._trainer = None
            _settle(child, "No model was trained.")
            self.load(output)
            self.recordings = recordings
            self._log.note("saved", output.name)


def _settle(child: Child, consequence: str) -> None:
    child.close()
    if failure := child.failure():
        raise InputError(f"{consequence} {failure}")
