"""Advice while a run goes on."""

from bci_rt_apps.console.guide.advice import Action, Advice
from bci_rt_apps.console.run import Run
from bci_rt_apps.console.session import Session

TITLES = {
    "calibration": "Calibration",
    "copy": "Copy spelling",
    "free": "Free spelling",
    "feedback": "The live run",
    "watch": "Decoding",
}
_WHILE_GOING = {
    "calibration": "Keep the room quiet, and watch the traces. Training follows by itself.",
    "copy": "The participant copies the text on their screen. The run ends when it is spelled.",
    "free": "The participant spells what they like, and each letter is saved. Stop ends the run.",
    "feedback": "The decoder follows the participant. The run ends by itself.",
    "watch": "The decoder follows the streams. Nothing is presented from here.",
}
STALLED = (
    "Check its cable and battery, and restart its bridge if need be. The console reconnects and "
    "goes on by itself."
)


def during(session: Session, run: Run) -> Advice:
    """For a run that is not over."""
    stop, feed = Action("Stop", session.stop), session.connection.feed
    if run.phase == "ending":
        return Advice("Saving the recording", "One moment.", progress="busy")
    if run.listener.trouble:
        return Advice("The recording is not being saved", run.listener.trouble, (stop,), "poor")
    if feed and session.connection.is_stalled:
        if feed.description.is_replay:
            finish = Action("Finish", session.stop, is_next=True)
            return Advice("The replay has ended", "Finish, or start another replay.", (finish,))
        return Advice("The amplifier has stopped sending", STALLED, (stop,), "poor")
    if run.phase == "preparing":
        return _preparing(session, run)
    return _presenting(session, run) if session.display else _watching(session, run)


def suspended(session: Session, run: Run) -> Advice:
    """For a task whose engine has died."""
    text = (
        f"{session.problem or run.failure} The task is paused, and what was recorded is saved. "
        "A restart goes on where it was, in a new file."
    )
    restart = Action("Restart the decoder", lambda: session.start(run.mode), is_next=True)
    return Advice("The decoder has stopped", text, (Action("Stop", session.stop), restart), "poor")


def _preparing(session: Session, run: Run) -> Advice:
    cancel = (Action("Cancel", session.stop),)
    if run.mode != "calibration":
        text = "The first start after installing can take a minute."
        if (
            session.plan.watch
            and session.connection.feed
            and not session.connection.feed.has_markers
        ):
            text = "There is no marker stream yet. Start the task's program."
        return Advice("Starting the decoder", text, cancel, progress="busy")
    text = "Start the task's program." if session.plan.watch else "The task starts after that."
    return Advice("Waiting for the markers", text, cancel, progress="busy")


def _presenting(session: Session, run: Run) -> Advice:
    assert session.display
    shown, stop = session.shown, Action("Stop", session.stop)
    if shown.phase == "paused":
        resume = Action("Resume", session.display.resume, is_next=not shown.reason)
        text = shown.reason or "The trial that was interrupted starts afresh when you resume."
        return Advice("Paused", text, (stop, resume), "fair", shown.progress)
    actions = (stop, Action("Pause", session.display.pause))
    if shown.warning:
        return Advice(TITLES[run.mode], shown.warning, actions, "poor", shown.progress)
    text = shown.reason or _WHILE_GOING[run.mode]
    return Advice(TITLES[run.mode], text, actions, progress=shown.progress)


def _watching(session: Session, run: Run) -> Advice:
    if run.mode == "watch":
        return Advice(TITLES["watch"], _WHILE_GOING["watch"], (Action("Stop", session.stop),))
    finish = Action("Finish", session.stop, is_next=True)
    return Advice("Recording", "Press Finish when the task is over. Training follows.", (finish,))
