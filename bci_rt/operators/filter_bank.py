"""A bank of causal band-pass filters, each behind spatial filters of its own."""

from collections.abc import Sequence

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.compiled import kernel
from bci_rt.operators.iir import filter_sample

_ORDER = 3


def design_bands(bands_hz: Sequence[tuple[float, float]], rate_hz: float) -> Floats:
    """Butterworth band-passes, (bands, sections, 6). With no bands, one that passes everything."""
    from scipy.signal import butter

    if not bands_hz:
        return np.zeros((1, 0, 6))
    return np.array([butter(_ORDER, b, "bandpass", fs=rate_hz, output="sos") for b in bands_hz])


@kernel(
    "void(f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, :, ::1], f8[:, :, ::1])",
    fast=True,
    allocates=False,
)
def _filter_bank(
    signal: Floats, weights: Floats, sections: Floats, state: Floats, sources: Floats
) -> None:
    """sources[n, b] = band-pass b of weights[b] @ signal[n].

    Both steps are linear, so the spatial one can come first and leave fewer signals to filter.
    """
    for b in range(len(weights)):
        for n in range(len(signal)):
            for k in range(weights.shape[1]):
                total = 0.0
                for c in range(signal.shape[1]):
                    total += weights[b, k, c] * signal[n, c]
                sources[n, b, k] = total
            filter_sample(sources[n, b], sections[b], state[b])


class FilterBank:
    """Turns channels into sources, by spatial `filters` of shape (bands, channels, sources)."""

    def __init__(self, sections: Floats, filters: Floats) -> None:
        self._sections = np.ascontiguousarray(sections, np.float64)
        self._state = np.zeros((len(sections), 2, sections.shape[1], filters.shape[2]))
        self._weights = np.empty((len(sections), filters.shape[2], filters.shape[1]))
        self.set_filters(filters)

    def set_filters(self, filters: Floats) -> None:
        """Go on with other spatial filters of the same shape."""
        self._weights[:] = filters.mT

    def run(self, signal: Floats) -> Floats:
        """The next sources: (samples, bands, sources)."""
        bands, count, channels = self._weights.shape
        if signal.shape[1] != channels:
            raise ValueError("the signal does not fit the spatial filters")
        sources = np.empty((len(signal), bands, count))
        _filter_bank(signal, self._weights, self._sections, self._state, sources)
        return sources
