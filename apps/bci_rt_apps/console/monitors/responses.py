"""Running averages of the EEG after targets and after non-targets."""

from collections import deque

import numpy as np

from bci_rt.arrays import Floats
from bci_rt_apps.console.monitors.scope import KEPT_S, Scope
from bci_rt_apps.console.monitors.task import Onset

_BEFORE_S, _AFTER_S = 0.1, 0.8
_MOST_PENDING = 1000


class Responses:
    """`counts` and `means` have the non-targets first, and then the targets."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._before = round(_BEFORE_S * scope.rate_hz)
        self.times_s = np.arange(-self._before, round(_AFTER_S * scope.rate_hz)) / scope.rate_hz
        self.counts = np.zeros(2, np.int64)
        self._sums = np.zeros((2, len(self.times_s), len(scope.names)))
        self._pending: deque[Onset] = deque(maxlen=_MOST_PENDING)

    def expect(self, onset: Onset) -> None:
        """Average this onset's epoch once it is complete, if its class is known."""
        if onset.is_target is not None:
            self._pending.append(onset)

    def update(self) -> None:
        """Take the epochs that the scope now holds."""
        if not self._pending:
            return
        rows, times = self._scope.last(KEPT_S)
        while self._pending:
            start = int(np.searchsorted(times, self._pending[0].time)) - self._before
            if start + len(self.times_s) > len(times):
                return
            kind = int(bool(self._pending.popleft().is_target))
            if start >= 0:
                epoch = rows[start : start + len(self.times_s)]
                self._sums[kind] += epoch - epoch[: self._before].mean(axis=0)
                self.counts[kind] += 1

    def means(self, channel: int) -> Floats:
        """One channel's two averages, (2, times), in microvolts."""
        return self._sums[:, :, channel] / np.maximum(self.counts, 1)[:, None]
