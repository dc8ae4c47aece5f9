"""Settings for motor imagery decoding and the adaptive spatial filter."""

from bci_rt.config.section import Section


class ImagerySettings(Section, frozen=True):
    """[imagery]: fixed at training."""


class FeedbackSettings(Section, frozen=True):
    """[feedback]: may differ from run to run of one model."""


class AsfSettings(Section, frozen=True):
    """[asf]: fixed at training."""
