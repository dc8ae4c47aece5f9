"""Settings for fitting the ERP methods."""

from typing import Annotated

from msgspec import Meta

from bci_rt.config.section import Section, Share

_Latency = Annotated[float, Meta(ge=-1, le=2)]


class ErpSettings(Section, frozen=True):
    """[erp]: fixed at training. A method may bring its own defaults."""

    window_s: tuple[_Latency, _Latency] = (0.0, 0.8)
    """The epoch, in seconds from the stimulus."""
    shrinkage: Share = 0.03
    """How far the noise covariance is drawn towards the scaled identity."""
