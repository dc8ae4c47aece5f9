"""Small recordings with a known answer, for tests that need no realistic EEG."""

import functools
import json
from dataclasses import replace

import numpy as np

import bci_rt

LABELS = ("Fz", "Cz", "Pz", "Oz")
SYMBOLS = list("ABCDEFGHI")
GROUPS = [[0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7], [2, 5, 8]]
START_S = 1000.0


def eeg(duration_s, target_times_s, *, rate_hz=128.0, size_uv=8.0, seed=0, labels=LABELS):
    """Noise with a bump 0.3 s after each target. One seed gives the same signal at any rate."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    knots_s = np.arange(0, duration_s + 1, 1 / 32)
    knots = rng.normal(0, 6, (len(labels), len(knots_s)))
    samples = np.column_stack([np.interp(times_s, knots_s, channel) for channel in knots])
    pattern = np.linspace(0.3, 1, len(labels))
    for target_s in target_times_s:
        near = slice(*np.searchsorted(times_s, [target_s, target_s + 0.7]))
        bump = np.exp(-(((times_s[near] - target_s - 0.3) / 0.07) ** 2))
        samples[near] += size_uv * np.outer(bump, pattern)
    return samples + 20_000, START_S + times_s


def speller(text, *, repetitions=6, interval_s=0.1875, pause_s=1.5, seed=0, **signal):
    """Copy spelling on a 3×3 matrix: six flashes a round."""
    rng = np.random.default_rng(seed)
    events, targets_s, now_s = [], [], 2.0
    for letter in text:
        events.append((now_s, {"event": "trial", "symbols": SYMBOLS, "target": letter}))
        for group in np.concatenate([rng.permutation(6) for _ in range(repetitions)]):
            now_s += interval_s
            events.append((now_s, {"event": "flash", "items": GROUPS[group]}))
            if SYMBOLS.index(letter) in GROUPS[group]:
                targets_s.append(now_s)
        events.append((now_s + 0.01, {"event": "end"}))
        now_s += 0.01 if pause_s == 0 else pause_s
    return _recording(events, targets_s, now_s + 2, seed, signal)


def oddball(count=200, *, seed=0, **signal):
    """One stimulus in five is a target."""
    is_target = np.random.default_rng(seed).random(count) < 0.2
    times_s = 2 + 0.375 * np.arange(count)
    events = [
        (time_s, {"event": "stimulus", "label": "target" if target else "nontarget"})
        for time_s, target in zip(times_s, is_target, strict=True)
    ]
    return _recording(events, times_s[is_target], times_s[-1] + 2, seed, signal)


def _recording(events, targets_s, duration_s, seed, signal):
    samples, stamps = eeg(duration_s, targets_s, seed=seed, **signal)
    markers = [bci_rt.Marker(json.dumps(event), START_S + time_s) for time_s, event in events]
    rate_hz, labels = signal.get("rate_hz", 128.0), signal.get("labels", LABELS)
    return bci_rt.Recording(samples, stamps, rate_hz, labels, markers)


@functools.cache
def speller_model():
    return bci_rt.train("speller", [speller("AEICGBDF", seed=1)])


def without_samples(recording, start_s, stop_s):
    """The recording with a stretch of its EEG lost."""
    kept = (recording.stamps < START_S + start_s) | (recording.stamps >= START_S + stop_s)
    return replace(recording, samples=recording.samples[kept], stamps=recording.stamps[kept])


def only(event, decisions):
    """The decisions of one event, or the statuses of one kind."""
    return [each for each in decisions if event in (each["event"], each.get("status"))]


def spelled(decisions):
    return "".join(each["symbol"] or "-" for each in only("selection", decisions))


def scores(decisions):
    return np.array([each["score"] for each in only("score", decisions)])


def target_flags(recording):
    """For each flash or stimulus, whether it is a target's."""
    flags = []
    for event in (json.loads(marker.text) for marker in recording.markers):
        if event["event"] == "trial":
            target = event["symbols"].index(event["target"])
        elif event["event"] == "flash":
            flags.append(target in event["items"])
        elif event["event"] == "stimulus":
            flags.append(event["label"] == "target")
    return flags
