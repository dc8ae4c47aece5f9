"""The amplifier of a run: which stream is its comeback, and where the channels then are."""

from collections.abc import Callable, Sequence

import numpy as np

from bci_rt.arrays import Array
from bci_rt.config.streams import StreamSettings
from bci_rt.errors import InputError, listing, shortened
from bci_rt.io.amplifiers import picking
from bci_rt.io.amplifiers.eeg_layout import EegLayout, eeg_layout
from bci_rt.io.lsl.discovery import FoundStream
from bci_rt.io.lsl.inlet import Inlet
from bci_rt.io.lsl.replay_id import replay_length
from bci_rt.stream.description import StreamDescription


class EegSource:
    """Keeps the channels of the first connection, as reading the run's recording does.

    `needed` are the positions among `layout`'s channels that a comeback must have: by default, all.
    """

    def __init__(
        self, first: Inlet, settings: StreamSettings, needed: Sequence[int] | None = None
    ) -> None:
        self.layout = eeg_layout(first.description, settings)
        self._first, self._settings = first, settings
        self._needed = range(len(self.layout.positions)) if needed is None else needed

    def comebacks(self, streams: Sequence[FoundStream]) -> list[FoundStream]:
        """The streams of its name on its machine. Another rig's EEG must never stand in."""
        first = self._first.found
        ours = [
            stream
            for stream in streams
            if (stream.description.name, stream.host) == (first.description.name, first.host)
        ]
        is_replay = replay_length(first.description) is not None  # Its id is never seen again.
        name = first.description.name if is_replay else self._settings.eeg or first.description.name
        return [ours[i] for i in picking.eeg_candidates([s.description for s in ours], name)]

    def converter(self, description: StreamDescription) -> Callable[[Array], Array]:
        """From a connection's values to `layout`'s channels in microvolts, or else InputError."""
        rate_hz = self._first.description.rate_hz
        if description.rate_hz != rate_hz:
            raise self._refusal(f"at {description.rate_hz:g} Hz, not {rate_hz:g} Hz")
        layout = eeg_layout(description, self._settings)
        places = self._places(layout)
        if places == list(range(len(layout.positions))):
            return layout.microvolts
        absent = [i for i, place in enumerate(places) if place < 0]

        def convert(values: Array) -> Array:
            samples = layout.microvolts(values).take(places, axis=1)
            samples[:, absent] = np.nan
            return samples

        return convert

    def _places(self, layout: EegLayout) -> list[int]:
        """Where each of the first connection's channels is in another, or -1."""
        labels, count = self.layout.labels, len(self.layout.positions)
        if (places := layout.places_of(labels, count)) is None:
            raise self._refusal(f"with {len(layout.positions)} channels, not {count}")
        if missing := [labels[i] for i in self._needed if places[i] < 0]:
            raise self._refusal(f"without {listing(missing)} (it has {listing(layout.labels)})")
        return places

    def _refusal(self, how: str) -> InputError:
        return InputError(
            f"The stream '{shortened(self._first.description.name)}' came back {how}, so it is not "
            "used. Restart the bridge with its earlier settings."
        )
