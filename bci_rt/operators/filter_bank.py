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


@kernel("f8[:, :, ::1](f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, :, ::1])", fast=True)
def _filter_bank(signal: Floats, filters: Floats, sections: Floats, state: Floats) -> Floats:
    """sources[n, b] = band-pass b of signal[n] @ filters[b].

    Both steps are linear, so the spatial one can come first and leave fewer signals to filter.
    """
    sources = np.zeros((len(signal), len(filters), filters.shape[2]))
    for b in range(len(filters)):
        for n in range(len(signal)):
            y = sources[n, b]
            for c in range(signal.shape[1]):
                x = signal[n, c]
                for k in range(len(y)):
                    y[k] += x * filters[b, c, k]
            filter_sample(y, sections[b], state[b])
    return sources


class FilterBank:
    """Turns channels into `source_count` sources in each band of `sections`."""

    def __init__(self, sections: Floats, source_count: int) -> None:
        self._sections = np.ascontiguousarray(sections, np.float64)
        self._state = np.zeros((len(sections), 2, sections.shape[1], source_count))

    def run(self, signal: Floats, filters: Floats) -> Floats:
        """(samples, bands, sources), by spatial `filters` of shape (bands, channels, sources)."""
        if filters.shape != (len(self._state), signal.shape[1], self._state.shape[3]):
            raise ValueError("the spatial filters do not fit the filter bank")
        return _filter_bank(signal, filters, self._sections, self._state)
