"""Every decision rule by its `--rule` name."""

from collections.abc import Sequence

from bci_rt.arrays import Arrays, prefixed, under
from bci_rt.config.decision import DecisionSettings
from bci_rt.paradigms.speller.rules.averaging import AveragingRule, fit_averaging
from bci_rt.paradigms.speller.rules.bayes import BayesRule
from bci_rt.paradigms.speller.rules.rule import Rule, ScoredTrial, search_reach
from bci_rt.paradigms.speller.rules.score_model import fit_score_model


def fit_rules(trials: Sequence[ScoredTrial], rate_hz: float) -> Arrays:
    """What every rule needs, so that a model can be run with any of them."""
    return prefixed("averaging", fit_averaging(trials)) | prefixed(
        "bayes", fit_score_model(trials, rate_hz)
    )


def make_rule(arrays: Arrays, settings: DecisionSettings, rate_hz: float) -> Rule:
    """The rule that the settings name."""
    if settings.rule == "bayes":
        return BayesRule(under("bayes", arrays), settings, rate_hz)
    reach = search_reach(rate_hz)
    return AveragingRule(under("averaging", arrays), reach, 0 if settings.rule == "cdr" else reach)
