import math

import numpy as np
import pytest

from bci_rt_apps.display import pacing


class Time:
    """A clock that moves only when it is slept on or read."""

    now = 0.0

    def perf_counter(self):
        self.now += 1e-5
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def time(monkeypatch):
    monkeypatch.setattr(pacing, "time", clock := Time())
    return clock


@pytest.mark.parametrize(("true_hz", "claimed_hz"), [(59.94, 59.94), (144, 60), (60, 144)])
def test_vertical_sync_is_found_at_its_true_rate(time, true_hz, claimed_hz):
    rng = np.random.default_rng(0)

    def swap():
        time.sleep(0.03 * rng.random() * (time.now < 0.4))  # The machine is busy at first.
        time.now = math.ceil(time.now * true_hz) / true_hz

    assert pacing.synced_rate_hz(swap, claimed_hz) == pytest.approx(true_hz, rel=1e-3)


@pytest.mark.parametrize("swap_s", [0.0002, 1 / 60])
def test_swaps_that_do_not_wait_are_not_taken_for_sync_however_slow(time, swap_s):
    assert pacing.synced_rate_hz(lambda: time.sleep(swap_s), 60) is None


def test_a_busy_machine_is_not_taken_for_sync(time):
    rng = np.random.default_rng(0)
    for _ in range(200):
        assert pacing.synced_rate_hz(lambda: time.sleep(rng.uniform(0.002, 0.015)), 60) is None


def test_the_timer_keeps_its_rate_and_after_a_late_frame_does_not_hurry(time):
    pacer, swaps = pacing.Pacer(50, "a test"), []
    for frame in range(20):
        time.sleep(0.05 if frame == 10 else 0.004)
        pacer.wait(exactly=True)
        swaps.append(time.perf_counter())
        pacer.swapped(swaps[-1], counts=True)
    assert np.diff(swaps[1:]) == pytest.approx([0.02] * 8 + [0.05] + [0.02] * 9, abs=1e-4)
    assert (pacer.frames, pacer.late_frames) == (20, 1)


def test_when_swaps_stop_waiting_the_timer_takes_over_and_says_so(time):
    pacer = pacing.Pacer(60)
    for interval_s in [1 / 60] * 10 + [0.001] * 5:
        assert pacer.describe() == "Vertical sync at 60 Hz"
        time.sleep(interval_s)
        pacer.swapped(time.now, counts=True)
    assert pacer.describe() == "Timer at 60 Hz: vertical sync was lost"
