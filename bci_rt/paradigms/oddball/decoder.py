"""The oddball, live: a score for every stimulus."""

from collections.abc import Mapping
from typing import Any

from bci_rt.arrays import Arrays, under
from bci_rt.config import Config
from bci_rt.methods.erp.registry import load_scorer
from bci_rt.operators.front_end import FrontEnd
from bci_rt.paradigms.erp.scoring import Scoring
from bci_rt.stream.conditioned import Placed
from bci_rt.stream.decisions import Decision
from bci_rt.stream.events import Flash, Stimulus


class OddballDecoder:
    """A `Decoder`. A speller's flashes are stimuli too."""

    def __init__(self, arrays: Arrays, config: Config, front: FrontEnd) -> None:
        self._scoring = Scoring(load_scorer(under("scorer", arrays)), front, 0, lambda *_: None)
        self.advance = self._scoring.advance
        self.finish = self._scoring.finish

    def take(self, placed: Placed, out: list[Decision]) -> None:
        """Queue a stimulus for scoring."""
        if isinstance(placed.event, Stimulus | Flash):
            self._scoring.take(placed, out)

    def view(self) -> Mapping[str, Any]:
        """The scores say all there is."""
        return {}
