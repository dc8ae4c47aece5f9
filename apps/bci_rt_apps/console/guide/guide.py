"""From the session's state to the advice for it."""

from dataclasses import replace

from bci_rt_apps.console.guide import runs, steps
from bci_rt_apps.console.guide.advice import Action, Advice, Desktop
from bci_rt_apps.console.session import Session

FLICKER_WARNING = (
    "Flashing light can cause a seizure in people with photosensitive epilepsy, who may not know "
    "that they have it. Do not start if the participant, or anyone who can see their screen, has "
    "had seizures or is sensitive to flicker. Stop at once if someone feels unwell: Esc in the "
    "participant's window, or Stop here."
)


def advise(session: Session, desktop: Desktop) -> Advice:
    """The most pressing thing comes first: a run, a dead display, and then the step."""
    if session.run and session.is_running:
        return runs.during(session, session.run)
    if session.shown.phase == "closed":
        reopen = Action("Reopen the display", session.reopen_display, is_next=True)
        return Advice("The participant's display has gone", session.shown.reason, (reopen,), "poor")
    if session.run and session.run.is_suspended:
        return runs.suspended(session, session.run)
    if session.awaiting_consent:
        actions = (
            Action("Cancel", lambda: session.go_to(session.step)),
            Action("I have checked: start", session.consent, is_next=True),
        )
        return Advice("Warning: the screen will flash", FLICKER_WARNING, actions, "fair")
    advice = steps.ADVISERS[session.step](session, desktop)
    if session.problem:
        return replace(advice, heading="That did not work", text=session.problem, tone="poor")
    return advice
