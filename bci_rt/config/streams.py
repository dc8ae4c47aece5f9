"""Settings for where EEG and markers come from, live or in a file."""

from typing import Annotated

from msgspec import Meta

from bci_rt.config.section import Section


class StreamSettings(Section, frozen=True):
    """[streams]"""

    eeg: str | None = None
    """The EEG stream's name, where there are several."""
    markers: str | None = None
    """The marker stream's name, where there are several."""
    local: bool = False
    """Keep LSL discovery on this machine."""
    labels: tuple[str, ...] = ()
    """Labels for a source that has none, or wrong ones."""
    channels: tuple[str, ...] = ()
    """The EEG channels to use, by label or by number from 1. All of them by default."""


class MarkerSettings(Section, frozen=True):
    """[markers]"""

    events: dict[str, str] = {}
    """Names for foreign markers, such as `{T1 = "left"}`."""
    cue_seconds: Annotated[float, Meta(gt=0, le=3600)] | None = None
    """How long an imagery cue lasts. By default, what the marker or file says, or else 4 s."""
    delay_s: Annotated[float, Meta(ge=-1, le=1)] = 0.0
    """From a marker's stamp to the stimulus in the EEG, as `bci-rt timing` measures it."""
