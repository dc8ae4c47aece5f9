"""Training motor imagery, and its entry as a paradigm."""

from collections.abc import Sequence

import numpy as np

from bci_rt.arrays import Arrays, prefixed
from bci_rt.config import Config
from bci_rt.errors import InputError
from bci_rt.limits import MAX_COVARIANCE_BYTES
from bci_rt.methods.imagery.registry import DEFAULT_METHOD, METHODS
from bci_rt.methods.imagery.trials import Trials
from bci_rt.paradigms.imagery.decoder import ImageryDecoder
from bci_rt.paradigms.imagery.labelling import cued_trials
from bci_rt.paradigms.imagery.summary import summarise
from bci_rt.paradigms.imagery.validation import fit_and_validate
from bci_rt.paradigms.paradigm import Paradigm
from bci_rt.paradigms.quality import Quality
from bci_rt.progress import Progress
from bci_rt.stream.conditioned import Conditioned


def _fit(
    recordings: Sequence[Conditioned], config: Config, progress: Progress
) -> tuple[Arrays, Quality]:
    _check_bands(config, recordings[0].rate_hz)
    trials, left_out = cued_trials(recordings, config.imagery)
    _check_size(trials, config)
    validated = fit_and_validate(trials, config, progress)
    arrays: Arrays = {
        "classes": np.array(trials.classes),
        "sharpness": np.array(validated.sharpness),
        **prefixed("classifier", validated.classifier.arrays()),
    }
    return arrays, summarise(trials, left_out, validated, config.feedback)


def _check_bands(config: Config, rate_hz: float) -> None:
    lowest_hz, highest_hz = config.signal.highpass_hz, config.signal.lowpass_hz or rate_hz / 2
    for low_hz, high_hz in config.imagery.bands_hz:
        band = f"The band from {low_hz:g} to {high_hz:g} Hz in imagery.bands_hz"
        if not low_hz < high_hz < rate_hz / 2:
            raise InputError(
                f"{band} is not possible at {rate_hz:g} Hz. Give the lower edge first, and keep "
                f"both below the Nyquist frequency, {rate_hz / 2:g} Hz."
            )
        if high_hz <= lowest_hz or low_hz >= highest_hz:
            raise InputError(
                f"{band} lies outside the {lowest_hz:g} to {highest_hz:g} Hz that [signal] lets "
                "through. Change the bands, or highpass_hz and lowpass_hz under [signal]."
            )


def _check_size(trials: Trials, config: Config) -> None:
    channels, bands = trials.recordings[0].signal.shape[1], max(len(config.imagery.bands_hz), 1)
    if 8 * len(trials.trials) * bands * channels**2 > MAX_COVARIANCE_BYTES:
        raise InputError(
            f"The covariances of {len(trials.trials)} trials of {channels} channels in {bands} "
            f"bands are over the limit of {MAX_COVARIANCE_BYTES // 2**30} GiB. Pick the channels "
            "over the motor cortex with --channels."
        )


PARADIGM = Paradigm(
    {name: method.defaults for name, method in METHODS.items()},
    DEFAULT_METHOD,
    _fit,
    ImageryDecoder,
    has_cues=True,
    merit="sample_accuracy",
)
