"""Where electrodes sit, and how much of a source each one picks up."""

import math
import re
import zlib
from collections.abc import Sequence

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.stream.labels import canonical_label

# The first 8 suit the speller, and the first 16 all three paradigms.
_USUAL = """
    Fz Cz Pz Oz P3 P4 PO7 PO8 C3 C4 FC3 FC4 CP3 CP4 Fp1 Fp2 F3 F4 O1 O2 P7 P8 T7 T8 F7 F8 FCz CPz
    C1 C2 C5 C6 POz AFz PO3 PO4 P1 P2 P5 P6 CP1 CP2 CP5 CP6 FC1 FC2 FC5 FC6 F1 F2 F5 F6 AF3 AF4
    AF7 AF8 FT7 FT8 TP7 TP8 Fpz Iz TP9 TP10
"""
_ROWS = {"n": 5, "fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}
_TEN_TEN = re.compile(rf"({'|'.join(_ROWS)})(z|[1-9]|10)")
_EDGE = 4  # Steps of 10% from Cz to the ring through Fpz, T7 and Oz.


def usual_labels(count: int, first: Sequence[str] = ()) -> tuple[str, ...]:
    """Labels for a cap of `count` electrodes that starts with `first`."""
    taken = {canonical_label(label) for label in first}
    named = [*first, *(label for label in _USUAL.split() if canonical_label(label) not in taken)]
    return (*named[:count], *(f"E{i + 1}" for i in range(len(named), count)))


def position(label: str) -> complex:
    """An electrode seen from above, as x + iy: Cz is 0, T8 is 1 and Fpz is i.

    A label outside the 10-10 system gets a place of its own, the same each time.
    """
    match = _TEN_TEN.fullmatch(canonical_label(label))
    if not match:
        area, turn = np.random.default_rng(zlib.crc32(label.encode(errors="replace"))).random(2)
        return complex(math.sqrt(area) * np.exp(2j * math.pi * turn))
    row, number = _ROWS[match[1]], 0 if match[2] == "z" else int(match[2])
    outwards = 1.0 if abs(row) >= _EDGE and number else (number + 1) // 2 / _EDGE
    # A row runs from the midline to the ring, which it meets 18 degrees on from the row before.
    middle = 1j * row / _EDGE
    end = np.exp(1j * math.radians(18 * row))
    place = complex(middle + outwards * (end - middle))
    return -place.conjugate() if number % 2 else place


class Scalp:
    """The electrodes of one cap."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._positions = np.array([position(label) for label in labels])

    def __len__(self) -> int:
        return len(self._positions)

    def pattern(self, centres: str, width: float) -> Floats:
        """Each channel's share of sources under the electrodes `centres`, as in "PO7 PO8"."""
        offsets = self._positions[:, None] - [position(label) for label in centres.split()]
        return np.exp(-0.5 * np.abs(offsets / width) ** 2).max(axis=1)

    def distances(self) -> Floats:
        """From each electrode to each other."""
        return np.abs(self._positions[:, None] - self._positions)
