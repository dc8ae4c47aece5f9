"""How long work reports its progress, since the library prints nothing."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of the whole that is finished, from 0 to 1."""


def silent(activity: str, share: float) -> None:
    """The default: report to nobody."""
