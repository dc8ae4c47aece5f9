"""How every kernel is compiled: on import, cached on disk, with the GIL released."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

_F = TypeVar("_F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_FAST = {"reassoc", "contract", "nsz"}


def kernel(*signatures: Any, fast: bool = False) -> Callable[[_F], _F]:
    """Compile a function for these signatures now, so that nothing compiles in mid-run.

    Without a signature the function is a part of other kernels, and is compiled with them.
    """
    return numba.njit(  # type: ignore[no-any-return]
        list(signatures) or None,
        cache=True,
        nogil=True,
        error_model="numpy",
        fastmath=_FAST if fast else False,
    )
