"""How the states of BCI2000's tasks become markers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.arrays import Bools, Ints
from bci_rt.io.formats.bci2000_header import Header
from bci_rt.limits import MAX_SYMBOLS
from bci_rt.stream.events import Abort, End, Flash, Stimulus, Trial, to_text

TASK_STATES = ("StimulusCode", "StimulusType", "StimulusBegin", "PhaseInSequence", "TargetCode")
_FLASHING = 2  # PhaseInSequence is 1 before a trial's flashes, and 3 after them.


class StateMarker(NamedTuple):
    """A marker at a sample. `length` is in samples, and 0 where it has no meaning."""

    onset: int
    text: str
    length: int = 0


class _Matrix(NamedTuple):
    symbols: tuple[str, ...]
    items: dict[int, tuple[int, ...]]


def task_markers(header: Header, states: Mapping[str, Ints]) -> tuple[list[StateMarker], list[str]]:
    """Our speller markers for a P3Speller run, and for other tasks their codes; and notes."""
    name = next((n for n in ("StimulusCode", "TargetCode") if n in states and states[n].any()), "")
    if not name:
        return [], []
    codes = states[name]
    onsets, lengths = _presentations(codes, states.get("StimulusBegin"))
    attended = states.get("StimulusType", np.zeros_like(codes)) > 0
    matrix, phases = _matrix(header), states.get("PhaseInSequence")
    if matrix and phases is not None and set(codes[onsets].tolist()) <= set(matrix.items):
        return list(_speller(matrix, onsets, codes, attended, phases == _FLASHING)), []
    note = "The speller has several menus or no plain matrix, so its trials are not read."
    notes = [note] if "TargetDefinitions" in header.parameters else []
    if attended[onsets].any():
        texts = [to_text(Stimulus("target" if hit else "nontarget")) for hit in attended[onsets]]
        return [StateMarker(*pair) for pair in zip(onsets.tolist(), texts, strict=True)], notes
    presented = zip(onsets.tolist(), lengths.tolist(), strict=True)
    return [StateMarker(onset, str(codes[onset]), length) for onset, length in presented], notes


def _presentations(codes: Ints, begins: Ints | None) -> tuple[Ints, Ints]:
    """Each stimulus's first sample and length. `begins` parts two that have no pause between."""
    is_change = np.diff(codes, prepend=0) != 0
    if begins is not None:
        is_change |= np.diff(begins, prepend=0) > 0
    changes = np.flatnonzero(is_change)
    is_shown = codes[changes] > 0
    return changes[is_shown], np.diff(changes, append=len(codes))[is_shown]


def _matrix(header: Header) -> _Matrix | None:
    sizes = [header.values(name)[:1] for name in ("NumMatrixRows", "NumMatrixColumns")]
    if not all(size and size[0].isdecimal() and len(size[0]) < 5 for size in sizes):
        return None
    height, width = (int(size[0]) for size in sizes)
    symbols = tuple(row[0] or "".join(row[1:2]) for row in header.rows("TargetDefinitions"))
    if not (any(symbols) and len(symbols) == height * width <= MAX_SYMBOLS):
        return None
    grid = np.arange(len(symbols)).reshape(height, width)
    lines = [*grid.tolist(), *grid.T.tolist()]  # The codes count the rows, then the columns.
    return _Matrix(symbols, {code: tuple(line) for code, line in enumerate(lines, 1)})


def _speller(
    matrix: _Matrix, onsets: Ints, codes: Ints, attended: Bools, is_flashing: Bools
) -> Iterator[StateMarker]:
    stops = np.flatnonzero(is_flashing[:-1] & ~is_flashing[1:]) + 1
    trial_of = np.searchsorted(stops, onsets, side="right")
    earliest = 0
    for flashes in np.split(onsets, np.flatnonzero(np.diff(trial_of)) + 1):
        items = [matrix.items[code] for code in codes[flashes].tolist()]
        trial = Trial(matrix.symbols, _target(matrix.symbols, items, attended[flashes]))
        lead = int(flashes[1] - flashes[0]) if len(flashes) > 1 else 1
        yield StateMarker(max(int(flashes[0]) - lead, earliest), to_text(trial))
        for onset, lit in zip(flashes.tolist(), items, strict=True):
            yield StateMarker(onset, to_text(Flash(lit)))
        index = np.searchsorted(stops, flashes[-1], side="right")
        is_finished = index < len(stops)
        earliest = int(stops[index]) if is_finished else len(codes) - 1
        yield StateMarker(earliest, to_text(End() if is_finished else Abort()))


def _target(
    symbols: Sequence[str], items: Sequence[tuple[int, ...]], attended: Bools
) -> str | None:
    """The symbol that all attended flashes share. Unlike TextToSpell, this survives backspaces."""
    hits = [set(lit) for lit, is_attended in zip(items, attended, strict=True) if is_attended]
    shared = set.intersection(*hits) if hits else set()
    return symbols[shared.pop()] if len(shared) == 1 else None
