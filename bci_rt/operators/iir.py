"""Causal Butterworth and notch filters, as second-order sections across channels."""

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel
from bci_rt.config.signal import SignalSettings
from bci_rt.errors import InputError

_NOTCH_QUALITY = 15.0


def design_sections(settings: SignalSettings, rate_hz: float) -> Floats:
    """The high-pass, low-pass and notches of [signal], in SciPy's layout: (sections, 6)."""
    from scipy import signal

    low_hz, high_hz = settings.highpass_hz, settings.lowpass_hz
    if max(low_hz, high_hz) >= rate_hz / 2 or 0 < high_hz <= low_hz:
        raise InputError(
            f"A band from {low_hz:g} to {high_hz:g} Hz is not possible at {rate_hz:g} Hz. Under "
            f"[signal], keep highpass_hz below lowpass_hz, and both below {rate_hz / 2:g}."
        )
    parts = [signal.butter(settings.highpass_order, low_hz, "highpass", fs=rate_hz, output="sos")]
    if high_hz:
        parts.append(signal.butter(settings.lowpass_order, high_hz, fs=rate_hz, output="sos"))
    parts += [
        np.concatenate(signal.iirnotch(mains_hz, _NOTCH_QUALITY, fs=rate_hz))[None]
        for mains_hz in settings.notch_hz
        if mains_hz < rate_hz / 2
    ]
    return np.concatenate(parts)


@kernel(fast=True, allocates=False)
def filter_sample(x: Floats, sections: Floats, state: Floats) -> None:
    """Filter one sample of every channel in place, in transposed direct form II.

    `x` is (channels,), `sections` (sections, 6) and `state` (2, sections, channels): with the
    two delays interleaved, the compiler could not rule out an overlap and would not vectorise.
    """
    for s in range(len(sections)):
        b0, b1, b2 = sections[s, 0], sections[s, 1], sections[s, 2]
        a1, a2 = sections[s, 4], sections[s, 5]
        for c in range(len(x)):
            u = x[c]
            y = b0 * u + state[0, s, c]
            state[0, s, c] = b1 * u - a1 * y + state[1, s, c]
            state[1, s, c] = b2 * u - a2 * y
            x[c] = y
