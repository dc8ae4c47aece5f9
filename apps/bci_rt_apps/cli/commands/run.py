"""`bci-rt run`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

import bci_rt
from bci_rt.config import Settings
from bci_rt_apps.cli import options
from bci_rt_apps.cli.network import join_network
from bci_rt_apps.cli.spool import Spool
from bci_rt_apps.cli.stopping import Stop, stoppable
from bci_rt_apps.cli.terminal import printable

_UNREAD = "Nobody is reading stdout, so it lacks decisions. The outlet has them all."


def run(
    model_file: options.ModelArgument,
    eeg: options.Eeg = None,
    markers: options.Markers = None,
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Record the run to a new XDF file.")
    ] = None,
    rule: options.Rule = None,
    repetitions: options.Repetitions = None,
    threshold: options.Threshold = None,
    channels: options.Channels = None,
    events: options.Events = None,
    cue_seconds: options.CueSeconds = None,
    wait: options.Wait = None,
    local: options.Local = False,
    config: options.ConfigFile = None,
    source_id: Annotated[str | None, Option(hidden=True)] = None,
    supervised: Annotated[bool, Option(hidden=True)] = False,
) -> None:
    """Decode live streams until Ctrl-C. Decisions go to an LSL outlet, and to stdout."""
    streams = {"eeg": eeg, "markers": markers, "channels": channels, "wait_s": wait, "local": local}
    settings = options.settings_from(
        config,
        streams=streams,
        markers={"events": events, "cue_seconds": cue_seconds},
        decision={"rule": rule, "repetitions": repetitions, "threshold": threshold},
    )
    with stoppable(with_stdin=supervised) as stop, Spool(sys.stderr) as stderr:
        _run(model_file, settings, record, source_id, supervised, stop, stderr.print)


def _run(
    model_file: Path,
    settings: Settings,
    record: Path | None,
    source_id: str | None,
    has_view: bool,
    stop: Stop,
    say: Callable[[str], None],
) -> None:
    from bci_rt.io.lsl.library import now
    from bci_rt.io.lsl.publisher import Publisher
    from bci_rt.io.recorder import check_recordable

    def warn(note: str) -> None:
        say(f"Warning: {printable(note)}")

    streams = join_network(settings).streams
    deadline = now() + streams.wait_s
    if record is not None:
        check_recordable(record)
    model = bci_rt.load_model(model_file)
    for note in options.ignored_by(model, settings):
        warn(note)
    with (
        Publisher(source_id, has_view=has_view) as publisher,
        Spool(sys.stdout, lambda: warn(_UNREAD)) as stdout,
    ):
        from bci_rt.io.lsl.live import Listener, LiveRun

        if sys.stderr.isatty():
            say(f"Looking for the streams, for up to {streams.wait_s:g} s. Ctrl-C stops.")
        live = LiveRun(model, settings, publisher, Listener(stdout.print, warn), deadline)
        stop.defer()
        with live.opened(record):
            while not stop.is_asked:
                live.turn()
    if record is not None:
        say(f"Recorded to '{record}'.")
