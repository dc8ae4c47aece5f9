"""Where on the screen each imagined movement points."""

import cmath
import math
from collections.abc import Mapping, Sequence

REST = "rest"
_LEFT, _RIGHT, _UP, _DOWN = -1 + 0j, 1 + 0j, 1j, -1j
_NATURAL = {"left": _LEFT, "right": _RIGHT, "up": _UP, "down": _DOWN, "feet": _DOWN, "foot": _DOWN}
_NATURAL |= {"tongue": _UP, "fists": _UP, "hands": _UP}


def directions(classes: Sequence[str]) -> dict[str, complex]:
    """A unit vector x + iy for each class, with y upwards. Rest has none, and gets 0."""
    moving = [name for name in classes if name.casefold() != REST]
    free = [_LEFT, _RIGHT, _UP, _DOWN]
    placed: dict[str, complex] = {}
    if len(moving) > len(free):
        free = [-cmath.exp(-2j * math.pi * i / len(moving)) for i in range(len(moving))]
    for name in moving:
        natural = next((way for word, way in _NATURAL.items() if word in name.casefold()), None)
        if natural is not None and (same := [way for way in free if abs(way - natural) < 1e-9]):
            placed[name] = same[0]
            free.remove(same[0])
    placed |= dict(zip((name for name in moving if name not in placed), free, strict=False))
    return {name: placed.get(name, 0j) for name in classes}


def strengths(probabilities: Mapping[str, float]) -> dict[str, float]:
    """How far each class is above chance, from 0 to 1, so that an unsure decoder moves nothing."""
    chance = 1 / max(2, len(probabilities))
    return {name: max(0.0, (p - chance) / (1 - chance)) for name, p in probabilities.items()}
