"""`bci-rt simulate`."""

from typing import Annotated

from typer import Option

from bci_rt.config import Config, ParadigmName
from bci_rt_apps.cli import options
from bci_rt_apps.cli.network import join_network
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import messages, printable

_BRIDGES = (
    "gusbamp, gusbamp-old, gneedaccess, brainamp, brainamp-old, brainamp-1.13, actichamp, "
    "liveamp or rda"
)


def simulate(
    paradigm: options.ParadigmArgument,
    amplifier: Annotated[
        str | None, Option(metavar="NAME", help=f"Imitate a bridge: {_BRIDGES}.")
    ] = None,
    channels: Annotated[
        str | None, Option(metavar="N|LIST", help="How many EEG channels, or their labels.")
    ] = None,
    rate: Annotated[float | None, Option(metavar="HZ", help="The sampling rate.")] = None,
    response: Annotated[
        float | None, Option(metavar="UV", help="The size of the P300, in microvolts.")
    ] = None,
    latency: Annotated[float | None, Option(metavar="S", help="When the P300 peaks.")] = None,
    looking_away: Annotated[
        float | None, Option(metavar="SHARE", help="The share of trials that are ignored, 0 to 1.")
    ] = None,
    text: Annotated[
        str | None, Option(metavar="WORDS", help="What to spell when trials have no target.")
    ] = None,
    photodiode: Annotated[
        float | None, Option(metavar="S", help="Add a photodiode, on a screen with this delay.")
    ] = None,
    seed: options.Seed = None,
    markers: options.Markers = None,
    events: options.Events = None,
    cue_seconds: options.CueSeconds = None,
    local: options.Local = False,
    config: options.ConfigFile = None,
) -> None:
    """Run a simulated participant and amplifier that react to the marker stream."""
    settings = options.settings_from(
        config,
        streams={"markers": markers, "local": local},
        markers={"events": events, "cue_seconds": cue_seconds},
        simulation={
            "amplifier": amplifier,
            "channels": channels,
            "rate_hz": rate,
            "response_uv": response,
            "latency_s": latency,
            "looking_away": looking_away,
            "text": text,
            "photodiode_delay_s": photodiode,
            "seed": seed,
        },
    )
    if channels and channels.strip().isdecimal():
        settings["simulation"]["channels"] = channels
    with stoppable():
        _run(paradigm.value, join_network(settings))


def _run(paradigm: ParadigmName, config: Config) -> None:
    from bci_rt.simulation.live import Simulator

    with Simulator(paradigm, config, lambda text: messages.print(printable(text))) as simulator:
        stream, electrodes = simulator.amplifier.description, simulator.amplifier.participant.labels
        messages.print(
            f"Sending simulated EEG as '{stream.name}': {len(electrodes)} channels at "
            f"{stream.rate_hz:g} Hz. Ctrl-C stops it."
        )
        while True:
            simulator.step()
