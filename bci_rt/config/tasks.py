"""Settings for what the participant sees."""

from bci_rt.config.section import Section


class DisplaySettings(Section, frozen=True):
    """[display]"""


class SpellerSettings(Section, frozen=True):
    """[speller]"""


class OddballSettings(Section, frozen=True):
    """[oddball]"""


class CueSettings(Section, frozen=True):
    """[cues]: the imagery task."""
