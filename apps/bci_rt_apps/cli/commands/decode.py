"""`bci-rt decode`."""

import sys
from collections import Counter

import bci_rt
from bci_rt.errors import InputError
from bci_rt.stream.decisions import Decision, to_json
from bci_rt_apps.cli import options
from bci_rt_apps.cli.terminal import messages, progress_bar, warn

_CAUSES = ("clock", "channel", "skipped")


def decode(
    model_file: options.ModelArgument,
    file: options.RecordingArgument,
    rule: options.Rule = None,
    repetitions: options.Repetitions = None,
    threshold: options.Threshold = None,
    channels: options.Channels = None,
    events: options.Events = None,
    cue_seconds: options.CueSeconds = None,
    eeg: options.Eeg = None,
    markers: options.Markers = None,
    config: options.ConfigFile = None,
) -> None:
    """Run the engine over a recording at full speed. Decisions go to stdout as JSON Lines."""
    settings = options.settings_from(
        config,
        streams={"eeg": eeg, "markers": markers, "channels": channels},
        markers={"events": events, "cue_seconds": cue_seconds},
        decision={"rule": rule, "repetitions": repetitions, "threshold": threshold},
    )
    model = bci_rt.load_model(model_file)
    warn(options.ignored_by(model, settings))
    with progress_bar() as progress:
        progress("Reading", 0.0)
        recording = bci_rt.read(file, settings)
        if model.paradigm != "imagery" and not recording.markers:
            raise InputError(
                f"There are no markers in {recording.name}, so there is nothing to score. "
                "`bci-rt inspect` shows its streams, and --markers picks one."
            )
        decisions = bci_rt.decode(model, recording, settings, progress=progress)
    warn(recording.notes)
    for decision in decisions:
        print(to_json(decision))
    sys.stdout.flush()
    _summarise(model.paradigm, decisions)


def _summarise(paradigm: str, decisions: list[Decision]) -> None:
    counts = Counter(each.get("status", each["event"]) for each in decisions)
    messages.print(", ".join(f"{n} {kind}" for kind, n in counts.items()) or "No decisions")
    if symbols := [each["symbol"] for each in decisions if each["event"] == "selection"]:
        messages.print("Selected: " + " ".join("(none)" if s is None else s for s in symbols))
    if not (counts["score"] or counts["state"]):
        causes = [
            each["detail"] for kind in _CAUSES for each in decisions if each.get("status") == kind
        ]
        warn([f"Nothing was scored. {causes[0] if causes else 'Check the paradigm and --events.'}"])
    elif paradigm == "speller" and not symbols:
        warn(["Nothing was selected, since the recording has no `trial` marker."])
