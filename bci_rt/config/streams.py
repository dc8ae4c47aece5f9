"""Settings for where EEG and markers come from, live or in a file."""

from typing import Annotated

from msgspec import Meta

from bci_rt.config.section import Section
from bci_rt.limits import MAX_RATE_HZ


class StreamSettings(Section, frozen=True):
    """[streams]"""

    eeg: str | None = None
    """The EEG stream's name or source id, where there are several."""
    markers: str | None = None
    """The marker stream's name or source id, where there are several."""
    trigger: str | None = None
    """Take markers from this channel or CSV column, by label or by number from 1."""
    local: bool = False
    """Keep LSL discovery on this machine."""
    wait_s: Annotated[float, Meta(ge=0, le=86_400)] = 12.0
    """How long `run` and `record` wait for a stream to appear before they give up."""
    labels: tuple[str, ...] = ()
    """Labels for a source that has none, or wrong ones: one a channel, in order."""
    unit: str | None = None
    """The EEG's unit, for a source that gives none or a wrong one: "uV", "mV", "V" or "0.1 uV"."""
    rate_hz: Annotated[float, Meta(gt=0, le=MAX_RATE_HZ)] | None = None
    """The sampling rate of a CSV file. By default it is worked out from the time column."""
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
