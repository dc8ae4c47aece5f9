"""The bridges that can be imitated, after their source code. Serials and delays are made up."""

import re
from dataclasses import replace
from functools import partial

from bci_rt.errors import InputError, shortened
from bci_rt.simulation.bridges import lines
from bci_rt.simulation.bridges.spec import Bridge, Extra, Timing, TriggerStream
from bci_rt.simulation.scalp import usual_labels


def _cap(labels: str) -> tuple[str, ...]:
    return tuple(labels.split())


def _maker(name: str, more: str = "") -> str:
    return f"<acquisition><manufacturer>{name}</manufacturer>{more}</acquisition>"


_DC_OFFSET_UV = 15_000.0

_GENERIC = Bridge("bci-rt-simulator", "bci-rt-simulator", 256, usual_labels(16), offset_uv=2000)

_G_CAP = _cap(
    "Fp1 F3 C3 P3 O1 F7 T3 T5 AFz Fz FCz CP3 FC3 TP7 FPz FT7 "
    "Fp2 F4 C4 P4 O2 F8 T4 T6 Cz Pz CPz CP4 FC4 TP8 Oz FT8"
)
_G_CHUNKS: dict[float, int] = {32: 1, 64: 2, 128: 4, 256: 8, 512: 16, 600: 32, 1200: 64, 2400: 128}
_G_CHUNKS |= {4800: 256, 9600: 512, 19200: 512, 38400: 512}
_G_SERIAL = "UB-2020.01.01"
_GUSBAMP = Bridge(
    "g.USBamp",
    _G_SERIAL,
    512,
    _G_CAP,
    _G_CHUNKS,
    xml=_maker("g.Tec", f"<serial_number>{_G_SERIAL}</serial_number>"),
    trigger_streams=(
        TriggerStream("g.USBamp-Markers", f"{_G_SERIAL}_markers", lines.every_change),
    ),
)
_GUSBAMP_OLD = replace(
    _GUSBAMP,
    name="g.USBamp-1",
    source_id=f"gUSBamp_1_{_G_SERIAL}",
    rate_hz=256,
    electrodes=usual_labels(16),
    chunks=dict.fromkeys(_G_CHUNKS, 16),
    numbering="Ch{}",
    offset_uv=_DC_OFFSET_UV,
    trigger_streams=(
        TriggerStream(
            "gUSBamp-1Markers",
            f"gUSBamp_1_{_G_SERIAL}_markers",
            lines.once_a_chunk,
            is_back_dated=False,
        ),
    ),
)
_DIGITAL_IOS = Extra("Digital IOs", "DigitalIOs", "unknown", lines.held)
_GNEEDACCESS = Bridge(
    _G_SERIAL,
    _G_SERIAL,
    512,
    # AFz is switched off, and the counter takes the place of the first amplifier's last channel.
    tuple(label for label in _G_CAP if label not in ("AFz", "FT7")),
    _G_CHUNKS,
    unit="uV",
    channel_xml="<impedance>-1.000000</impedance>",
    xml=_maker("g.Tec", f"<model>{_G_SERIAL}</model>"),
    offset_uv=_DC_OFFSET_UV,
    extras=(
        Extra("Counter", "Counter", "mod(samples,1000000)", lambda x: x.samples % 10**6, after=14),
        replace(_DIGITAL_IOS, after=14),
        replace(_DIGITAL_IOS, signal=lambda _: 0.0),
    ),
    timing=Timing(jitter_s=0.003),
)

_BRAINAMP_MARKERS = TriggerStream(
    "BrainAmpSeries-Markers", "BrainAmpSeries_markers", lines.every_change
)
_BRAINAMP = Bridge(
    "BrainAmpSeries",
    "BrainAmpSeries_SR-{rate:f}",
    500,
    _cap(
        "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
        "TP9 CP5 CP1 CP2 CP6 TP10 P7 P3 Pz P4 P8 PO9 O1 Oz O2 PO10"
    ),
    dict.fromkeys((100, 200, 250, 500, 1000, 2500, 5000), 50),
    channel_xml="<scalingfactor>0.100000</scalingfactor>",
    xml=_maker("Brain Products", "<compensated_lag>0.000000</compensated_lag>"),
    step_uv=0.1,
    extras=(Extra("triggerStream", "AUX", "code", lines.few_edges),),
    trigger_streams=(_BRAINAMP_MARKERS,),
    timing=Timing(jitter_s=0.002),
)
_BRAINAMP_OLD = replace(
    _BRAINAMP,
    name="BrainAmpSeries-Dev_1",
    source_id="BrainAmpSeries-Dev_1_SR-{rate:f}",
    channel_xml="<scaling_factor>0.1</scaling_factor>",
    xml=_maker("Brain Products")
    + "<amplifier><settings><resolutionfactor>0.1</resolutionfactor></settings></amplifier>",
    sends_counts=True,
    extras=(Extra("triggerStream", "EEG", "code", lines.held),),
    trigger_streams=(replace(_BRAINAMP_MARKERS, name="BrainAmpSeries-Dev_1-Markers"),),
)
_BRAINAMP_1_13 = replace(
    _BRAINAMP_OLD,
    name="BrainAmpSeries-1",
    source_id="BrainAmpSeries_1_0",
    rate_hz=5000,
    chunks={5000: 50},
    extras=(Extra("triggerStream", "EEG", "code", partial(lines.edges, idle=0)),),
    trigger_streams=(
        replace(_BRAINAMP_MARKERS, name="BrainAmpSeries-1-Markers"),
        TriggerStream(
            "BrainAmpSeries-1-Sampled-Markers",
            "BrainAmpSeries_1_0_sampled_markers",
            lines.every_sample,
            is_sampled=True,
            type="sampledMarkers",
        ),
    ),
)

_ACTICAP = _cap(
    "Fp1 Fz F3 F7 F9 FC5 FC1 C3 T7 CP5 CP1 Pz P3 P7 P9 O1 "
    "Oz O2 P10 P8 P4 CP2 CP6 T8 C4 Cz FC2 FC6 F10 F8 F4 Fp2"
)
_AUX = Extra("AUX_1", "AUX", "microvolts", lambda _: 0.0)
_COUNTER = Extra("SampleCounter", "SampleCounter", "", lambda x: x.samples)
_ACTICHAMP = Bridge(
    "actiCHamp-20010001",
    "20010001",
    500,
    _ACTICAP,
    {base / by: 10 for base in (10_000, 50_000, 100_000) for by in (1, 2, 5, 10, 20, 50, 100)},
    xml=_maker("Brain Products"),
    offset_uv=_DC_OFFSET_UV,
    extras=(_AUX, Extra("Markers", "Markers", "", lines.edges), _COUNTER),
    trigger_streams=(
        TriggerStream(
            "actiCHampMarkers-20010001",
            "20010001",
            lines.zero_then_every_change,
            is_back_dated=False,
        ),
    ),
    timing=Timing(stall_s=0.1, stall_every_s=0.5, stamps_last_read=True),
    starts_with_zeros=True,
)
_LIVEAMP_NAME = "LiveAmpSN-054200-0001"
_LIVEAMP = Bridge(
    _LIVEAMP_NAME,
    _LIVEAMP_NAME,
    500,
    _ACTICAP,
    dict.fromkeys((250, 500, 1000), 10),
    xml=_maker("Brain Products"),
    offset_uv=_DC_OFFSET_UV,
    extras=(
        Extra("ACC_X", "ACC", "milliGs", lambda _: 0.0),
        Extra("ACC_Y", "ACC", "milliGs", lambda _: 0.0),
        Extra("ACC_Z", "ACC", "milliGs", lambda _: 1000.0),
        _COUNTER,
        Extra("DeviceTrigger", "Trigger", "integer", lines.edges),
    ),
    trigger_streams=(
        TriggerStream(
            f"{_LIVEAMP_NAME}-DeviceTrigger", f"{_LIVEAMP_NAME}_DeviceTrigger", lines.every_change
        ),
    ),
    only_level=1,
    timing=Timing(jitter_s=0.008, stall_s=0.15, stall_every_s=3.1),  # Bluetooth.
    starts_with_zeros=True,
)
_RDA = Bridge(
    "BrainVision RDA",
    "RDA 127.0.0.1:51244",
    500,
    _ACTICAP,
    xml=_maker("Brain Products"),
    extras=(Extra("MkIdx", "Marker", "Counts (decimal)", lines.marker_numbers),),
    trigger_streams=(
        TriggerStream(
            "BrainVision RDA Markers", "RDA 127.0.0.1:51244 Marker", lines.recorder_markers
        ),
    ),
    timing=Timing(jitter_s=0.005),
)

BRIDGES = {
    "generic": _GENERIC,
    "gusbamp": _GUSBAMP,
    "gusbamp-old": _GUSBAMP_OLD,
    "gneedaccess": _GNEEDACCESS,
    "brainamp": _BRAINAMP,
    "brainamp-old": _BRAINAMP_OLD,
    "brainamp-1.13": _BRAINAMP_1_13,
    "actichamp": _ACTICHAMP,
    "liveamp": _LIVEAMP,
    "rda": _RDA,
}


def bridge_named(name: str) -> Bridge:
    """The bridge of this name, in any case and punctuation: `g.USBamp` is `gusbamp`."""
    for known, bridge in BRIDGES.items():
        if _key(known) == _key(name):
            return bridge
    raise InputError(
        f"There is no amplifier '{shortened(name)}' to imitate. Choose from {', '.join(BRIDGES)}. "
        "For an actiCAP, name the amplifier that it plugs into."
    )


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
