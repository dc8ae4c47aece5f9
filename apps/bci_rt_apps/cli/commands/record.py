"""`bci-rt record`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_rt_apps.cli import options
from bci_rt_apps.cli.network import join_network
from bci_rt_apps.cli.spool import Spool
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import printable


def record(
    file: Annotated[Path, Argument(metavar="FILE", help="A new XDF file.")],
    eeg: options.Eeg = None,
    markers: options.Markers = None,
    wait: options.Wait = None,
    local: options.Local = False,
    config: options.ConfigFile = None,
) -> None:
    """Record the streams on the network to XDF until Ctrl-C, also those that appear later."""
    settings = options.settings_from(
        config, streams={"eeg": eeg, "markers": markers, "wait_s": wait, "local": local}
    )
    with stoppable() as stop:
        from bci_rt.io.lsl.capture import Capture

        streams = join_network(settings).streams
        stop.defer()
        with (
            Spool(sys.stderr) as stderr,
            Capture(file, streams, lambda news: stderr.print(printable(news))) as capture,
        ):
            stderr.print(f"Recording to '{file}' until Ctrl-C.")
            while not stop.is_asked:
                capture.turn()
