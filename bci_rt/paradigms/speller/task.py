"""The speller as the participant meets it: cue, flashes, selection."""

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from bci_rt.config import Config
from bci_rt.config.tasks import SpellerSettings
from bci_rt.paradigms.presentation import Mode, Shot, Tally, whole_frames
from bci_rt.paradigms.speller.language.alphabet import Alphabet
from bci_rt.paradigms.speller.language.prior import load_language
from bci_rt.paradigms.speller.layout import BACKSPACE, PAUSE, SPACE, parse_layout
from bci_rt.paradigms.speller.patterns import Group, rounds
from bci_rt.paradigms.speller.scripts import Drill, Offer, Script, Writing, spell, written
from bci_rt.stream.decisions import Decision
from bci_rt.stream.events import Abort, End, Event, Flash, Trial

_SELECTED_SHARE, _CUE_SHARE = 0.25, 0.55  # Of the pause. The rest is quiet before the flashes.
_LAST_RESPONSE_S = 1.0
_PATIENCE_S = 15.0


@dataclass(frozen=True)
class SpellerScene:
    """The matrix. `lit` indexes its cells, and `flash` counts the trial's flashes."""

    offer: Offer
    lit: Group = ()
    flash: int = 0
    cued: str | None = None
    selected: str | None = None
    declined: bool = False


class SpellerTask:
    """Flashes until the engine selects or `repetitions` are done. In calibration, none selects."""

    def __init__(
        self,
        script: Script,
        settings: SpellerSettings,
        repetitions: int,
        rng: np.random.Generator,
        *,
        is_calibration: bool = False,
    ) -> None:
        self._script = script
        self._settings = settings
        self._repetitions = repetitions
        self._rng = rng
        self._is_calibration = is_calibration
        self._offer = script.offer()
        self._awaited: Trial | None = None
        self._outcome: SpellerScene | None = None
        self._is_flashing = False
        self._hits = self._attempts = 0

    def instruction(self) -> str:
        """What the participant is to do."""
        which = "the framed symbol" if self._offer.goal else "the symbol that you want"
        return f"Look at {which}, and silently count its flashes."

    def shots(self, frame_s: float) -> Iterator[Shot]:
        """Trial after trial."""
        pause_s = self._settings.pause_s
        while self._script.progress() != 1:
            offer = self._offer
            yield Shot(SpellerScene(offer, cued=offer.target), pause_s * _CUE_SHARE)
            yield from self._trial(offer, pause_s * (1 - _CUE_SHARE - _SELECTED_SHARE))
            outcome = yield from self._wait(offer, frame_s)
            yield Shot(outcome, pause_s * _SELECTED_SHARE)
        yield Shot(SpellerScene(self._offer), _LAST_RESPONSE_S)

    def receive(self, decision: Decision) -> None:
        """Act on the open trial's selection. One for a trial that was given up is ignored."""
        trial = self._awaited
        if not trial or decision.get("event") != "selection" or decision.get("id") != trial.id:
            return
        self._awaited = None
        symbol, layout = decision.get("symbol"), self._offer.layout
        if symbol not in trial.symbols:
            return
        if trial.target is not None:
            self._attempts += 1
            self._hits += symbol == trial.target
        self._advance(str(symbol), decision.get("probability") or 1.0)
        self._outcome = SpellerScene(
            Offer(layout, self._offer.text, self._offer.goal), selected=symbol
        )

    def interrupt(self) -> tuple[Event, ...]:
        """Abort a trial that is still undecided."""
        closing = (Abort() if self._awaited else End(),) if self._is_flashing else ()
        self._awaited, self._is_flashing = None, False
        return closing

    def tally(self) -> Tally:
        """The text, and in copy spelling the share of selections that were right."""
        return Tally(self._script.progress(), self._offer.text, self._hits, self._attempts)

    def _trial(self, offer: Offer, quiet_s: float) -> Iterator[Shot]:
        settings, dark = self._settings, SpellerScene(offer)
        plan = itertools.islice(
            rounds(settings.pattern, offer.layout, self._rng), self._repetitions
        )
        first = next(plan)
        name = self._rng.bytes(4).hex()
        trial = Trial(offer.layout.symbols, offer.target, name, offer.prior, len(first))
        self._awaited, self._outcome, self._is_flashing = trial, None, True
        yield Shot(dark, quiet_s, (trial,))
        for number, group in enumerate(itertools.chain(first, itertools.chain.from_iterable(plan))):
            if not self._awaited:
                break
            lit = SpellerScene(offer, group, number)
            yield Shot(lit, settings.flash_s, (Flash(group),), is_stimulus=True)
            yield Shot(dark, settings.gap_s)
        self._is_flashing = False
        if self._is_calibration and offer.target:
            self._awaited, self._outcome = None, dark
            self._advance(offer.target, 1.0)
        yield Shot(dark, markers=(End(),))

    def _wait(self, offer: Offer, frame_s: float) -> Generator[Shot, None, SpellerScene]:
        for _ in range(whole_frames(_PATIENCE_S, frame_s)):
            if not self._awaited:
                break
            yield Shot(SpellerScene(offer))
        self._awaited = None
        return self._outcome or SpellerScene(offer, declined=True)

    def _advance(self, symbol: str, probability: float) -> None:
        self._script.select(symbol, probability)
        self._offer = self._script.offer()


def speller_task(mode: Mode, config: Config, rng: np.random.Generator, text: str) -> SpellerTask:
    """The speller for a mode. A fixed number of repetitions in [decision] is flashed exactly."""
    settings = config.speller
    if mode == "calibration":
        drill = _calibration(settings, rng)
        repetitions = settings.calibration_repetitions
        return SpellerTask(drill, settings, repetitions, rng, is_calibration=True)
    repetitions = config.decision.repetitions or settings.max_repetitions
    script = _copying(settings) if mode == "copy" else _free_writing(settings, text)
    return SpellerTask(script, settings, repetitions, rng)


def _calibration(settings: SpellerSettings, rng: np.random.Generator) -> Script:
    layout = parse_layout(settings.layout)
    if text := settings.calibration_text:
        return Drill(layout, spell(text, layout, Alphabet(layout.symbols), "calibration_text"))
    plain = [s for s in layout.symbols if s not in (SPACE, BACKSPACE, PAUSE)] or layout.symbols
    pool = [symbol for symbol in plain if symbol.isalnum()] or plain
    order = np.resize(rng.permutation(len(pool)), settings.calibration_trials)
    return Drill(layout, [pool[i] for i in order])


def _copying(settings: SpellerSettings) -> Script:
    layout = parse_layout(settings.layout)
    language = load_language(settings, layout)
    alphabet = language.alphabet if language else Alphabet(layout.symbols)
    targets = spell(settings.copy_text, layout, alphabet, "copy_text")
    if settings.corrections and BACKSPACE in layout.symbols:
        return Writing(layout, language, goal=written(targets))
    return Drill(layout, targets)


def _free_writing(settings: SpellerSettings, text: str) -> Script:
    layout = parse_layout(settings.layout)
    return Writing(layout, load_language(settings, layout), text=text)
