"""What a calibration promises: its letters, scored out of fold, run through a decision rule."""

from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from bci_rt.arrays import Arrays
from bci_rt.config.decision import DecisionSettings
from bci_rt.paradigms.speller.rules.registry import make_rule
from bci_rt.paradigms.speller.rules.rule import Rule, ScoredTrial
from bci_rt.paradigms.speller.stopping import Stopping
from bci_rt.stream.events import Trial

_REPETITIONS = (1, 2, 3, 5, 8, 10, 15)


def letters_right(
    trials: Sequence[ScoredTrial], arrays: Arrays, settings: DecisionSettings, rate_hz: float
) -> dict[int, float]:
    """The share of letters right by repetitions. A long letter counts as several short ones."""
    shares = {}
    for repetitions in _REPETITIONS:
        fixed = msgspec.structs.replace(settings, repetitions=repetitions)
        rule = make_rule(arrays, fixed, rate_hz)
        outcomes = [right for trial in trials for right in _outcomes(rule, trial, repetitions)]
        if outcomes:
            shares[repetitions] = float(np.mean(outcomes))
    return shares


def _outcomes(rule: Rule, scored: ScoredTrial, repetitions: int) -> Iterator[bool]:
    trial = Trial(scored.trial.symbols, flashes_per_round=scored.trial.flashes_per_round)
    stopping = Stopping(rule, trial, repetitions)
    for items, onset, curve in zip(scored.items, scored.onsets, scored.curves, strict=True):
        if verdict := stopping.flash(items, int(onset), curve):
            yield verdict.symbol == scored.target
            stopping = Stopping(rule, trial, repetitions)
