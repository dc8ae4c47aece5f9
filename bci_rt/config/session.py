"""Settings for a session at the operator's console."""

from bci_rt.config.section import Section


class SessionSettings(Section, frozen=True):
    """[session]"""
