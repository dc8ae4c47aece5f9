"""Which channels matter (Abibullaev and Zollanvari, II-F and III-C), from training data alone."""

import os
import shlex
import subprocess
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from sklearn import config_context
from sklearn.linear_model import LogisticRegression

from bci_rt.arrays import Floats, Ints
from bci_rt.errors import InputError
from bci_rt.evaluation import metrics
from bci_rt.evaluation.answers import Answers
from bci_rt.evaluation.epochs import Epochs
from bci_rt.evaluation.loading import Material
from bci_rt.evaluation.plan import Plan
from bci_rt.evaluation.results import ChannelRank, ChannelSet
from bci_rt.evaluation.runs import Run
from bci_rt.evaluation.splits import Fold, cross_validation
from bci_rt.model import Model
from bci_rt.stream.labels import canonical_label

LEAST_SENSITIVITY = 0.01
AUC_TOLERANCE = 0.01
_SIZES = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 48, 64, 96, 128)


@dataclass(frozen=True, eq=False)
class Ranker:
    """Ranks channels by ridge logistic regression on each one alone.

    `features` is (cases, channels, features), and `rows` finds a case in it by its identity.
    """

    plan: Plan
    names: tuple[str, ...]
    features: Floats
    labels: Ints
    rows: dict[int, int]

    @classmethod
    def of(cls, epochs: Epochs, plan: Plan, classes: Sequence[str]) -> "Ranker":
        """Describe every case of these runs."""
        protocol, rate_hz = plan.protocol, epochs.model.rate_hz
        cut = list(epochs.cut(protocol.feature_span_s))
        features = np.array([protocol.features(epoch, rate_hz) for _, epoch in cut])
        features = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-9)
        labels = np.array([classes.index(case.label) for case, _ in cut])
        rows = {id(case): row for row, (case, _) in enumerate(cut)}
        return cls(plan, flag_names(epochs.model), features, labels, rows)

    def rank(self, runs: Sequence[Run]) -> list[ChannelRank]:
        """The channels by their cross-validated AUC in these runs, the best first."""
        _, folds = cross_validation(runs, self.plan.margins_s)
        splits = [(self._learnable(fold.training), self._rows(fold.test)) for fold in folds]
        classes = self.labels.max() + 1
        splits = [s for s in splits if len(s[1]) and len(np.unique(self.labels[s[0]])) == classes]
        if not splits:
            raise InputError("There are too few labelled cases. Record a longer calibration.")
        ranks = [self._judge(channel, splits) for channel in range(len(self.names))]
        return sorted(ranks, key=lambda rank: -rank.auc)

    def _judge(self, channel: int, splits: Sequence[tuple[Ints, Ints]]) -> ChannelRank:
        x, outputs, aucs = self.features[:, channel], [], []
        with config_context(assume_finite=True, skip_parameter_validation=True):
            for learnt, held_out in splits:
                fitted = LogisticRegression().fit(x[learnt], self.labels[learnt])
                outputs.append(fitted.predict_proba(x[held_out]))
                aucs.append(metrics.mean_auc(self.labels[held_out], outputs[-1]))
        labels = np.concatenate([self.labels[held_out] for _, held_out in splits])
        predicted = np.concatenate(outputs).argmax(axis=1)
        recalls = metrics.recalls(metrics.confusion(labels, predicted, outputs[0].shape[1]))
        # Pooled over folds, a useless channel would score below chance by the folds' priors.
        auc = float(np.mean([each for each in aucs if not np.isnan(each)] or [0.5]))
        sensitivity = float(recalls.min())
        return ChannelRank(self.names[channel], auc, sensitivity, sensitivity > LEAST_SENSITIVITY)

    def _rows(self, runs: Sequence[Run]) -> Ints:
        found = (self.rows.get(id(case)) for run in runs for case in run.cases)
        return np.array([row for row in found if row is not None], np.int64)

    def _learnable(self, runs: Sequence[Run]) -> Ints:
        """Without the cases whose EEG reaches into what was cut away."""
        rows = []
        for run in runs:
            first_s, last_s = run.recording.stamps[[0, -1]]
            for case in run.cases:
                start_s, stop_s = np.add(self.plan.protocol.feature_span_s(case), case.entry.time_s)
                if first_s <= start_s and stop_s <= last_s and id(case) in self.rows:
                    rows.append(self.rows[id(case)])
        return np.array(rows, np.int64)


def smallest_set(
    ranker: Ranker, ranking: Sequence[ChannelRank], material: Material, method: str
) -> ChannelSet:
    """The fewest of the best channels whose AUC in the engine is within the tolerance of all.

    Each fold ranks the channels anew on its own training part, or luck would pass for merit.
    """
    plan = ranker.plan
    _, folds = cross_validation(material.training, plan.margins_s)
    orders = [[rank.name for rank in ranker.rank(fold.training)] for fold in folds]

    def answers(fold: Fold, channels: Sequence[str]) -> list[Answers]:
        chosen = plan.with_channels(sorted(channels, key=ranker.names.index))
        return list(map(plan.protocol.answer, chosen.hold_out(method, fold, material.classes)))

    @cache
    def auc_of(size: int) -> float:
        pairs = zip(folds, orders, strict=True)
        try:
            return Answers.joined([a for f, order in pairs for a in answers(f, order[:size])]).auc
        except InputError:
            if size == len(ranking):
                raise
            return 0.0  # Too few for the method, or without the reference channel.

    sizes, aim = [size for size in _SIZES if size < len(ranking)], auc_of(len(ranking))
    place = bisect_left(sizes, True, key=lambda size: auc_of(size) >= aim - AUC_TOLERANCE)
    size = [*sizes, len(ranking)][place]
    channels = tuple(sorted((rank.name for rank in ranking[:size]), key=ranker.names.index))
    return ChannelSet(channels, channels_flag(channels), method, auc_of(size), aim)


def channels_flag(names: Sequence[str]) -> str:
    """The flag that picks these channels, quoted for this system's shell."""
    words = ["--channels", ",".join(names)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def flag_names(model: Model) -> tuple[str, ...]:
    """Each channel's label, or its number where `--channels` could not tell it by the label."""
    keys = [canonical_label(name) for name in model.channels]
    return tuple(
        name if keys.count(key) == 1 and not {",", ";"} & set(name) else str(position + 1)
        for name, key, position in zip(model.channels, keys, model._montage.positions, strict=True)
    )
