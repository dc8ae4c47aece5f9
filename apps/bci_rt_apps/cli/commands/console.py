"""`bci-rt speller`, `bci-rt oddball` and `bci-rt imagery`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bci_rt.config import ParadigmName
from bci_rt_apps.cli import options
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import messages

_SPELLER_FLAGS = ("language", "text", "rule", "repetitions", "threshold")


def _command(paradigm: ParadigmName, summary: str) -> Callable[..., None]:
    """One paradigm's command. Only the speller's has the speller's flags."""

    def command(
        subject: Annotated[
            str | None, Option(metavar="CODE", help="The participant's code.")
        ] = None,
        session: Annotated[
            str | None, Option(metavar="NAME", help="The session. By default the date.")
        ] = None,
        out: Annotated[
            str | None, Option(metavar="DIR", help="Where recordings go. By default ~/bci-rt-data.")
        ] = None,
        model: Annotated[
            Path | None, Option(metavar="FILE", help="An earlier model, to skip the calibration.")
        ] = None,
        watch: Annotated[
            bool, Option("--watch", help="Follow a replay or another program; present nothing.")
        ] = False,
        screen: Annotated[
            int | None, Option(metavar="N", help="The participant's monitor, from 1.")
        ] = None,
        language: Annotated[
            str | None, Option(metavar="CODE|none", help="The language of prior and completions.")
        ] = None,
        text: Annotated[str | None, Option(help="The text of copy spelling.")] = None,
        rule: options.Rule = None,
        repetitions: options.Repetitions = None,
        threshold: options.Threshold = None,
        method: options.Method = None,
        eeg: options.Eeg = None,
        markers: options.Markers = None,
        channels: options.Channels = None,
        events: options.Events = None,
        cue_seconds: options.CueSeconds = None,
        local: options.Local = False,
        config: options.ConfigFile = None,
    ) -> None:
        settings = options.settings_from(
            config,
            method=method,
            session={"subject": subject, "session": session, "folder": out},
            streams={"eeg": eeg, "markers": markers, "channels": channels, "local": local},
            markers={"events": events, "cue_seconds": cue_seconds},
            display={"screen": screen},
            speller={"language": language, "copy_text": text},
            decision={"rule": rule, "repetitions": repetitions, "threshold": threshold},
        )
        _open(paradigm, settings, watch, model)

    flags = inspect.signature(command).parameters.values()
    kept = [flag for flag in flags if paradigm == "speller" or flag.name not in _SPELLER_FLAGS]
    command.__signature__ = inspect.Signature(kept)  # type: ignore[attr-defined]
    command.__name__, command.__doc__ = paradigm, summary
    return command


speller = _command("speller", "Spell: a guided session, from connecting to free spelling.")
oddball = _command(
    "oddball", "Detect rare targets: a guided session, to a score for each stimulus."
)
imagery = _command("imagery", "Imagine movements: a guided session, from cues to live feedback.")


def _open(
    paradigm: ParadigmName, settings: dict[str, Any], watch: bool, model: Path | None
) -> None:
    if messages.is_terminal:
        messages.print("Opening the console. The first start after installing takes a while.")
    with stoppable() as stop:
        from bci_rt_apps.console.launch import launch
        from bci_rt_apps.console.plan import Plan

        launch(Plan(paradigm, settings, watch, model), stop)
