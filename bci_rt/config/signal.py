"""Settings for the conditioning that every method's input passes."""

from typing import Annotated, Literal

from msgspec import Meta

from bci_rt.config.section import Hertz, Section

_Order = Annotated[int, Meta(ge=1, le=12)]
_Edge = Annotated[float, Meta(ge=0, le=50_000)]


class SignalSettings(Section, frozen=True):
    """[signal]: fixed at training. A method may bring its own defaults."""

    highpass_hz: Hertz = 1.0
    """The edge of the Butterworth high-pass."""
    highpass_order: _Order = 1
    """Its order."""
    lowpass_hz: _Edge = 20.0
    """The edge of the Butterworth low-pass, or 0 for none."""
    lowpass_order: _Order = 4
    """Its order."""
    notch_hz: Annotated[tuple[Hertz, ...], Meta(max_length=8)] = (50.0, 60.0)
    """Mains frequencies to remove."""
    reference: Literal["none", "average"] | tuple[str, ...] = "none"
    """What to subtract from each channel: nothing, the average, or the mean of these channels."""
    clip: Annotated[float, Meta(ge=1, le=1e6)] = 6.0
    """Channels are divided by their robust SD in training, then limited to this size."""
    asf: bool = False
    """Put the adaptive spatial filter of [asf] before the method."""
