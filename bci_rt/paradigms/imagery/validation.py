"""Cross-validating an imagery method, and calibrating its probabilities on the result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bci_rt.config import Config
from bci_rt.methods.imagery.classifier import Classifier
from bci_rt.methods.imagery.registry import DEFAULT_METHOD, METHODS
from bci_rt.methods.imagery.trials import Trials
from bci_rt.methods.imagery.windows import stretch_features
from bci_rt.paradigms.imagery.cues import CueSpan
from bci_rt.paradigms.imagery.feedback import Steadier, output_hops, softmax
from bci_rt.paradigms.imagery.scoring import Outputs, Scored, score_trials
from bci_rt.progress import Progress

_FOLDS = 5
_SHARPNESSES = np.geomspace(0.05, 10, 120)
"""The least is above 0, so that even a useless decoder's output still leans its way."""


@dataclass(frozen=True, eq=False)
class Validated:
    """The classifier fitted on everything, and the `outputs` of fits that never saw their EEG.

    Probabilities are the softmax of `sharpness` times the steadied evidence.
    """

    classifier: Classifier
    sharpness: float
    outputs: list[Outputs]
    is_by_runs: bool


def fit_and_validate(trials: Trials, config: Config, progress: Progress) -> Validated:
    """Fit on all the trials, and once more without each fold."""
    fit = METHODS[config.method or DEFAULT_METHOD].fit
    folds = trials.folds(_FOLDS)
    evidence: list[Outputs] = []
    for number, held_out in enumerate(folds):
        progress("Cross-validating", number / (len(folds) + 1))
        classifier = fit(trials.only(~held_out), config.imagery)
        evidence += _steadied_evidence(classifier, trials.only(held_out), config)
    progress("Fitting", len(folds) / (len(folds) + 1))
    sharpness = _sharpness(score_trials(evidence, trials.classes))
    outputs = [
        replace(each, probabilities=softmax(sharpness * each.probabilities)) for each in evidence
    ]
    is_by_runs = len(outputs) == len({trial.run for trial in trials.trials})
    return Validated(fit(trials, config.imagery), sharpness, outputs, is_by_runs)


def _steadied_evidence(classifier: Classifier, trials: Trials, config: Config) -> Iterator[Outputs]:
    """What the live decoder would have had before its softmax."""
    rate_hz = trials.rate_hz
    hop, window = output_hops(config.imagery.window_s, rate_hz)
    for stretch in trials.stretches():
        features, is_valid, stops = stretch_features(classifier.space, stretch, hop, window)
        steadier = Steadier(trials.classes, classifier.offsets, hop / rate_hz, config.feedback)
        steadied = list(map(steadier.step, classifier.evidence(features), is_valid))
        cues = [
            CueSpan(trials.classes[each.label], each.cue.start / rate_hz, each.cue.stop / rate_hz)
            for each in stretch.trials
        ]
        yield Outputs((stops - 1) / rate_hz, np.array(steadied), cues)


def _sharpness(scored: Scored) -> float:
    """The one with the least cross-entropy, each class counting alike.

    As in Platt scaling, the aim stops short of certainty by what n trials cannot show.
    """
    lengths = [len(each) for each in scored.outputs]
    evidence, labels = np.concatenate(scored.outputs), np.repeat(scored.labels, lengths)
    classes = evidence.shape[1]
    doubt = 1 / (len(scored.labels) + classes)
    aims = np.eye(classes)[labels] * (1 - classes * doubt) + doubt
    aims /= np.bincount(labels)[labels, None]
    losses = [-np.sum(aims * np.log(softmax(each * evidence) + 1e-300)) for each in _SHARPNESSES]
    return float(_SHARPNESSES[np.argmin(losses)])
