"""The EEG that no task changes: pink noise that neighbours share, sensor noise and mains hum."""

import math

import numpy as np
from scipy import signal

from bci_rt.arrays import Floats
from bci_rt.config.simulation import SimulationSettings
from bci_rt.simulation.scalp import Scalp

_LOWEST_HZ = 0.3
_POLE_RATIO = 5.0
_REFERENCE_HZ, _BAND_RATIO = 6.0, 40.0
_CORRELATION_LENGTH = 0.6  # Adjacent 10-20 electrodes then correlate by about 0.8.
_OWN_SHARE = 0.02
_SENSOR_NOISE_UV = 1.0


class FilteredNoise:
    """Independent white noises through one filter, the same for any chunking."""

    def __init__(self, sections: Floats, count: int, rng: np.random.Generator) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 2, count))
        self._rng = rng

    def read(self, count: int) -> Floats:
        """The next samples."""
        white = self._rng.standard_normal((count, self._state.shape[2]))
        noise, self._state = signal.sosfilt(self._sections, white, axis=0, zi=self._state)
        return noise


class Background:
    """The sum of the three, in microvolts."""

    def __init__(
        self, settings: SimulationSettings, scalp: Scalp, rate_hz: float, rng: np.random.Generator
    ) -> None:
        pink_rng, self._sensor_rng = rng.spawn(2)
        self._pink = FilteredNoise(_pink_sections(rate_hz), len(scalp), pink_rng)
        apart = scalp.distances() / _CORRELATION_LENGTH
        shared = (1 + apart) * np.exp(-apart)  # Matérn 3/2: smooth, as the skull makes it.
        correlation = (1 - _OWN_SHARE) * shared + _OWN_SHARE * np.eye(len(scalp))
        self._mixing_uv = settings.background_uv * np.linalg.cholesky(correlation).T
        self._mains_hz = settings.mains_hz
        passes = settings.mains_hz < rate_hz / 2  # An amplifier filters before it samples.
        self._mains_uv = passes * settings.mains_uv * rng.uniform(0.5, 1.5, len(scalp))

    def read(self, elapsed_s: Floats) -> Floats:
        """The samples at these times from the start, which go on from the last call."""
        samples = self._pink.read(len(elapsed_s)) @ self._mixing_uv
        samples += _SENSOR_NOISE_UV * self._sensor_rng.standard_normal(samples.shape)
        samples += np.outer(np.sin(2 * math.pi * self._mains_hz * elapsed_s), self._mains_uv)
        return samples


def _pink_sections(rate_hz: float) -> Floats:
    """A filter that turns white noise into 1/f noise, of variance 1 from 1 to 40 Hz.

    Poles and zeros alternate on a log scale, so the slope averages 3 dB an octave.
    """
    count = math.ceil(math.log(rate_hz / 2 / _LOWEST_HZ, _POLE_RATIO))
    poles_hz = _LOWEST_HZ * _POLE_RATIO ** np.arange(count)
    zeros, poles = np.exp(-2 * math.pi / rate_hz * np.outer([_POLE_RATIO**0.5, 1], poles_hz))
    _, (response,) = signal.freqz_zpk(zeros, poles, 1, [_REFERENCE_HZ], fs=rate_hz)
    density = 1 / (_REFERENCE_HZ * math.log(_BAND_RATIO))
    return signal.zpk2sos(zeros, poles, math.sqrt(density * rate_hz / 2) / abs(response))
