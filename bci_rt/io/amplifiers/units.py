"""Voltage units, as bridges, files and people spell them."""

import math
import re

MICROVOLTS = "microvolts"

_PREFIXES_UV = {
    "": 1e6,
    **dict.fromkeys(("m", "milli"), 1e3),
    # Case folding makes the micro sign a Greek mu. The last two are that sign, wrongly decoded.
    **dict.fromkeys(("u", "mu", "mc", "micro", "mikro", "μ", "âμ", "\ufffd"), 1.0),
    **dict.fromkeys(("n", "nano"), 1e-3),
}
_POWERS_UV = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # MNE-LSL gives a power of ten of volts.
_UNIT = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?)?(\D*?)v(?:olts?)?")
_LONGEST = 40


def microvolts_per(unit: str) -> float | None:
    """The size of a unit such as `mV`, `Micro-Volts` or `0.1 µV`, or None if it is no voltage."""
    name = re.sub(r"[\s_()\[\]*]|(?<=o|i)-", "", unit[:_LONGEST].casefold()).replace(",", ".")
    match = _UNIT.fullmatch(name)
    if not match or match[2] not in _PREFIXES_UV:
        return _POWERS_UV.get(name)
    size_uv = float(match[1] or 1) * _PREFIXES_UV[match[2]]
    return size_uv if 0 < size_uv < math.inf else None
