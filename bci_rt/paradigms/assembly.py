"""Putting the pipeline together from settings and fitted arrays, for training and use alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bci_rt.arrays import Arrays, Ints, under
from bci_rt.config import Config
from bci_rt.errors import InputError
from bci_rt.limits import MAX_CHANNELS, MAX_RATE_HZ, MAX_VALUES_PER_S, MIN_RATE_HZ
from bci_rt.operators.conditioner import Conditioning
from bci_rt.operators.front_end import FrontEnd, Stage
from bci_rt.operators.pipeline import Decoder, Pipeline
from bci_rt.operators.timeline import Timeline
from bci_rt.paradigms.paradigm import Paradigm
from bci_rt.stream.events import EventParser
from bci_rt.stream.labels import pick_channels

# The resampler passes what lies below this share of the source's rate.
_PASSBAND = 0.3


@dataclass(frozen=True)
class Source:
    """A stream or a recording. `name` is what messages call it."""

    name: str
    labels: tuple[str, ...]
    rate_hz: float

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"The rate of {self.name} is {self.rate_hz:g} Hz, but EEG must come at "
                f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz. Check that it is the EEG."
            )

    def pick(self, wanted: Sequence[str], count: int) -> tuple[list[int], tuple[str, ...]]:
        """The positions and labels of the channels that a user asked for, or else of all."""
        if not 0 < count <= MAX_CHANNELS:
            raise InputError(
                f"There are {count} channels in {self.name}, but 1 to {MAX_CHANNELS} are possible. "
                "Check that it is EEG, laid out as (samples, channels)."
            )
        if self.labels and len(self.labels) != count:
            raise InputError(
                f"There are {len(self.labels)} labels for the {count} channels of {self.name}. "
                "Give one for each."
            )
        picked = pick_channels(wanted, self.labels, count) if wanted else list(range(count))
        return picked, tuple(self.labels[i] for i in picked) if self.labels else ()


def assemble_front_end(
    arrays: Arrays, config: Config, names: Sequence[str], rate_hz: float, source: Source
) -> FrontEnd:
    """The front end that brings a source to a model's rate and scale."""
    needed_hz = min(rate_hz / 1.01, (config.signal.lowpass_hz or 30) / _PASSBAND)
    if source.rate_hz < needed_hz:
        raise InputError(
            f"The model was trained at {rate_hz:g} Hz and needs at least {needed_hz:.0f} Hz, but "
            f"{source.name} has {source.rate_hz:g} Hz. Raise the amplifier's rate, or train again."
        )
    if max(source.rate_hz, rate_hz) * len(names) > MAX_VALUES_PER_S:
        raise InputError(
            f"{len(names)} channels at {max(source.rate_hz, rate_hz):g} Hz are over the limit of "
            f"{MAX_VALUES_PER_S:,} values a second. Lower the rate, or use fewer channels."
        )
    conditioning = Conditioning(**under("conditioning", arrays))
    stages: list[Stage] = []
    if config.signal.asf:
        from bci_rt.operators.asf import AdaptiveSpatialFilter

        references, step = arrays["asf.references"], float(arrays["asf.step"])
        stages.append(
            AdaptiveSpatialFilter(references, step, config.asf, config.signal.clip, names)
        )
    return FrontEnd(conditioning, config.signal.clip, names, rate_hz, source.rate_hz, stages)


def assemble_pipeline(
    front: FrontEnd,
    decoder: Decoder,
    config: Config,
    paradigm: Paradigm,
    locate: Callable[[int], Ints],
) -> Pipeline:
    """Join a front end to its decoder, by way of the markers."""
    markers = config.markers
    parser = EventParser(markers.events, markers.cue_seconds, as_cues=paradigm.has_cues)
    return Pipeline(front, Timeline(front, parser, markers.delay_s), decoder, locate)
