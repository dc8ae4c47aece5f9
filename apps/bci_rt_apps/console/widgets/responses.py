"""The running averages after targets and non-targets."""

from PyQt5.QtWidgets import QComboBox

from bci_rt.errors import shortened
from bci_rt.stream.labels import canonical_label
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Line, label, row
from bci_rt_apps.console.widgets.plot import Legend, Plot
from bci_rt_apps.console.widgets.style import BLUE, GREY

_P300_PLACES = ("pz", "cpz", "cz", "poz", "p3", "p4", "oz")
_HINT = "The averages appear once stimuli with a known target are shown."
_KINDS = (("non-target", GREY), ("target", BLUE))


class ResponsesPanel(Card):
    """At one channel, which the operator can choose."""

    def __init__(self) -> None:
        super().__init__()
        self._names: tuple[str, ...] = ()
        self._drawn: object = None
        self._channel = QComboBox()
        self._channel.setMaximumWidth(110)
        self._plot, self._legend, caption = Plot(_HINT), Legend(), Line("muted")
        caption.setText("µV, by seconds after the onset")
        self._plot.rule(0)
        self._plot.setXRange(-0.1, 0.8, padding=0.02)
        self._plot.getViewBox().setLimits(minYRange=2)
        self.hold(
            row(label("Responses", "title"), (caption, 1), self._channel),
            (self._plot, 1),
            self._legend,
        )

    def refresh(self, session: Session) -> None:
        """Draw the averages, if they have changed."""
        if not (monitor := session.connection.monitor):
            return
        if monitor.scope.names != self._names:
            self._offer(monitor.scope.names)
        responses, channel = monitor.responses, self._channel.currentIndex()
        counts = responses.counts.tolist()
        if self._drawn == (responses, channel, counts):
            return
        self._drawn = (responses, channel, counts)
        kinds = list(zip(_KINDS, counts, responses.means(channel), strict=True))
        self._plot.draw([(responses.times_s, mean, c, 2) for (_, c), n, mean in kinds if n])
        self._legend.show_names([(f"{name} ({n})", c) for (name, c), n, _ in reversed(kinds)])

    def _offer(self, names: tuple[str, ...]) -> None:
        self._names, labels = names, [canonical_label(name) for name in names]
        self._channel.clear()
        self._channel.addItems(map(shortened, names))
        usual = (labels.index(place) for place in _P300_PLACES if place in labels)
        self._channel.setCurrentIndex(next(usual, 0))
