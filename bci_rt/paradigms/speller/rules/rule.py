"""What a decision rule is given, and what it gives back."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bci_rt.arrays import Bools, Floats, Ints
from bci_rt.stream.events import Flash, Trial

SEARCH_S = 0.1
"""How far either side of the trained latency a response is looked for (Kotas et al., eq. 16)."""


def search_reach(rate_hz: float) -> int:
    """SEARCH_S in samples."""
    return round(SEARCH_S * rate_hz)


@functools.lru_cache(maxsize=256)
def flash_items(flash: Flash) -> Ints:
    """The symbols that a flash lit, each once. Patterns repeat, so the array is shared."""
    return np.array(sorted(set(flash.items)), np.int64)


@dataclass(frozen=True, eq=False)
class ScoredTrial:
    """A letter of the calibration, scored by a fit that never saw it: what rules are fitted on.

    `items`, `onsets` and `curves` have one entry for each flash. `curves` is (flashes, offsets):
    the score with the epoch moved by each whole sample within ±SEARCH_S.
    """

    trial: Trial
    target: int
    items: tuple[Ints, ...]
    onsets: Ints
    curves: Floats

    @cached_property
    def lit(self) -> Bools:
        """(flashes, symbols): which flash lit which symbol."""
        lit = np.zeros((len(self.items), len(self.trial.symbols)), np.bool_)
        for row, items in zip(lit, self.items, strict=True):
            row[items] = True
        return lit

    @property
    def is_target(self) -> Bools:
        """Which flashes lit the target."""
        return self.lit[:, self.target]


@dataclass(frozen=True)
class Verdict:
    """The index of the chosen symbol, or None to decline. `extras` join the `selection`."""

    symbol: int | None
    probability: float
    extras: Mapping[str, Any] = field(default_factory=dict)


class Rule(Protocol):
    """Gathers the evidence of one trial after another."""

    def begin(self, trial: Trial) -> None:
        """Start a trial. A rule must not read its `target`."""

    def add(self, items: Ints, onset: int, curve: Floats) -> Verdict | None:
        """Take a flash's curve of scores. A verdict stops the trial early."""

    def conclude(self) -> Verdict:
        """Decide now: the flashes are over, or the set repetitions are done."""

    def view(self) -> Mapping[str, Any]:
        """The evidence so far as plain data, for the console to draw."""
