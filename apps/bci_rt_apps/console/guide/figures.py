"""The figures for the operator, in words."""

from bci_rt.errors import shortened
from bci_rt.model import Model
from bci_rt_apps.console.monitors.outcomes import Outcomes
from bci_rt_apps.console.session import Session

Figure = tuple[str, str]
"""A value, and what it is."""

_UNKNOWN = "–"
_OF_A_MODEL = (
    ("expected_accuracy", "{:.0%}", "of letters right"),
    ("seconds_per_letter", "{:.0f} s", "a letter"),
    ("accuracy", "{:.0%}", "of trials right"),
    ("chance", "{:.0%}", "by chance"),
    ("auc", "{:.2f}", "AUC"),
)


def model_figures(model: Model) -> list[Figure]:
    """What its cross-validation promises."""
    figures = model.quality.figures
    return [
        (form.format(value), meaning)
        for key, form, meaning in _OF_A_MODEL
        if isinstance(value := figures.get(key), int | float)
    ]


def typed_text(session: Session) -> str:
    """The display's text, since it knows of rests and earlier runs; or else the selections."""
    if session.display:
        return session.shown.text if session.run and session.run.has_begun else ""
    monitor = session.connection.monitor
    return monitor.outcomes.typed.text if monitor else ""


def run_figures(session: Session) -> list[Figure]:
    """How the latest run is going."""
    if not (monitor := session.connection.monitor):
        return []
    outcomes = monitor.outcomes
    if session.plan.paradigm == "speller":
        return _spelling(outcomes)
    if session.plan.paradigm == "oddball":
        return [(_number(outcomes.auc, "{:.2f}"), "AUC"), (str(outcomes.scored), "stimuli scored")]
    share = outcomes.right_states / outcomes.cued_states if outcomes.cued_states else None
    figures = [
        (shortened(monitor.cue or _UNKNOWN), "cue"),
        (_number(share, "{:.0%}"), "of the time right"),
    ]
    if session.display and session.run and session.run.has_begun:
        figures.append(_accuracy(session.shown.hits, session.shown.attempts))
    if command := outcomes.last_selection:
        figures.append((shortened(command["symbol"]), f"command {outcomes.selections}"))
    return figures


def _spelling(outcomes: Outcomes) -> list[Figure]:
    each_s = outcomes.seconds_per_selection
    speed = 60 * len(outcomes.typed.text) / (each_s * outcomes.selections) if each_s else None
    return [
        _accuracy(outcomes.hits, outcomes.attempts),
        (_number(each_s, "{:.1f} s"), "a selection"),
        (_number(speed, "{:.1f}"), "characters/min"),
        (str(outcomes.declined), "declined"),
    ]


def _accuracy(hits: int, attempts: int) -> Figure:
    if not attempts:
        return _UNKNOWN, "right"
    return f"{hits / attempts:.0%}", f"{hits} of {attempts} right"


def _number(value: float | None, form: str) -> str:
    return _UNKNOWN if value is None else form.format(value)
