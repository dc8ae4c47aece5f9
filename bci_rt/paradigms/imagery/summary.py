"""What training tells the user about an imagery calibration."""

from typing import Any

import numpy as np

from bci_rt.config.imagery import FeedbackSettings
from bci_rt.methods.imagery.trials import Trials
from bci_rt.paradigms.imagery.scoring import score_commands, score_trials
from bci_rt.paradigms.imagery.validation import Validated
from bci_rt.paradigms.quality import Grade, Quality

SUGGESTED_DWELL_S = 0.5
_LUCK = 0.05
GOOD_KAPPA, FAIR_KAPPA = 0.6, 0.3
"""Shares of the way from chance to all right: with two classes, 80% and 65%."""
REMEDY = (
    "Check the electrodes over the motor cortex, ask the participant to feel the movement rather "
    "than picture it, and calibrate again, with more trials if you can."
)


def summarise(
    trials: Trials, left_out: int, validated: Validated, feedback: FeedbackSettings
) -> Quality:
    """The out-of-fold figures, in numbers and in words."""
    from scipy.stats import binom

    classes = trials.classes
    counts = dict(zip(classes, np.bincount(trials.labels).tolist(), strict=True))
    scored = score_trials(validated.outputs, classes)
    accuracy, chance = scored.balanced_accuracy, 1 / len(classes)
    # Unequal classes make a balanced accuracy as noisy as this many equal trials would.
    effective = round(len(classes) ** 2 / sum(1 / count for count in counts.values()))
    by_luck = float(binom.isf(_LUCK, effective, chance)) / effective
    figures: dict[str, Any] = {
        "classes": list(classes),
        "trials": counts,
        "accuracy": accuracy,
        "sample_accuracy": scored.sample_accuracy,
        "chance": chance,
    }
    measure = "Accuracy" if len(set(counts.values())) == 1 else "Balanced accuracy"
    folds = "runs" if validated.is_by_runs else "blocks of trials"
    lines = [
        ", ".join(f"{count} trials of {name}" for name, count in counts.items())
        + (f"; {left_out} more had too little usable EEG" if left_out else ""),
        f"{measure}, cross-validated by {folds}: {accuracy:.0%} of trials "
        f"(chance is {chance:.0%}, and luck reaches {by_luck:.0%})",
    ]
    dwell_s = feedback.dwell_s or SUGGESTED_DWELL_S
    hit_rate, false_rate = score_commands(validated.outputs, classes, dwell_s, feedback.threshold)
    if false_rate is not None or feedback.dwell_s:
        figures |= {"hit_rate": hit_rate, "false_commands_per_minute": false_rate}
        lines.append(_commands_line(dwell_s, feedback.threshold, hit_rate, false_rate))
    return Quality(*_verdict(accuracy, chance, by_luck), tuple(lines), figures)


def _commands_line(
    dwell_s: float, threshold: float, hit_rate: float, false_rate: float | None
) -> str:
    line = f"Commands, with dwell_s = {dwell_s:g} and threshold = {threshold:g}: "
    line += f"hit rate {hit_rate:.0%}"
    if false_rate is None:
        return f"{line}; train a class `rest` to keep them from firing while the user is idle"
    return f"{line}, {false_rate:.1f} false commands a minute at rest"


def _verdict(accuracy: float, chance: float, by_luck: float) -> tuple[Grade, str]:
    kappa = (accuracy - chance) / (1 - chance)
    if accuracy <= by_luck or kappa < FAIR_KAPPA:
        return "poor", (
            "This calibration is too poor to use: its feedback would be little better than chance. "
            + REMEDY
        )
    if kappa < GOOD_KAPPA:
        return "fair", "This calibration can be used for practice; more trials would improve it."
    return "good", "This calibration is ready to use."
