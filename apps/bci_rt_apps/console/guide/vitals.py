"""The state of the streams and of the display, in a few words each."""

from bci_rt.errors import listing
from bci_rt_apps.console.guide.advice import Tone
from bci_rt_apps.console.session import Session

Vital = tuple[str, Tone]

_OLD_S = 0.6
_RATE_TOLERANCE = 0.01
_LATE_SHARE = 0.01
_MOST_NAMED = 3


def origin_of(session: Session) -> str:
    """A label for EEG that does not come from a person, here and now; or nothing."""
    if not (feed := session.connection.feed):
        return ""
    origins = {
        "SIMULATED": "<simulated_by>" in feed.description.desc_xml,
        "REPLAY": feed.description.is_replay,
    }
    return " ".join(word for word, holds in origins.items() if holds)


def vitals(session: Session) -> list[Vital]:
    """The true rate, the data's age, the channels, and the display's timing."""
    feed, monitor = session.connection.feed, session.connection.monitor
    if not (feed and monitor):
        return [("No amplifier", "plain"), *_display(session)]
    rate_hz, declared_hz = monitor.scope.true_rate_hz, feed.description.rate_hz
    is_off = abs(rate_hz / declared_hz - 1) > _RATE_TOLERANCE
    return [
        (f"True rate {rate_hz:.1f} Hz", "fair" if is_off else "plain"),
        (f"Data age {feed.age_s:.2f} s", "poor" if feed.age_s > _OLD_S else "plain"),
        _channels(session),
        *_display(session),
    ]


def _channels(session: Session) -> Vital:
    assert session.connection.monitor
    scope = session.connection.monitor.scope
    channels = zip(scope.names, scope.quality, strict=False)
    faulty = [(name, quality) for name, quality in channels if quality.grade != "good"]
    if not faulty:
        return f"{len(scope.names)} channels" + (", all good" if scope.quality else ""), "plain"
    tone: Tone = "poor" if any(quality.grade == "poor" for _, quality in faulty) else "fair"
    if len(faulty) > _MOST_NAMED:
        return f"{len(faulty)} of {len(scope.names)} channels need attention", tone
    return listing(f"{name} {quality.condition}" for name, quality in faulty), tone


def _display(session: Session) -> list[Vital]:
    if not (shown := session.shown).timing:
        return []
    is_late = shown.late_frames > _LATE_SHARE * shown.frames
    late: Vital = (
        f"{shown.late_frames} of {shown.frames} frames late",
        "fair" if is_late else "plain",
    )
    return [(shown.timing, "plain" if shown.has_vsync else "fair"), *([late] * bool(shown.frames))]
