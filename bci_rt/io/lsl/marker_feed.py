"""The markers of a live run, from whichever stream has the best claim."""

from bci_rt.errors import shortened
from bci_rt.io.amplifiers.markers import MarkerDecoder
from bci_rt.io.lsl.follower import Follower, best_markers
from bci_rt.io.lsl.inlet import NOTHING, Inlet
from bci_rt.io.lsl.watchdog import Notice
from bci_rt.stream.recording import Marker

_MOST_PULLS = 16  # A flood of markers must not starve the EEG.


class MarkerFeed:
    """Follows the marker stream. `name` is the setting, and `inlet` an open one to begin with."""

    def __init__(self, name: str | None, inlet: Inlet | None) -> None:
        self._follower = Follower(best_markers(name), inlet)
        self._inlet = inlet
        self._decoder = MarkerDecoder(inlet.description) if inlet else None
        self._said: tuple[Inlet | None, bool, str] = (inlet, False, "")

    @property
    def is_connected(self) -> bool:
        """Whether a marker that is sent now would arrive."""
        return self._inlet is not None and not self._inlet.is_lost

    def pull(self) -> list[Marker]:
        """The markers that have come, without waiting."""
        markers: list[Marker] = []
        for _ in range(_MOST_PULLS):
            chunk, inlet = self._follower.pull(), self._follower.inlet
            if inlet is not self._inlet and inlet is not None:
                self._inlet, self._decoder = inlet, MarkerDecoder(inlet.description)
            if chunk is NOTHING or self._decoder is None:
                break
            markers += self._decoder.markers(*chunk)
        return markers

    def notices(self) -> list[Notice]:
        """What has become of the stream since the last call."""
        inlet, refusal = self._inlet, self._follower.refusal
        (said_inlet, was_lost, said_refusal), details = self._said, []
        self._said = (inlet, inlet is not None and inlet.is_lost, refusal)
        if inlet is not None:
            name, host = shortened(inlet.description.name), shortened(inlet.found.host)
            if inlet is not said_inlet:
                details.append(f"Markers now come from '{name}' on {host}.")
            elif inlet.is_lost and not was_lost and not inlet.description.is_replay:
                details.append(f"The marker stream '{name}' has closed. Waiting for it.")
        if refusal and refusal != said_refusal:
            details.append(refusal)
        return [("markers", detail) for detail in details]

    def close(self) -> None:
        """Disconnect."""
        self._follower.close()
