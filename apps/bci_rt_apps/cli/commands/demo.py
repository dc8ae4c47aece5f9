"""`bci-rt demo`."""

import uuid
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bci_rt.config import ParadigmName, Settings
from bci_rt_apps.cli import options
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import messages, results
from bci_rt_apps.demo.folder import FILES, demo_folder
from bci_rt_apps.demo.presets import demo_settings

_INTERRUPTED = 130


def demo(
    paradigm: Annotated[
        options.ParadigmName, Argument(metavar="[PARADIGM]", case_sensitive=False, help="The task.")
    ] = options.ParadigmName.speller,
    headless: Annotated[
        bool, Option("--headless", help="Show it in the terminal, with no windows.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the recordings, model and decisions here.")
    ] = None,
    seed: options.Seed = None,
    config: options.ConfigFile = None,
) -> None:
    """Calibrate, train and use, on a simulated participant. It needs no hardware or network."""
    from bci_rt.io.lsl.library import confine

    chosen = options.settings_from(config, simulation={"seed": seed})
    confine(f"bci-rt-demo-{uuid.uuid4().hex}")
    with demo_folder(out) as folder:
        if not headless and _can_open_windows():
            from bci_rt_apps.demo.windowed import windowed_demo

            windowed_demo(paradigm.value, folder, demo_settings(chosen, has_windows=True))
        else:
            _terminal_demo(paradigm.value, folder, demo_settings(chosen, has_windows=False))
    if out is None:
        results.print("\nTo keep the recordings and the model, run it with --out DIR.")
    elif kept := [name for name in FILES if (out / name).exists()]:
        results.print(f"\nKept in {out}: {', '.join(kept)}.")


def _terminal_demo(paradigm: ParadigmName, folder: Path, settings: Settings) -> None:
    with stoppable() as stop:
        from bci_rt_apps.demo.headless import HeadlessDemo

        HeadlessDemo(paradigm, folder, settings).run()
    if stop.is_asked:
        raise Exit(_INTERRUPTED)


def _can_open_windows() -> bool:
    from bci_rt_apps.qt_probe import window_problem

    if problem := window_problem():
        messages.print(f"{problem}\nSo the demo runs in the terminal.", style="yellow")
    return not problem
