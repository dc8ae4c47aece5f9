"""The figures that matter most: the model's verdict, and how a run is going."""

from collections.abc import Sequence

from PyQt5.QtWidgets import QWidget

from bci_rt_apps.console.guide.figures import Figure, model_figures, run_figures, typed_text
from bci_rt_apps.console.session import Session
from bci_rt_apps.console.widgets.parts import Card, Line, column, label, row

_MOST_FIGURES = 4
_TYPED_TAIL = 200


class _Figures(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._cells = [(Line("figure"), Line("muted")) for _ in range(_MOST_FIGURES)]
        self.setLayout(row(*((column(*cell, spacing=0), 1) for cell in self._cells)))

    def show_figures(self, figures: Sequence[Figure]) -> None:
        blanks = [("", "")] * (_MOST_FIGURES - len(figures))
        for cell, texts in zip(self._cells, [*figures, *blanks], strict=True):
            for line, text in zip(cell, texts, strict=True):
                line.setText(text)
                line.setVisible(bool(text))


class VerdictPanel(Card):
    """What the model promises."""

    grows = False

    def __init__(self) -> None:
        super().__init__()
        self._figures, self.details = _Figures(), label(wraps=True)
        self._file = Line("muted", keeps_end=True)
        self.hold(label("What to expect", "title"), self._figures, self.details, self._file)

    def refresh(self, session: Session) -> None:
        """Show the model, or that there is none yet."""
        training = session.training
        if not (model := training.model) or training.is_training:
            self._figures.show_figures([])
            self.details.setText("The verdict appears here after training.")
            self._file.setText("")
            return
        self._figures.show_figures(model_figures(model))
        about = f"Method {model.method}, {len(model.channels)} channels at {model.rate_hz:g} Hz"
        self.details.setText("\n".join([about, *model.quality.lines]))
        self._file.setText(str(training.model_file))


class TallyPanel(Card):
    """The run's accuracy and speed, under the typed text if there is one."""

    grows = False

    def __init__(self, *, has_text: bool) -> None:
        super().__init__()
        self.typed, self._figures = Line("typed", keeps_end=True), _Figures()
        self.hold(
            row(label("Typed" if has_text else "This run", "title"), (self.typed, 1)), self._figures
        )
        self.typed.setVisible(has_text)

    def refresh(self, session: Session) -> None:
        """Show the run so far."""
        self.typed.setText(typed_text(session)[-_TYPED_TAIL:].replace("\n", " ") + "_")
        self._figures.show_figures(run_figures(session))
