"""The text header of a BCI2000 .dat file: its sizes, states and parameters."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np

from bci_rt.errors import InputError, shortened
from bci_rt.limits import MAX_CHANNELS, MAX_HEADER_BYTES

_SAMPLE_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_LONGEST_STATE_VECTOR = 2**16
_STATE = re.compile(r"(\S+) +(\d{1,2}) +\d+ +(\d{1,6}) +(\d{1,2})")
_PARAMETER = re.compile(r"\S+ +\S+ +(\w+)=(.*)")
_OPENING, _CLOSING = ("{", "["), ("}", "]")


@dataclass(frozen=True)
class Header:
    """`states` gives each state's first bit and its length, and `parameters` each one's words."""

    size: int
    sample: np.dtype
    states: dict[str, tuple[int, int]]
    parameters: dict[str, list[str]]

    def value(self, name: str) -> str:
        """A parameter's value, or empty text if the file lacks it."""
        return _decoded(self.parameters[name][0]) if self.parameters.get(name) else ""

    def values(self, name: str) -> list[str]:
        """A list parameter's values."""
        words = _grouped(self.parameters.get(name, []))
        count = _dimension(name, words[0]) if words else 0
        return [_decoded(word) for word in words[1 : 1 + count]]

    def rows(self, name: str) -> list[list[str]]:
        """A matrix parameter's rows. A nested matrix is given as empty text."""
        words = _grouped(self.parameters.get(name, []))
        if len(words) < 2:
            return []
        height, width = (_dimension(name, word) for word in words[:2])
        cells = [_decoded(word) for word in words[2 : 2 + height * width]]
        return [cells[i : i + width] for i in range(0, len(cells), width or 1)]


def parse_header(start: bytes) -> Header:
    """Read the header from the first `MAX_HEADER_BYTES` of a file."""
    fields = dict(re.findall(r"(\w+)= *(\S+)", start[:256].split(b"\n")[0].decode("latin-1")))
    if "HeaderLen" not in fields:
        raise InputError("it does not begin as a BCI2000 file does")
    size = _size(fields, "HeaderLen", MAX_HEADER_BYTES)
    channel_count = _size(fields, "SourceCh", MAX_CHANNELS)
    state_key = "StatevectorLen" if "StatevectorLen" in fields else "StateVectorLength"
    state_bytes = _size(fields, state_key, _LONGEST_STATE_VECTOR)
    value_type = _SAMPLE_TYPES.get(fields.get("DataFormat", "int16"))
    if value_type is None:
        raise InputError(f"its DataFormat '{shortened(fields['DataFormat'])}' is unknown")
    if size > len(start):
        raise InputError("it ends within its header")
    lines = [line.strip() for line in start[:size].decode("latin-1").split("\n")]
    states = {
        match[1]: (8 * int(match[3]) + int(match[4]), int(match[2]))
        for match in map(_STATE.fullmatch, lines)
        if match
    }
    parameters = {
        match[1]: match[2].partition(" //")[0].split()
        for match in map(_PARAMETER.fullmatch, lines)
        if match
    }
    sample = np.dtype([("values", value_type, (channel_count,)), ("states", "u1", (state_bytes,))])
    return Header(size, sample, states, parameters)


def _size(fields: dict[str, str], name: str, limit: int) -> int:
    text = fields.get(name, "")
    if not (text.isdecimal() and 1 <= int(text) <= limit):
        raise InputError(f"its {name} is '{shortened(text)}', and the limit is 1 to {limit}")
    return int(text)


def _grouped(words: list[str]) -> list[str | list[str]]:
    """The words, with those in a pair of braces as one list."""
    grouped: list[str | list[str]] = []
    group: list[str] = []
    depth = 0
    for word in words:
        if not depth and word in _OPENING and (word == "{" or len(grouped) < 2):
            group, depth = [], 1
            grouped.append(group)
        elif depth:
            depth += (word == "{") - (word == "}" or (word in _CLOSING and len(grouped) <= 2))
            group += [word] if depth else []
        else:
            grouped.append(word)
    return grouped


def _dimension(name: str, word: str | list[str]) -> int:
    """A size, which is given as a number or as a list of labels."""
    if isinstance(word, list):
        return len(word)
    if not (word.isdecimal() and len(word) < 8):
        raise InputError(f"its parameter {name} has the size '{shortened(word)}'")
    return int(word)


def _decoded(word: str | list[str]) -> str:
    if isinstance(word, list) or word in ("%", "%0", "%00"):
        return ""
    word = word.replace("%%", "%25")
    try:
        return unquote(word, errors="strict")
    except UnicodeDecodeError:
        return unquote(word, encoding="cp1252")
