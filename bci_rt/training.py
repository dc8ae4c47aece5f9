"""Training: from recordings to a model."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import msgspec

from bci_rt.arrays import Arrays, prefixed
from bci_rt.config import Config, ParadigmName, Settings, resolve
from bci_rt.errors import InputError, listing
from bci_rt.methods.scaling import fit_conditioning, unscaled
from bci_rt.model import Model
from bci_rt.operators.iir import design_sections
from bci_rt.paradigms.assembly import Source
from bci_rt.paradigms.conditioning import Intake
from bci_rt.paradigms.paradigm import paradigm_named
from bci_rt.progress import Progress, silent
from bci_rt.stream.decisions import Decision
from bci_rt.stream.events import canonical_code
from bci_rt.stream.labels import Montage
from bci_rt.stream.recording import Recording

_MODEL_TABLES = ("markers", "signal", "asf", "erp", "decision", "imagery", "feedback")
_HIGHEST_MODEL_RATE_HZ = 1024
_FRONT_END_SHARE = 0.1


def train(
    paradigm: str,
    recordings: Sequence[Recording],
    method: str | None = None,
    settings: Settings | None = None,
    *,
    progress: Progress = silent,
) -> Model:
    """Fit a model on one or more recordings, of one day or of several.

    The first recording sets the model's channels and rate, and the others are matched to it.
    """
    if isinstance(recordings, Recording):
        recordings = [recordings]
    intake = _intake(paradigm, recordings, method, settings)
    progress("Filtering", 0.0)
    arrays = _fit_front_end(intake, recordings)
    passes = [intake.condition(recording, arrays) for recording in recordings]
    fitted, quality = intake.paradigm.fit(
        [conditioned for conditioned, _ in passes],
        intake.config,
        lambda activity, share: progress(
            activity, _FRONT_END_SHARE + (1 - _FRONT_END_SHARE) * share
        ),
    )
    faults = _faults(intake, arrays, [each for _, statuses in passes for each in statuses])
    return Model(
        cast(ParadigmName, paradigm),
        str(intake.config.method),
        intake.rate_hz,
        intake.config.as_settings(*_MODEL_TABLES),
        msgspec.structs.replace(quality, lines=quality.lines + faults),
        intake.montage,
        arrays | fitted,
    )


def _intake(
    name: str, recordings: Sequence[Recording], method: str | None, settings: Settings | None
) -> Intake:
    paradigm = paradigm_named(name)
    if not recordings:
        raise InputError("There is no recording to train on. Give at least one.")
    first = recordings[0]
    method = paradigm.method_named(method or resolve(settings).method)
    # A calibration recorded by us knows its display's delay, and the names of foreign markers.
    recorded = {"markers": first.settings.get("markers", {})}
    config = resolve(paradigm.methods[method], recorded, settings, {"method": method})
    _check_contents(recordings, config)
    count = first.samples.shape[1]
    source = Source(first.name, first.labels, first.rate_hz)
    positions, labels = source.pick(config.streams.channels, count)
    rate_hz = first.rate_hz / math.ceil(first.rate_hz / _HIGHEST_MODEL_RATE_HZ)
    return Intake(paradigm, config, Montage(labels, tuple(positions), count), float(rate_hz))


def _check_contents(recordings: Sequence[Recording], config: Config) -> None:
    for recording in recordings:
        for what, content in (("EEG samples", recording.stamps), ("markers", recording.markers)):
            if len(content) == 0:
                raise InputError(
                    f"There are no {what} in {recording.name}. Train on a calibration that was "
                    "recorded with its EEG and its markers; `bci-rt inspect` shows what a file has."
                )
    if not config.markers.events:
        return
    texts = sorted({marker.text for recording in recordings for marker in recording.markers})
    codes = {canonical_code(text): text for text in texts}
    for code in config.markers.events:
        if canonical_code(code) not in codes:
            raise InputError(
                f"--events names the marker '{code}', which is not in "
                f"{listing(each.name for each in recordings)}. "
                f"Choose from {listing(codes.values())}."
            )


def _fit_front_end(intake: Intake, recordings: Sequence[Recording]) -> Arrays:
    """Filter once to learn each channel's size, on which scaling and clipping then rest."""
    config, names = intake.config, intake.montage.names
    sections = design_sections(config.signal, intake.rate_hz)
    plain = msgspec.structs.replace(config.signal, clip=math.inf, asf=False)
    first_pass = replace(intake, config=msgspec.structs.replace(config, signal=plain))
    arrays = prefixed("conditioning", unscaled(sections, len(names)).arrays())
    filtered = [first_pass.condition(replace(each, markers=()), arrays)[0] for each in recordings]
    conditioning = fit_conditioning(sections, filtered, config.signal, names)
    return prefixed("conditioning", conditioning.arrays())


def _faults(intake: Intake, arrays: Arrays, statuses: list[Decision]) -> tuple[str, ...]:
    """What was wrong with the training data, a line for each kind."""
    spreads = zip(intake.montage.names, arrays["conditioning.spread_uv"], strict=True)
    dead = [name for name, spread_uv in spreads if spread_uv == 0]
    lines = [f"Left out, being flat or without numbers: {listing(dead)}"] if dead else []
    counts = Counter(each["status"] for each in statuses)
    firsts = {each["status"]: each["detail"] for each in reversed(statuses)}
    lines += [
        f"Status `{kind}` ({count}×), first: {firsts[kind]}" for kind, count in counts.items()
    ]
    return tuple(lines)
