"""Settings for the simulated participant and amplifier."""

from bci_rt.config.section import Section


class SimulationSettings(Section, frozen=True):
    """[simulation]"""
