"""The letters of a copy-spelling recording: trials whose target is known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bci_rt.arrays import Ints
from bci_rt.errors import InputError, listing
from bci_rt.paradigms.erp.labelling import Labelled
from bci_rt.paradigms.speller.rules.rule import flash_items
from bci_rt.stream.conditioned import Conditioned
from bci_rt.stream.events import Abort, End, Flash, Trial


@dataclass(frozen=True, eq=False)
class Letter:
    """A trial of recording number `recording`, with each flash's onset and items."""

    recording: int
    trial: Trial
    target: int
    flashes: list[tuple[int, Ints]]


def copied_letters(recordings: Sequence[Conditioned]) -> list[Letter]:
    """Every trial with a target and flashes that was not aborted."""
    letters = [
        letter
        for number, recording in enumerate(recordings)
        for letter in _letters_of(number, recording)
        if letter.flashes
    ]
    if not letters:
        raise InputError(
            f"{listing(each.name for each in recordings)}: no speller trial has both a `target` "
            "and flashes that fall on the EEG. Use a recording of copy spelling; for stimuli that "
            "are only labelled target or nontarget, use the oddball paradigm."
        )
    return letters


def labelled_flashes(letters: Sequence[Letter]) -> list[Labelled]:
    """All flashes, grouped by letter."""
    return [
        Labelled(letter.recording, onset, letter.target in items, group)
        for group, letter in enumerate(letters)
        for onset, items in letter.flashes
    ]


def _letters_of(number: int, recording: Conditioned) -> Iterator[Letter]:
    letter = None
    for event, onset, *_ in recording.events:
        if isinstance(event, Flash):
            if letter and onset is not None and max(event.items) < len(letter.trial.symbols):
                letter.flashes.append((onset, flash_items(event)))
        elif isinstance(event, Trial | End | Abort):
            if letter and not isinstance(event, Abort):
                yield letter
            letter = None
            if isinstance(event, Trial) and event.target in event.symbols:
                letter = Letter(number, event, event.symbols.index(event.target), [])
    if letter:
        yield letter
