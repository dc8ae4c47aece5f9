"""Motor imagery, live: class probabilities all the time, and commands if they are wanted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bci_rt.arrays import Arrays, under
from bci_rt.config import Config
from bci_rt.methods.imagery.classifier import Classifier
from bci_rt.operators.features import FeatureStream
from bci_rt.operators.front_end import FrontEnd
from bci_rt.paradigms.imagery.feedback import Dwell, Steadier, output_hops, softmax
from bci_rt.stream.conditioned import Placed
from bci_rt.stream.decisions import Decision


class ImageryDecoder:
    """A `Decoder`. It works one hop at a time, so that chunking cannot change its rounding."""

    def __init__(self, arrays: Arrays, config: Config, front: FrontEnd) -> None:
        self._front = front
        self._classes = classes = [str(name) for name in arrays["classes"]]
        self._classifier = classifier = Classifier.from_arrays(under("classifier", arrays))
        self._sharpness = float(arrays["sharpness"])
        self._check_fit()
        self._hop, window = output_hops(config.imagery.window_s, front.rate_hz)
        self._features = FeatureStream(classifier.space, self._hop, window)
        step_s, feedback = self._hop / front.rate_hz, config.feedback
        self._steadier = Steadier(classes, classifier.offsets, step_s, feedback)
        self._dwell = None
        if feedback.dwell_s:
            self._dwell = Dwell(classes, step_s, feedback.dwell_s, feedback.threshold)
        self._probabilities = softmax(np.zeros(len(classes)))
        self._next_stop = self._hop
        self._commands = 0

    def advance(self, count: int, out: list[Decision]) -> None:
        """Give a state for each hop that is complete."""
        while self._next_stop <= count:
            self._decode(self._next_stop - self._hop, self._next_stop, out)
            self._next_stop += self._hop

    def take(self, placed: Placed, out: list[Decision]) -> None:
        """Cues are for training and scoring only."""

    def finish(self, out: list[Decision]) -> None:
        """Nothing is ever left open."""

    def view(self) -> Mapping[str, Any]:
        """The latest probabilities."""
        return {"probabilities": self._named()}

    def _decode(self, start: int, stop: int, out: list[Decision]) -> None:
        front = self._front
        features, is_valid = self._features.run(
            front.signal.read(start, stop), front.usable.read(start, stop)
        )
        evidence = self._steadier.step(self._classifier.evidence(features[0]), is_valid[0])
        self._probabilities = softmax(self._sharpness * evidence)
        sample, time = front.position(stop - 1)
        place = {"sample": sample, "time": time}
        out.append({"event": "state", **place, "probabilities": self._named()})
        if self._dwell and (chosen := self._dwell.step(self._probabilities)) is not None:
            command = {
                "trial": self._commands,
                "symbol": self._classes[chosen],
                "probability": float(self._probabilities[chosen]),
                "flashes": 0,
            }
            out.append({"event": "selection", **place, **command})
            self._commands += 1

    def _named(self) -> dict[str, float]:
        return dict(zip(self._classes, self._probabilities.tolist(), strict=True))

    def _check_fit(self) -> None:
        channels = self._front.signal.data.shape[1]
        if not len(set(self._classes)) == len(self._classifier.offsets) >= 2:
            raise ValueError("its classes do not fit its classifier")
        if self._classifier.space.filters.shape[1] != channels:
            raise ValueError("its classifier has another number of channels")
        if not 0 < self._sharpness < np.inf:
            raise ValueError("its calibration is out of range")
