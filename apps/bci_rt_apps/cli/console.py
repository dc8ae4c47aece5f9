"""`bci-rt speller`, `bci-rt oddball` and `bci-rt imagery`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bci_rt.config import ParadigmName
from bci_rt_apps.cli import options
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import messages

_Watch = Annotated[
    bool, Option("--watch", help="Follow a replay or another program's task; present nothing.")
]
_Model = Annotated[
    Path | None, Option("--model", metavar="MODEL", help="An earlier model, to skip calibration.")
]
_Subject = Annotated[str | None, Option(metavar="CODE", help="The participant's code.")]
_Session = Annotated[str | None, Option(metavar="NAME", help="The session. By default the date.")]
_Out = Annotated[
    str | None, Option(metavar="DIR", help="Where recordings go. By default ~/bci-rt-data.")
]
_Screen = Annotated[int | None, Option(metavar="N", help="The participant's monitor, from 1.")]


def speller(
    subject: _Subject = None,
    session: _Session = None,
    out: _Out = None,
    model: _Model = None,
    watch: _Watch = False,
    screen: _Screen = None,
    language: Annotated[
        str | None, Option(metavar="CODE|none", help="The language of the prior and completions.")
    ] = None,
    text: Annotated[str | None, Option(help="The text of copy spelling.")] = None,
    method: options.Method = None,
    rule: options.Rule = None,
    repetitions: options.Repetitions = None,
    threshold: options.Threshold = None,
    eeg: options.Eeg = None,
    markers: options.Markers = None,
    channels: options.Channels = None,
    events: options.Events = None,
    cue_seconds: options.CueSeconds = None,
    local: options.Local = False,
    config: options.ConfigFile = None,
) -> None:
    """Spell: a guided session, from connecting the amplifier to free spelling."""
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
    _open("speller", settings, watch, model)


def _command(paradigm: ParadigmName, summary: str) -> Callable[..., None]:
    """The command of a paradigm that has no flags of its own."""

    def command(
        subject: _Subject = None,
        session: _Session = None,
        out: _Out = None,
        model: _Model = None,
        watch: _Watch = False,
        screen: _Screen = None,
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
        )
        _open(paradigm, settings, watch, model)

    command.__name__, command.__doc__ = paradigm, summary
    return command


oddball = _command(
    "oddball", "Detect rare targets: a guided session, with a score for each stimulus."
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
