"""What every fitted ERP method is to the engine."""

from typing import Protocol

from bci_rt.arrays import Arrays, Floats, Ints


class Scorer(Protocol):
    """Gives each epoch a score: the higher, the more like a target."""

    @property
    def window(self) -> tuple[int, int]:
        """The first and the last sample that a score reads, counted from the onset."""

    def score(self, signal: Floats, onsets: Ints) -> Floats:
        """One score for each onset.

        Sample k is row `k % len(signal)`, so `signal` may be a whole recording or a ring buffer.
        An epoch's score must not depend on which others are asked for with it.
        """

    def arrays(self) -> Arrays:
        """All that a model file needs to hold of it."""
