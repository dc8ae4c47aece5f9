"""Names for the array types in signatures. Signals are (samples, channels)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

Arrays = dict[str, Array]
"""What fitting yields and a model file stores: numeric or text arrays by name."""


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    """Put one part's arrays under its own name, so that parts can share a model file."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """The inverse of `prefixed`."""
    head = f"{prefix}."
    return {name[len(head) :]: array for name, array in arrays.items() if name.startswith(head)}
