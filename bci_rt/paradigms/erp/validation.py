"""Cross-validating an ERP method: scores from fits that never saw the stimuli they score."""

from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Bools, Floats
from bci_rt.config import Config
from bci_rt.errors import InputError
from bci_rt.methods.auc import auc
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.registry import DEFAULT_METHOD, METHODS
from bci_rt.operators.scorer import Scorer
from bci_rt.paradigms.erp.curves import score_curves
from bci_rt.paradigms.quality import Grade
from bci_rt.progress import Progress

_FOLDS = 5
GOOD_AUC, FAIR_AUC = 0.78, 0.68
REMEDY = (
    "Check the electrodes, remind the participant to count the targets, and calibrate again, for "
    "longer if you can."
)


@dataclass(frozen=True, eq=False)
class Validated:
    """The scorer fitted on everything, and each stimulus's out-of-fold curve of scores."""

    scorer: Scorer
    curves: Floats
    is_target: Bools

    @property
    def scores(self) -> Floats:
        """The out-of-fold scores at the trained latency."""
        return self.curves[:, self.curves.shape[1] // 2]

    @property
    def auc(self) -> float:
        """The chance that a target outscores a non-target."""
        return auc(self.is_target, self.scores)

    @property
    def threshold(self) -> float:
        """The score above which to call a stimulus a target, for the best balanced accuracy."""
        order = np.argsort(self.scores)
        scores, is_target = self.scores[order], self.is_target[order]
        gains = np.cumsum(~is_target) / np.sum(~is_target) - np.cumsum(is_target) / is_target.sum()
        best = int(np.argmax(gains[:-1]))
        return float(scores[best : best + 2].mean())


def fit_and_validate(
    data: Calibration, config: Config, reach: int, progress: Progress
) -> Validated:
    """Fit on all the data, and once more without each fold."""
    fit = METHODS[config.method or DEFAULT_METHOD].fit
    folds = data.folds(_FOLDS)
    curves = np.empty((len(data.onsets), 2 * reach + 1))
    for number, held_out in enumerate(folds):
        progress("Cross-validating", number / (len(folds) + 1))
        rest = data.without(held_out)
        if not rest.has_both_classes:
            raise InputError(
                "The calibration is too short, or its targets too bunched, to be cross-validated. "
                "Record at least two letters, or a minute of oddball stimuli."
            )
        curves[held_out] = score_curves(
            fit(rest, config.erp), data.signal, data.onsets[held_out], reach, data.rate_hz
        )
    progress("Fitting", len(folds) / (len(folds) + 1))
    return Validated(fit(data, config.erp), curves, data.is_target)


def verdict_on(validated: Validated) -> tuple[Grade, str]:
    """A word for the AUC, and what to do about it."""
    # Cross-validated on n targets with shuffled labels, the AUC has an SD of about 0.45 / √n.
    by_luck = 0.5 + 2.5 * 0.45 / np.sqrt(np.count_nonzero(validated.is_target))
    if validated.auc < max(FAIR_AUC, by_luck):
        return "poor", (
            "This calibration is too poor to use: its decisions would be slow and often wrong. "
            + REMEDY
        )
    if validated.auc < GOOD_AUC:
        return "fair", "This calibration can be used, but a longer one would decide sooner."
    return "good", "This calibration is ready to use."
