"""The demo with windows: a real session, whose operator and participant are both simulated."""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from PyQt5.QtCore import QRect

from bci_rt.config import ParadigmName, Settings
from bci_rt.errors import InputError
from bci_rt.io.files.reading import read_streams
from bci_rt.saving import replace_file
from bci_rt.stream.description import DECISIONS_NAME
from bci_rt_apps.cli.model_summary import show_model
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import results
from bci_rt_apps.console import app
from bci_rt_apps.console.files import RunMode
from bci_rt_apps.console.guide.figures import run_figures, typed_text
from bci_rt_apps.console.plan import Plan
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.spawning import config_file, start_worker
from bci_rt_apps.demo.autopilot import Autopilot
from bci_rt_apps.demo.folder import CALIBRATION, DECISIONS, MODEL, USE

_CONSOLE_SHARE = 0.66
_GAP_PX = 12


@dataclass(frozen=True)
class _DemoFiles:
    """A `SessionFiles` for one calibration and one run."""

    folder: Path

    def prepare(self) -> None:
        pass

    def new_recording(self, mode: RunMode, settings: Settings, model: Path | None) -> Path:
        return self.folder / (CALIBRATION if mode == "calibration" else USE)

    def new_model(self) -> Path:
        return self.folder / MODEL

    def text_file(self, mode: RunMode, recording: Path) -> None:
        return None


def windowed_demo(paradigm: ParadigmName, folder: Path, settings: Settings) -> None:
    """Calibrate, train and use, and leave the four files in `folder`. LSL must be confined."""
    qt = app.application()
    console, display = _side_by_side(app.usable_area(qt))
    # The display counts in the monitor's own pixels, except on macOS.
    ratio = 1 if sys.platform == "darwin" else qt.devicePixelRatio()
    corner, size = display.topLeft() * ratio, display.size() * ratio
    place = (corner.x(), corner.y(), size.width(), size.height())
    plan = Plan(paradigm, settings, display_place=place)
    plan.check()
    with stoppable() as stop, tempfile.TemporaryDirectory(prefix="bci-rt-") as scratch:
        stop.defer()
        flags = ("--config", config_file(Path(scratch), settings))
        with (
            start_worker("The simulator", "simulate", paradigm, *flags) as simulator,
            Session(plan, _DemoFiles(folder)) as session,
        ):
            autopilot = Autopilot(simulator)
            app.show(qt, session, stop, autopilot.advise, console)
            _summarise(session, autopilot)
        _save_decisions(folder)
    if autopilot.failure:
        raise InputError(autopilot.failure)


def _side_by_side(area: QRect) -> tuple[QRect, QRect]:
    split = round(area.width() * _CONSOLE_SHARE)
    console = QRect(area.left(), area.top(), split, min(area.height(), split * 4 // 5))
    width = area.width() - split - _GAP_PX
    return console, QRect(console.right() + _GAP_PX, area.top(), width, min(area.height(), width))


def _summarise(session: Session, autopilot: Autopilot) -> None:
    if session.training.model:
        show_model(session.training.model)
    if autopilot.is_finished:
        results.print(f"In use, simulated: {typed_text(session)}".rstrip(), style="bold")
        for value, meaning in run_figures(session):
            results.print(f"  {value:>7}  {meaning}")
    elif not autopilot.failure:
        results.print("The demo was stopped before its end.")


def _save_decisions(folder: Path) -> None:
    """The recording holds each decision as the engine put it out, however the run ended."""
    if (folder / USE).exists():
        streams = read_streams(folder / USE).streams
        ours = (stream for stream in streams if stream.description.name == DECISIONS_NAME)
        lines = (f"{text}\n" for stream in ours for text in stream.values[:, 0])
        replace_file(folder / DECISIONS, "".join(lines).encode())
