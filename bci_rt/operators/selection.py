"""Channel selection: the way from a caller's chunk into the engine's ring buffers."""

from numba import types

from bci_rt.arrays import Array, Floats, Ints
from bci_rt.compiled import kernel

_SIGNATURES = [
    types.void(
        types.Array(dtype, 2, "C", readonly=True),
        types.int64[::1],
        types.float64[:, ::1],
        types.int64,
        types.Array(types.float64, 1, "C", readonly=True),
        types.float64[::1],
        types.int64,
    )
    for dtype in (types.float32, types.float64)
]


@kernel(*_SIGNATURES, allocates=False)
def store(
    samples: Array,
    columns: Ints,
    ring: Floats,
    start: int,
    stamps: Floats,
    stamp_ring: Floats,
    stamp_start: int,
) -> None:
    """Copy `samples[:, columns]` and their stamps into their rings, each from its `start` on."""
    is_run = True  # Most often the channels lie side by side, and that copy vectorises.
    for c in range(len(columns)):
        is_run &= columns[c] == c
    for n in range(len(samples)):
        row = (start + n) % len(ring)
        if is_run:
            for c in range(len(columns)):
                ring[row, c] = samples[n, c]
        else:
            for c in range(len(columns)):
                ring[row, c] = samples[n, columns[c]]
        stamp_ring[(stamp_start + n) % len(stamp_ring)] = stamps[n]
