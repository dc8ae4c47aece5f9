"""Training the speller, and its entry as a paradigm."""

from collections.abc import Sequence

import numpy as np

from bci_rt.arrays import Arrays, Bools, Floats, prefixed
from bci_rt.config import Config
from bci_rt.methods.erp.calibration import Calibration
from bci_rt.methods.erp.registry import DEFAULT_METHOD, METHODS, scorer_arrays
from bci_rt.paradigms.erp.labelling import assemble
from bci_rt.paradigms.erp.validation import fit_and_validate
from bci_rt.paradigms.paradigm import Paradigm
from bci_rt.paradigms.quality import Quality
from bci_rt.paradigms.speller.adaptation import fit_adaptation
from bci_rt.paradigms.speller.assessment import assess
from bci_rt.paradigms.speller.decoder import SpellerDecoder
from bci_rt.paradigms.speller.letters import Letter, copied_letters, labelled_flashes
from bci_rt.paradigms.speller.rules.registry import fit_rules
from bci_rt.paradigms.speller.rules.rule import ScoredTrial, search_reach
from bci_rt.progress import Progress
from bci_rt.stream.conditioned import Conditioned


def _fit(
    recordings: Sequence[Conditioned], config: Config, progress: Progress
) -> tuple[Arrays, Quality]:
    letters = copied_letters(recordings)
    data, kept = assemble(recordings, labelled_flashes(letters), config.erp)
    validated = fit_and_validate(data, config, search_reach(data.rate_hz), progress)
    trials = _scored_trials(letters, kept, data, validated.curves)
    rules = fit_rules(trials, data.rate_hz)
    arrays = (
        prefixed("scorer", scorer_arrays(validated.scorer))
        | prefixed("rules", rules)
        | prefixed("adaptation", fit_adaptation(data, config))
    )
    return arrays, assess(validated, trials, rules, config, data.rate_hz)


def _scored_trials(
    letters: Sequence[Letter], kept: Bools, data: Calibration, curves: Floats
) -> list[ScoredTrial]:
    all_items = [items for letter in letters for _, items in letter.flashes]
    items = [all_items[i] for i in np.flatnonzero(kept)]
    trials = []
    for group in np.unique(data.groups):
        letter, own = letters[group], np.flatnonzero(data.groups == group)
        own_items = tuple(items[i] for i in own)
        trials.append(
            ScoredTrial(letter.trial, letter.target, own_items, data.onsets[own], curves[own])
        )
    return trials


PARADIGM = Paradigm(
    {name: method.defaults for name, method in METHODS.items()},
    DEFAULT_METHOD,
    _fit,
    SpellerDecoder,
)
