"""Running the engine over a recording."""

from bci_rt.config import Settings, merge
from bci_rt.engine import Engine
from bci_rt.model import Model
from bci_rt.progress import Progress, silent
from bci_rt.stream.decisions import Decision
from bci_rt.stream.playback import play
from bci_rt.stream.recording import Recording


def decode(
    model: Model,
    recording: Recording,
    settings: Settings | None = None,
    *,
    progress: Progress = silent,
) -> list[Decision]:
    """The decisions that the live engine would have made.

    A recording of a live run brings that run's settings, and `settings` are laid over them.
    """
    engine = Engine(
        model,
        merge(recording.settings, settings),
        labels=recording.labels,
        rate_hz=recording.rate_hz,
        source=recording.name,
    )
    return play(recording, engine.mark, engine.process, progress) + engine.finish()
