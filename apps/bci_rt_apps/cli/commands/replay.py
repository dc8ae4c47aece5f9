"""`bci-rt replay`."""

from typing import Annotated

from typer import Option

from bci_rt.errors import InputError, listing
from bci_rt_apps.cli import options
from bci_rt_apps.cli.network import join_network
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import messages, printable, progress_bar, warn


def replay(
    file: options.RecordingArgument,
    speed: Annotated[float, Option(metavar="X", help="Times real time.")] = 1.0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end, until Ctrl-C.")] = False,
    at_once: Annotated[
        bool, Option("--no-wait", help="Start without waiting for consumers.")
    ] = False,
    eeg: options.Eeg = None,
    markers: options.Markers = None,
    local: options.Local = False,
    config: options.ConfigFile = None,
) -> None:
    """Play a recording into LSL, once its EEG and its markers each have a consumer."""
    if not speed > 0:
        raise InputError(f"--speed cannot be {speed:g}. Give a number above 0; 1 is real time.")
    settings = options.settings_from(
        config, streams={"eeg": eeg, "markers": markers, "local": local}
    )
    with stoppable():
        from bci_rt.io.files.reading import read_streams
        from bci_rt.io.replay.player import Replay
        from bci_rt.io.replay.playlist import playlist

        complete = join_network(settings)
        with progress_bar() as progress:
            progress("Reading", 0.0)
            chosen = playlist(read_streams(file, settings), complete, f"'{file}'")
        warn(chosen.notes)
        with Replay(chosen, speed, loop=loop) as player:
            if player.speed < speed:
                warn([f"The speed is held to {player.speed:.3g}, so that no sample is lost."])
            if not at_once:
                names = listing(f"'{printable(name)}'" for name in player.unheard)
                messages.print(f"Waiting for a consumer of {names}, such as `bci-rt run`.")
                player.wait_for_consumers()
            messages.print(f"Playing {player.length_s:.0f} s of EEG at speed {player.speed:.3g}.")
            with progress_bar() as progress:
                player.play(progress)
        messages.print("The replay has ended.")
