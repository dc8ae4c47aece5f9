"""How long work reports its progress, since the library prints nothing."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of the whole that is finished, from 0 to 1."""


def silent(activity: str, share: float) -> None:
    """The default: report to nobody."""


def part_of(progress: Progress, start: float, size: float) -> Progress:
    """Progress for a step that makes up `size` of the whole, from `start` on."""
    return lambda activity, share: progress(activity, start + size * share)
