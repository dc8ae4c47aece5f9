"""When a trial is decided: as its rule says, or after the set repetitions."""

from bci_rt.arrays import Floats, Ints
from bci_rt.paradigms.speller.rules.rule import Rule, Verdict
from bci_rt.stream.events import Trial

_SURE_ENOUGH = 0.8


class Rounds:
    """Counts the rounds of a flash pattern, in whatever order its flashes come.

    A round lights every symbol once if they flash one at a time, and otherwise twice, as rows and
    columns or a checkerboard do. A trial with another pattern gives its `flashes_per_round`.
    """

    def __init__(self, trial: Trial) -> None:
        self.flashes = 0
        self._trial = trial
        self._lit = 0
        self._lit_per_round = len(trial.symbols)

    @property
    def completed(self) -> int:
        """The whole rounds so far."""
        if self._trial.flashes_per_round:
            return self.flashes // self._trial.flashes_per_round
        return self._lit // self._lit_per_round

    def count(self, lit: int) -> None:
        """One more flash, which lit this many symbols."""
        self.flashes += 1
        self._lit += lit
        if lit > 1:
            self._lit_per_round = 2 * len(self._trial.symbols)


class Stopping:
    """One trial under a rule."""

    def __init__(self, rule: Rule, trial: Trial, repetitions: int | None) -> None:
        self.rounds = Rounds(trial)
        self._rule = rule
        self._repetitions = repetitions
        self._scored = 0
        rule.begin(trial)

    def flash(self, items: Ints, onset: int | None, curve: Floats | None) -> Verdict | None:
        """Count a flash, which has no curve if it was skipped. A verdict ends the trial."""
        self.rounds.count(len(items))
        early = None
        if onset is not None and curve is not None:
            self._scored += 1
            early = self._rule.add(items, onset, curve)
        if self._repetitions is None:
            return early
        return self.conclude() if self.rounds.completed >= self._repetitions else None

    def conclude(self) -> Verdict:
        """Decide now. If most flashes were skipped, only a likely symbol will do."""
        verdict = self._rule.conclude()
        if 2 * self._scored < self.rounds.flashes and verdict.probability < _SURE_ENOUGH:
            return Verdict(None, verdict.probability)
        return verdict
