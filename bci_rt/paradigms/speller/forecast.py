"""What a calibration promises: its letters, scored out of fold, run through a decision rule."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from bci_rt.arrays import Arrays, Floats, Ints
from bci_rt.config import Config
from bci_rt.config.decision import DecisionSettings
from bci_rt.paradigms.speller.rules.registry import make_rule
from bci_rt.paradigms.speller.rules.rule import SEARCH_S, Rule, ScoredTrial, Verdict
from bci_rt.paradigms.speller.stopping import Stopping
from bci_rt.stream.events import Trial

_REPETITIONS = (1, 2, 3, 5, 10, 15)
_TRIALS = 30
_FAR_APART = 2**40

_Flash = tuple[Ints, int, Floats]


@dataclass(frozen=True)
class Forecast:
    """Use under the rule `bayes`, with no language prior. None where nothing was selected.

    `expected_accuracy` is of the selections. `seconds_per_letter` counts the pause, the wait for
    the last response, and the trials that were declined.
    """

    expected_accuracy: float | None
    declined: float
    seconds_per_letter: float | None


def letters_right(
    trials: Sequence[ScoredTrial], arrays: Arrays, settings: DecisionSettings, rate_hz: float
) -> dict[int, float]:
    """The share of letters right by repetitions. A long letter counts as several short ones."""
    shares = {}
    for repetitions in _REPETITIONS:
        fixed = msgspec.structs.replace(settings, repetitions=repetitions)
        rule = make_rule(arrays, fixed, rate_hz)
        # One piece of each letter in turn, so that a few of them stand for the whole calibration.
        turns = itertools.zip_longest(*(_pieces(rule, trial, repetitions) for trial in trials))
        every = (right for turn in turns for right in turn if right is not None)
        if outcomes := list(itertools.islice(every, 2 * _TRIALS)):
            shares[repetitions] = float(np.mean(outcomes))
    return shares


def forecast(
    trials: Sequence[ScoredTrial], arrays: Arrays, config: Config, rate_hz: float
) -> Forecast:
    """Run trials that start at flashes spread evenly over the calibration."""
    rule = make_rule(arrays, DecisionSettings(threshold=config.decision.threshold), rate_hz)
    places = [(number, i) for number, trial in enumerate(trials) for i in range(len(trial.items))]
    rights, flashes = [], 0
    for start in np.linspace(0, len(places), _TRIALS, endpoint=False).astype(int):
        number, first = places[start]
        stopping = Stopping(rule, _without_prior(trials[number]), None)
        verdict = _stop(stopping, _flashes_from(trials, number, first), config)
        flashes += stopping.rounds.flashes
        if verdict.symbol is not None:
            rights.append(verdict.symbol == trials[number].target)
    if not rights:
        return Forecast(None, 1.0, None)
    intervals = np.concatenate([np.diff(trial.onsets) for trial in trials])
    wait_s = config.erp.window_s[1] + SEARCH_S + config.speller.pause_s
    total_s = flashes * float(np.median(intervals)) / rate_hz + _TRIALS * wait_s
    return Forecast(float(np.mean(rights)), 1 - len(rights) / _TRIALS, total_s / len(rights))


def _pieces(rule: Rule, scored: ScoredTrial, repetitions: int) -> Iterator[bool]:
    stopping = Stopping(rule, _without_prior(scored), repetitions)
    for flash in zip(scored.items, scored.onsets.tolist(), scored.curves, strict=True):
        if verdict := stopping.flash(*flash):
            yield verdict.symbol == scored.target
            stopping = Stopping(rule, _without_prior(scored), repetitions)


def _stop(stopping: Stopping, flashes: Iterator[_Flash], config: Config) -> Verdict:
    for flash in flashes:
        if verdict := stopping.flash(*flash):
            return verdict
        if stopping.rounds.completed >= config.speller.max_repetitions:
            break
    return stopping.conclude()


def _flashes_from(trials: Sequence[ScoredTrial], number: int, first: int) -> Iterator[_Flash]:
    """One letter's flashes from `first` on, and then the other letters' as if they were its own.

    A trial in use may be longer than one in calibration, and no flash must count twice.
    """
    own, count = trials[number], len(trials[number].trial.symbols)
    for turn, scored in enumerate([*trials[number:], *trials[:number]]):
        if len(scored.trial.symbols) == count:
            for i in range(0 if turn else first, len(scored.items)):
                items = (scored.items[i] + (own.target - scored.target)) % count
                yield items, int(scored.onsets[i]) + turn * _FAR_APART, scored.curves[i]


def _without_prior(scored: ScoredTrial) -> Trial:
    return Trial(scored.trial.symbols, flashes_per_round=scored.trial.flashes_per_round)
