"""Channel selection: the way from a caller's chunk into the engine's ring buffers."""

from numba import types

from bci_rt.arrays import Array, Floats, Ints
from bci_rt.compiled import kernel


@kernel(
    *(
        types.void(
            types.Array(dtype, 2, "A", readonly=True),
            types.Array(types.float64, 1, "A", readonly=True),
            types.int64[::1],
            types.float64[:, ::1],
            types.float64[::1],
            types.int64,
        )
        for dtype in (types.float32, types.float64)
    ),
    allocates=False,
)
def store(
    samples: Array, stamps: Floats, columns: Ints, ring: Floats, stamp_ring: Floats, start: int
) -> None:
    """Copy `samples[:, columns]` and their stamps into the rings, from sample `start` on."""
    is_run = True  # Most often the channels lie side by side, and that copy vectorises.
    for c in range(len(columns)):
        is_run &= columns[c] == c
    for n in range(len(samples)):
        row = (start + n) % len(ring)
        for c in range(len(columns)):
            ring[row, c] = samples[n, c if is_run else columns[c]]
        stamp_ring[(start + n) % len(stamp_ring)] = stamps[n]
