"""Hours of simulated spelling with random faults: memory must stay level, and time linear."""

import json
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import psutil

import bci_rt
from bci_rt.arrays import Array, Floats
from tools.workload import Workload

_HOURS = 8
_CHANNELS, _RATE_HZ, _CHUNK = 64, 500.0, 50
_LAP_S = 60
_FAULTS_A_LAP = 3


def _spoil(samples: Array, stamps: Floats, rng: np.random.Generator) -> tuple[Array, Floats]:
    """One lap of the signal with jittered stamps and a few faults."""
    samples, kept = samples.copy(), np.ones(len(stamps), np.bool_)
    stamps = stamps + rng.exponential(0.003, len(stamps) // 10 + 1).repeat(10)[: len(stamps)]
    for fault in rng.integers(6, size=_FAULTS_A_LAP):
        start = rng.integers(len(stamps))
        span, channel = slice(start, start + rng.integers(1, 2000)), rng.integers(_CHANNELS)
        if fault == 0:
            kept[span] = False
        elif fault == 1:
            stamps[start] = rng.choice([0, 1.7e9])
        elif fault == 2:
            samples[span, channel] *= rng.normal(0, 100, len(samples[span]))
        else:
            samples[span, channel] = (np.nan, np.inf, 187_500)[fault - 3]
    return samples[kept], stamps[kept]


def _soak(workload: Workload) -> dict[str, Any]:
    run, rng, process = workload.run, np.random.default_rng(0), psutil.Process()
    engine, counts, resident_mib = bci_rt.Engine(workload.model), Counter[str](), []
    lap_s = len(run.stamps) / _RATE_HZ
    for lap in range(round(_HOURS * 3600 / lap_s)):
        samples, stamps = _spoil(run.samples, run.stamps + lap * lap_s, rng)
        for marker in run.markers:
            text = marker.text if rng.random() > 0.002 else f"{marker.text[:-9]}{lap}"
            engine.mark(text, marker.stamp + lap * lap_s)
        for start in range(0, len(stamps), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            decisions = engine.process(samples[chunk], stamps[chunk])
            counts.update(each.get("status", each["event"]) for each in decisions)
        del samples, stamps
        resident_mib.append(process.memory_info().rss / 2**20)
    early_mib = resident_mib[round(600 / lap_s)]
    return {
        "mib_after_10_minutes": early_mib,
        "mib_at_end": resident_mib[-1],
        "memory_ratio": resident_mib[-1] / early_mib,
        "decisions": dict(counts),
    }


def _decoding_s(workload: Workload, laps: int) -> float:
    run = workload.run
    shifts_s = np.arange(laps) * len(run.stamps) / _RATE_HZ
    long = replace(
        run,
        samples=np.tile(run.samples, (laps, 1)),
        stamps=(shifts_s[:, None] + run.stamps).ravel(),
        markers=[bci_rt.Marker(m.text, m.stamp + shift) for shift in shifts_s for m in run.markers],
    )
    start_s = time.process_time()
    bci_rt.decode(workload.model, long)
    return time.process_time() - start_s


def measure() -> dict[str, Any]:
    """The soak's memory and decisions, and the time to decode 50 minutes over that for 5."""
    workload = Workload.simulated("speller", _CHANNELS, _RATE_HZ, _LAP_S)
    figures = _soak(workload)
    return figures | {"tenfold_time_ratio": _decoding_s(workload, 50) / _decoding_s(workload, 5)}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
