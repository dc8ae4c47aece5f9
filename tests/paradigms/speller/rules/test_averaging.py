import numpy as np
import pytest
from sklearn.svm import LinearSVC

from bci_rt.operators.averages import ObjectAverages
from bci_rt.paradigms.speller.rules.registry import fit_rules
from bci_rt.paradigms.speller.rules.svm import linear_svm, shapes_of
from tests.scored import RATE_HZ, decide, rule_from, scored_trials, tally


@pytest.fixture(scope="module")
def arrays():
    return fit_rules(scored_trials(12, seed=99), RATE_HZ)


@pytest.mark.parametrize(("name", "offsets"), [("cdr", [10]), ("mdr", range(21))])
def test_the_highest_average_wins(arrays, name, offsets):
    rule = rule_from(arrays, rule=name)
    for trial in scored_trials(20, size=0.5, rounds=2):
        heights = (trial.lit.T @ trial.curves)[:, offsets].max(axis=1)
        assert decide(rule, trial)[0].symbol == heights.argmax()


@pytest.mark.parametrize("name", ["cdr", "mdr", "svm"])
def test_symbols_that_always_flash_together_are_not_chosen_between(arrays, name):
    rule, (trial,) = rule_from(arrays, rule=name), scored_trials(1)
    rule.begin(trial.trial)
    rule.add(np.array([3, 4]), 0, trial.curves[0])
    assert rule.conclude().symbol is None


@pytest.mark.parametrize("gap", [0.3, 5.0])
def test_the_svm_is_that_of_scikit_learn(gap):
    rng = np.random.default_rng(0)
    is_target = rng.random(400) < 0.1
    features = rng.normal(size=(400, 6)) + gap * is_target[:, None]
    theirs = LinearSVC(class_weight="balanced", tol=1e-10, max_iter=10_000).fit(features, is_target)
    expected = [*theirs.coef_[0], *theirs.intercept_]
    np.testing.assert_allclose(linear_svm(features, is_target), expected, atol=1e-4)


def test_shapes_are_centred_on_each_peak_and_free_of_scale():
    curves = np.zeros((2, 13))
    curves[0, 4:7] = curves[1, 7:10] = 10, 30, 20
    averages = ObjectAverages(2, 6)
    for symbol, curve in enumerate(curves):
        averages.add(np.array([symbol]), curve)
    expected = (np.roll(curves[0], 1) - curves.mean()) / curves.std()
    np.testing.assert_allclose(shapes_of(averages), [expected, expected])


@pytest.mark.parametrize("late_s", [0.0, 0.05])
def test_the_svm_spells_whether_or_not_the_latency_has_moved(arrays, late_s):
    trials = scored_trials(60, rounds=5, late_s=late_s)
    assert tally(rule_from(arrays, rule="svm"), trials)[1].mean() >= 0.85
