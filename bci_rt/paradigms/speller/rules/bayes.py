"""The default rule: a posterior over the symbols, the latency and nobody attending."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bci_rt.arrays import Arrays, Floats, Ints
from bci_rt.config.decision import DecisionSettings
from bci_rt.operators.evidence import Belief, Evidence
from bci_rt.paradigms.speller.rules.rule import Verdict
from bci_rt.paradigms.speller.rules.score_model import LEAST_SIZE, OFFSETS_S, load_score_model
from bci_rt.stream.events import Trial

_NOBODY_PRIOR = 0.03
"""The chance, before a trial's first flash, that no symbol is attended."""

_LATENCY_SD_S = 0.035
_LATENCY_CHANGE = 0.02
_DRIFT = 0.2
_FEWEST_TIMES_LIT = 3
# With no target, at most 1 trial in B ever reaches a Bayes factor of B (Ville's inequality).
_FALSE_ALARM_MARGIN = 1.5
# After the last flash the only other choice is to lose the whole trial, so more risk is worth it.
_LAST_RISK = 4.0


class BayesRule:
    """A `Rule` that stops once one symbol is likely enough, and never on the prior alone."""

    def __init__(self, arrays: Arrays, settings: DecisionSettings, rate_hz: float) -> None:
        self._model, size = load_score_model(arrays, rate_hz)
        self._must_choose = settings.repetitions is not None
        self._risk = 1 - settings.threshold
        self._last_risk = max(self._risk, min(_LAST_RISK * self._risk, 0.5))
        latency = np.exp(-0.5 * (OFFSETS_S / _LATENCY_SD_S) ** 2)
        self._calibrated = self._belief = Belief(latency / latency.sum(), size)
        # A kernel's first call is slow, so make it now.
        self.begin(Trial(("",)))
        self.add(np.zeros(1, np.int64), 0, np.zeros(self._model.pooling.shape[1]))
        self._evidence.weigh()

    def begin(self, trial: Trial) -> None:
        """Start from the trial's prior, and from what earlier trials showed of the response."""
        prior = np.array(trial.prior, np.float64) if trial.prior else np.ones(len(trial.symbols))
        self._evidence = Evidence(self._model, self._belief, prior)

    def add(self, items: Ints, onset: int, curve: Floats) -> Verdict | None:
        """Stop at the threshold, unless the repetitions are set."""
        self._evidence.sums.add(items, onset, curve)
        if self._must_choose:
            return None
        self._evidence.weigh()
        return self._select() if self._is_sure(self._risk) else None

    def conclude(self) -> Verdict:
        """The best symbol if it is near enough to the threshold, or if the repetitions are set."""
        self._evidence.weigh()
        if self._evidence.sums.flashes and (self._must_choose or self._is_sure(self._last_risk)):
            return self._select()
        return Verdict(None, self._evidence.best_chance * self._attention())

    def view(self) -> Mapping[str, Any]:
        """`probabilities` and `nobody` add up to 1, and so does `latency`."""
        self._evidence.weigh()
        attention, before = self._attention(), self._belief.latency
        return {
            "probabilities": (self._evidence.chances * attention).tolist(),
            "nobody": 1 - attention,
            "threshold": 1 - self._risk,
            "latency_offsets_s": OFFSETS_S.tolist(),
            "latency": (before + attention * (self._evidence.belief().latency - before)).tolist(),
        }

    def _attention(self) -> float:
        """The chance that some symbol is attended."""
        log_odds = self._evidence.log_factor + math.log((1 - _NOBODY_PRIOR) / _NOBODY_PRIOR)
        return (1 + math.tanh(log_odds / 2)) / 2

    def _is_sure(self, risk: float) -> bool:
        """Whether a wrong symbol, and such scores with no target, are both rarer than `risk`."""
        evidence = self._evidence
        return (
            evidence.log_factor >= math.log(_FALSE_ALARM_MARGIN / risk)
            and 1 - evidence.best_chance * self._attention() <= risk
            and evidence.sums.times_lit[evidence.best] >= _FEWEST_TIMES_LIT
        )

    def _select(self) -> Verdict:
        """Choose the best symbol, and learn from this trial as far as it was attended."""
        before, after, attention = self._belief, self._evidence.belief(), self._attention()
        changed = after.latency + _LATENCY_CHANGE * (self._calibrated.latency - after.latency)
        self._belief = Belief(
            before.latency + attention * (changed - before.latency),
            max(before.size + attention * _DRIFT * (after.size - before.size), LEAST_SIZE),
        )
        return Verdict(self._evidence.best, self._evidence.best_chance * attention)
