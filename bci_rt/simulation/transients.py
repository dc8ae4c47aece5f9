"""Brief waves: the responses to stimuli, and blinks. Those that overlap add up."""

import math
from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.config.simulation import SimulationSettings
from bci_rt.simulation.scalp import Scalp

_REACH = 4  # A wave ends this many standard deviations from its peak.
_SIZE_SPREAD = 0.3


@dataclass(frozen=True)
class _Component:
    """A Gaussian in time, and over the scalp around `centres`."""

    peak_s: float
    width_s: float
    size: float
    centres: str
    spread: float


# Every stimulus, in microvolts and from its onset: P1 and N1.
_VISUAL = (_Component(0.1, 0.018, 1.0, "Oz", 0.4), _Component(0.165, 0.025, -1.3, "PO7 PO8", 0.35))
# A target, relative to its P300 in size and time: N2, P3a, P3b and the slow wave.
_TARGET = (
    _Component(-0.12, 0.028, -0.7, "PO7 PO8", 0.35),
    _Component(-0.07, 0.035, 0.5, "FCz", 0.5),
    _Component(0.0, 0.06, 1.0, "Pz", 0.55),
    _Component(0.2, 0.08, -0.3, "Fz", 0.6),
)
_BLINK = (_Component(0.25, 0.06, 130.0, "Fp1 Fp2", 0.3),)


class Transients:
    """The waves that are under way or still to come."""

    def __init__(
        self, settings: SimulationSettings, scalp: Scalp, start: float, rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._channels = len(scalp)
        self._response_rng, self._blink_rng = rng.spawn(2)
        self._patterns = {
            each: each.size * scalp.pattern(each.centres, each.spread)
            for each in (*_VISUAL, *_TARGET, *_BLINK)
        }
        self._waves: list[tuple[float, float, _Component]] = []
        self._last_target = -math.inf
        self._next_blink = start + self._blink_interval_s()

    def respond(self, onset: float, *, is_target: bool) -> None:
        """Respond to a stimulus that the participant sees."""
        self._add(_VISUAL, onset, 1.0)
        if is_target:
            settings, rng = self._settings, self._response_rng
            peak = onset + rng.normal(settings.latency_s, settings.jitter_s)
            size_uv = settings.response_uv * _surprise(onset - self._last_target)
            self._add(_TARGET, peak, size_uv * rng.normal(1, _SIZE_SPREAD))
            self._last_target = onset

    def read(self, times: Floats) -> Floats:
        """The samples at `times`, which go on from the last call."""
        while self._next_blink <= times[-1]:
            self._add(_BLINK, self._next_blink, self._blink_rng.lognormal(0, _SIZE_SPREAD))
            self._next_blink += self._blink_interval_s()
        samples = np.zeros((len(times), self._channels))
        for peak, scale, component in self._waves:
            reach_s = _REACH * component.width_s
            part = slice(*times.searchsorted((peak - reach_s, peak + reach_s)))
            shape = scale * np.exp(-0.5 * ((times[part] - peak) / component.width_s) ** 2)
            samples[part] += shape[:, None] * self._patterns[component]
        self._waves = [w for w in self._waves if w[0] + _REACH * w[2].width_s > times[-1]]
        return samples

    def _add(self, components: tuple[_Component, ...], origin: float, scale: float) -> None:
        self._waves += [(origin + each.peak_s, scale, each) for each in components]

    def _blink_interval_s(self) -> float:
        rate = self._settings.blinks_per_minute
        return self._blink_rng.gamma(2, 30 / rate) if rate else math.inf


def _surprise(interval_s: float) -> float:
    """A P300 grows with the time since the last target. At a speller's 1 s, this is 1."""
    return 1.7 - 0.9 * math.exp(-abs(interval_s) / 4)
