"""A speller calibration's quality, in figures and in words."""

from collections.abc import Sequence
from dataclasses import asdict

from bci_rt.arrays import Arrays
from bci_rt.config import Config
from bci_rt.paradigms.erp.validation import Validated, verdict_on
from bci_rt.paradigms.quality import Grade, Quality
from bci_rt.paradigms.speller.forecast import Forecast, forecast, letters_right
from bci_rt.paradigms.speller.rules.rule import ScoredTrial

# Of all trials: the share that type the right letter, less the share that type a wrong one.
_USABLE_GAIN, _GOOD_GAIN = 0.35, 0.7


def assess(
    validated: Validated,
    trials: Sequence[ScoredTrial],
    rules: Arrays,
    config: Config,
    rate_hz: float,
) -> Quality:
    """Judge the out-of-fold scores by themselves, and by what they would spell."""
    right = letters_right(trials, rules, config.decision, rate_hz)
    use = forecast(trials, rules, config, rate_hz)
    by_repetitions = ", ".join(f"{n}: {share:.0%}" for n, share in right.items())
    lines = (
        f"{len(trials)} letters, {len(validated.curves)} flashes",
        f"Cross-validated AUC for one flash: {validated.auc:.3f} (chance is 0.5)",
        f"Letters right by repetitions: {by_repetitions or 'no letter has a whole round'}",
        f"Expected in use, stopping at {config.decision.threshold:g}: {_in_words(use)}",
    )
    figures = {
        "auc": validated.auc,
        "threshold": validated.threshold,
        "letters": len(trials),
        "flashes": len(validated.curves),
        "letters_right": {str(n): share for n, share in right.items()},
        **asdict(use),
    }
    return Quality(*_verdict(validated, use), lines, figures)


def _in_words(use: Forecast) -> str:
    if use.expected_accuracy is None:
        return "every trial declined"
    return (
        f"{use.expected_accuracy:.0%} of letters right, {use.seconds_per_letter:.0f} s a letter, "
        f"{use.declined:.0%} of trials declined"
    )


def _verdict(validated: Validated, use: Forecast) -> tuple[Grade, str]:
    """The AUC's verdict, or a worse one if little would be typed: a wrong letter must be undone."""
    grade, advice = verdict_on(validated)
    gain = (1 - use.declined) * (2 * (use.expected_accuracy or 0) - 1)
    if grade != "poor" and gain < _USABLE_GAIN:
        return "poor", (
            "This calibration is too poor to spell with: most trials would end with no letter or "
            "a wrong one. Check the electrodes, remind the participant to look at the symbol and "
            "count its flashes, and calibrate again, for longer if you can."
        )
    if grade == "good" and gain < _GOOD_GAIN:
        return "fair", (
            "This calibration can be used, but some trials will end with no letter or a wrong "
            "one. Calibrate for longer, or raise max_repetitions under [speller]."
        )
    return grade, advice
