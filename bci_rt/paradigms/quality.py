"""How good a calibration is."""

from typing import Any, Literal

import msgspec

Grade = Literal["good", "fair", "poor"]


class Quality(msgspec.Struct, frozen=True):
    """A model's cross-validated quality.

    `advice` says in a sentence or two what the `verdict` means for the user. `lines` give the
    `figures` in words, for a terminal or a label.
    """

    verdict: Grade
    advice: str
    lines: tuple[str, ...]
    figures: dict[str, Any]
