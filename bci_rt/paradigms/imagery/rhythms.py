"""Mu and beta power at each channel, for the operator to watch. No decision rests on it."""

from collections.abc import Sequence

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.stream.conditioned import Conditioned

RHYTHMS_HZ = {"mu": (8, 13), "beta": (13, 30)}
_ENOUGH_SECONDS = 100


def rhythm_powers(signal: Floats, rate_hz: float) -> Floats:
    """The power of a stretch of signal, (rhythms, channels)."""
    spectrum = np.abs(np.fft.rfft(signal * np.hanning(len(signal))[:, None], axis=0)) ** 2
    hertz = np.fft.rfftfreq(len(signal), 1 / rate_hz)
    bands = [(low <= hertz) & (hertz < high) for low, high in RHYTHMS_HZ.values()]
    return np.array(bands) @ spectrum


def usual_rhythms(recordings: Sequence[Conditioned]) -> Floats:
    """The median of `rhythm_powers` over single seconds of the calibration."""
    rate_hz = recordings[0].rate_hz
    length = round(rate_hz)
    seconds = [
        each.signal[start : start + length]
        for each in recordings
        for start in range(0, len(each.signal) - length + 1, length)
    ]
    some = seconds[:: max(len(seconds) // _ENOUGH_SECONDS, 1)]
    return np.median([rhythm_powers(second, rate_hz) for second in some], axis=0)


def rhythms_db(signal: Floats, rate_hz: float, usual: Floats) -> dict[str, list[float]]:
    """One second's powers against the usual ones, by rhythm. A channel left out has 0 dB."""
    powers = rhythm_powers(signal, rate_hz)
    ratios = np.divide(powers, usual, out=np.ones_like(usual), where=(powers > 0) & (usual > 0))
    levels = (10 * np.log10(ratios)).tolist()
    return {f"{name}_db": level for name, level in zip(RHYTHMS_HZ, levels, strict=True)}
