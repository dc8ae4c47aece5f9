"""From a file's streams to the one EEG and the markers that the engine takes."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from bci_rt.arrays import Array
from bci_rt.config import Config, resolve
from bci_rt.config.streams import StreamSettings
from bci_rt.errors import InputError, shortened
from bci_rt.io import picking
from bci_rt.io.contents import Contents, Stream, measured_rate_hz
from bci_rt.io.file_markers import markers_of, trigger_markers
from bci_rt.io.layout import EegLayout, eeg_layout
from bci_rt.io.run_file import recorded_markers
from bci_rt.limits import MAX_RATE_HZ
from bci_rt.stream.description import EEG_TYPE
from bci_rt.stream.labels import canonical_label
from bci_rt.stream.recording import Recording

_SMALLEST_EEG_UV = 0.01


def assemble(contents: Contents, config: Config, name: str) -> Recording:
    """Pick the streams and apply the amplifier rules. `name` is the file's, for messages."""
    streams = [stream for stream in contents.streams if len(stream.stamps)]
    if not streams:
        raise InputError(
            " ".join([f"{name} holds no samples.", *contents.notes[:2]])
            + " Check that the streams were running while it was recorded."
        )
    is_run = contents.settings is not None
    recorded = _recorded_settings(contents)
    settings = _with_recorded(config.streams, recorded, contents)
    parts = _eeg_parts(streams, None if is_run else settings.eeg, is_run, f"in {name}")
    layouts = [eeg_layout(part.description, settings) for part in parts]
    samples, labels, notes = _joined(parts, layouts)
    if layouts[0].trigger is not None and (not is_run or settings.trigger != recorded.trigger):
        markers = trigger_markers(parts, [layout.trigger for layout in layouts])
    elif is_run:
        markers = recorded_markers(streams)
    else:
        markers = markers_of(streams, parts, config, f"in {name}")
    return Recording(
        samples=samples,
        stamps=np.concatenate([part.stamps for part in parts])[: len(samples)],
        rate_hz=_rate_hz(parts[0], name, notes),
        labels=labels,
        markers=markers,
        name=name,
        settings=contents.settings or {},
        notes=tuple(dict.fromkeys((*contents.notes, *notes, *_size_notes(samples)))),
    )


def _recorded_settings(contents: Contents) -> StreamSettings:
    table = (contents.settings or {}).get("streams")
    table = table if isinstance(table, dict) else {}
    # Other keys do not bear on reading, and may be those of a later version.
    kept = {key: table[key] for key in ("labels", "unit", "trigger") if key in table}
    return resolve({"streams": kept}).streams


def _with_recorded(
    settings: StreamSettings, recorded: StreamSettings, contents: Contents
) -> StreamSettings:
    return msgspec.structs.replace(
        settings,
        labels=settings.labels or recorded.labels,
        unit=settings.unit or recorded.unit,
        trigger=None if contents.is_trigger_taken else settings.trigger or recorded.trigger,
    )


def _eeg_parts(streams: list[Stream], name: str | None, is_run: bool, where: str) -> list[Stream]:
    """The EEG stream, in several parts if its bridge was restarted."""
    descriptions = [stream.description for stream in streams]
    found = picking.eeg_candidates(descriptions, name)
    if is_run or (not found and name is None):
        # Any signal will do for want of a better one. A run's recording has no other.
        as_eeg = [
            replace(d, type=EEG_TYPE) if d.rate_hz and not picking.is_service(d) else d
            for d in descriptions
        ]
        found = picking.eeg_candidates(as_eeg, None)
    parts = [streams[i] for i in found]
    if not parts:
        return [streams[picking.pick_eeg(descriptions, name, where)]]
    if is_run or _follow_each_other(parts):
        return parts
    return [streams[picking.only(found, descriptions, "EEG", where)]]


def _follow_each_other(parts: Sequence[Stream]) -> bool:
    return all(
        a.description.name == b.description.name and a.stamps[-1] < b.stamps[0]
        for a, b in itertools.pairwise(parts)
    )


def _joined(
    parts: Sequence[Stream], layouts: Sequence[EegLayout]
) -> tuple[Array, tuple[str, ...], list[str]]:
    """The parts' samples and labels, in the channels that all have, and notes."""
    first, notes = layouts[0], [note for layout in layouts for note in layout.notes]
    blocks = [first.microvolts(parts[0].values)]
    labels = first.labels
    for part, layout in zip(parts[1:], layouts[1:], strict=True):
        ours, theirs = _shared(labels, blocks[0].shape[1], layout)
        source = f"The stream '{shortened(part.description.name)}' came back"
        if not ours or part.description.rate_hz != parts[0].description.rate_hz:
            notes.append(f"{source} with another rate or channels. What follows is left out.")
            break
        if len(ours) < blocks[0].shape[1]:
            notes.append(f"{source} with fewer channels. Only those it always had are read.")
            blocks = [block.take(ours, axis=1) for block in blocks]
            labels = tuple(labels[i] for i in ours)
        blocks.append(layout.microvolts(part.values).take(theirs, axis=1))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks), labels, notes


def _shared(labels: Sequence[str], count: int, layout: EegLayout) -> tuple[list[int], list[int]]:
    """The positions, on each side, of the channels that a later part shares with the earlier."""
    ours, theirs = ([canonical_label(name) for name in side] for side in (labels, layout.labels))
    if ours == theirs or not ours or not theirs:
        everything = list(range(count)) if count == len(layout.positions) else []
        return everything, everything
    shared = [i for i, label in enumerate(ours) if label in theirs]
    return shared, [theirs.index(ours[i]) for i in shared]


def _rate_hz(eeg: Stream, name: str, notes: list[str]) -> float:
    rate_hz = eeg.description.rate_hz
    if not rate_hz:
        rate_hz = float(f"{measured_rate_hz(eeg.stamps) or 0:.3g}")
        notes.append(f"The EEG declares no rate. Its stamps show {rate_hz:g} Hz.")
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"The EEG in {name} has a rate of {rate_hz:g} Hz, and the limit is above 0 and up to "
            f"{MAX_RATE_HZ:g} Hz. Name another stream with --eeg."
        )
    return rate_hz


def _size_notes(samples: Array) -> list[str]:
    with np.errstate(all="ignore"):
        range_uv = np.ptp(samples[:: len(samples) // 1000 + 1], axis=0).max()
    if not 0 < range_uv < _SMALLEST_EEG_UV:
        return []
    return [
        f"The EEG spans only {range_uv:.1g} µV, so it is probably in volts. "
        'If so, set `unit = "V"` under [streams].'
    ]
