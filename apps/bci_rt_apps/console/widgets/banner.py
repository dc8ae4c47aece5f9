"""The top of the window: the steps, and the advice with its buttons."""

import functools
import math
import time

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QProgressBar, QPushButton, QWidget

from bci_rt_apps.console.guide.advice import Action, Advice
from bci_rt_apps.console.guide.vitals import origin_of
from bci_rt_apps.console.session import Session, Step
from bci_rt_apps.console.widgets.parts import Line, column, label, row

_STEP_NAMES = ("Connect", "Check the signal", "Calibrate", "Train", "Use")
_MOST_ACTIONS = 4
_PROGRESS_STEPS = 1000
_DOUBLE_CLICK_S = 0.4


class StepBar(QWidget):
    """Where the session is. A step that is open can be clicked."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.buttons = [QPushButton(f"{step + 1}  {_STEP_NAMES[step]}") for step in Step]
        for step, button in zip(Step, self.buttons, strict=True):
            button.setObjectName("step")
            button.setCheckable(True)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            go = functools.partial(session.go_to, step)
            button.clicked.connect(lambda _, go=go: session.attempt(go))
        self.badge = label(role="badge")
        brand = label(f"bci-rt {session.plan.paradigm}", "brand")
        brand.setContentsMargins(0, 0, 24, 0)
        self.setLayout(row(brand, *self.buttons, None, self.badge, spacing=0))

    def refresh(self, session: Session) -> None:
        """Mark the step, and say so if the EEG is not a person's, here and now."""
        for step, button in zip(Step, self.buttons, strict=True):
            button.setChecked(step == session.step)
            button.setEnabled(session.can_go_to(step))
        self.badge.setText(origin := origin_of(session))
        self.badge.setVisible(bool(origin))


class Banner(QFrame):
    """One heading, a few words, and the buttons for what can be done now."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._actions: tuple[Action, ...] = ()
        self._clicked_at = -math.inf
        self.heading, self.text = Line("heading"), label(wraps=True)
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self.buttons = [QPushButton() for _ in range(_MOST_ACTIONS)]
        for index, button in enumerate(self.buttons):
            # The space bar is the participant's, and must not press what a click left in focus.
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.clicked.connect(lambda _, index=index: self._click(index))
        words = column(None, self.heading, self.text, self._progress, None, spacing=3)
        self.setLayout(layout := row((words, 1), *self.buttons))
        layout.setContentsMargins(16, 4, 14, 4)
        self.setObjectName("banner")
        self.setMinimumHeight(88)

    def show_advice(self, advice: Advice) -> None:
        """Show this until the next."""
        self._actions = advice.actions
        self.heading.setText(advice.heading)
        self.text.setText(advice.text)
        _restyle(self, "tone", advice.tone)
        self._progress.setVisible(advice.progress is not None)
        self._progress.setMaximum(0 if advice.progress == "busy" else _PROGRESS_STEPS)
        if isinstance(advice.progress, int | float):
            self._progress.setValue(round(advice.progress * _PROGRESS_STEPS))
        for index, button in enumerate(self.buttons):
            button.setVisible(index < len(advice.actions))
        for button, action in zip(self.buttons, advice.actions, strict=False):
            button.setText(action.label)
            _restyle(button, "objectName", "next" if action.is_next else "")

    def _click(self, index: int) -> None:
        # The second half of a double click would hit the next button, unread.
        if index < len(self._actions) and time.monotonic() - self._clicked_at > _DOUBLE_CLICK_S:
            self._clicked_at = time.monotonic()
            self._session.attempt(self._actions[index].do)


def _restyle(widget: QWidget, name: str, value: str) -> None:
    if widget.property(name) != value and (style := widget.style()):
        widget.setProperty(name, value)
        style.unpolish(widget)
        style.polish(widget)
        widget.updateGeometry()
