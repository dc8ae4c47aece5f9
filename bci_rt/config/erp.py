"""Settings for fitting the ERP methods."""

from typing import Annotated, Literal

from msgspec import Meta

from bci_rt.config.section import Section, Share

_Latency = Annotated[float, Meta(ge=-1, le=2)]


class ErpSettings(Section, frozen=True):
    """[erp]: fixed at training. A method may bring its own defaults."""

    window_s: tuple[_Latency, _Latency] = (0.0, 0.8)
    """The epoch, in seconds from the stimulus."""
    rate_hz: Annotated[float, Meta(ge=10, le=256)] = 40.0
    """The least rate at which an epoch is read."""
    delta_s: Annotated[float, Meta(ge=0, le=0.2)] = 0.0
    """Epochs that begin this near a stimulus are averaged too."""
    roa: bool = True
    """Paint over outlying artefacts in the training data."""
    robust: bool = True
    """Leave pauses and responses out of the noise, and count loud stretches for less."""
    taper: bool = True
    """Draw the noise covariance towards zero at long lags."""
    denoise: bool = True
    """Suppress the noise that is left in the average response."""
    shrinkage: Share | Literal["auto"] = "auto"
    """How far the noise covariance is drawn towards the scaled identity."""
