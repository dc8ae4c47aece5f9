"""The demo's settings, under and over the user's."""

from typing import Any

from bci_rt.config import Config, Settings, merge
from bci_rt.stream.description import MARKERS_NAME

_SEEDED = {"simulation": {"seed": 1}}
# With windows, time passes as it really does. A minute of calibration needs a strong responder.
_BRIEF = {
    "simulation": {"background_uv": 4.0, "response_uv": 8.0, "desynchronisation": 0.8},
    "speller": {"calibration_trials": 6, "calibration_repetitions": 4, "pause_s": 2.0},
    "oddball": {"targets": 20, "nontargets_per_target": 4.0, "interval_s": 0.6},
    "cues": {"trials_per_class": 8, "cross_s": 1.0, "cue_s": 3.0, "break_s": 1.0, "jitter_s": 0.2},
}
# A config for a real rig may name streams and codes that the demo does not have.
_OWN_STREAMS = {
    "streams": {"eeg": None, "markers": MARKERS_NAME, "trigger": None, "unit": None},
    "markers": {"events": {}},
}
_LEAST_LIMIT_S, _LIMIT_S_A_CHARACTER = 300.0, 60.0


def demo_settings(chosen: Settings, *, has_windows: bool) -> dict[str, Any]:
    """The settings to run the demo with."""
    return merge(_SEEDED, _BRIEF if has_windows else None, chosen, _OWN_STREAMS)


def copying_limit_s(config: Config) -> float:
    """When to stop copy spelling, since a weak responder might never finish the text."""
    return max(_LEAST_LIMIT_S, _LIMIT_S_A_CHARACTER * len(config.speller.copy_text))
