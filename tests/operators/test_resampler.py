import numpy as np
import pytest

from bci_rt.operators.resampler import Resampler


def resampled(wave, source_hz, target_hz, count=400):
    raw = wave(np.arange(4 * source_hz) / source_hz)[:, None].copy()
    resampler = Resampler(source_hz / target_hz, 1)
    return resampler.run(raw, 100, 100 + count, 0, len(raw) - 1)[:, 0]


@pytest.mark.parametrize("source_hz", [128, 250, 500, 512, 1200, 5000])
def test_the_passband_comes_out_with_no_delay(source_hz):
    def wave(t):
        return 20_000 + np.sin(2 * np.pi * 3 * t) + np.cos(2 * np.pi * 28 * t)

    expected = wave(np.arange(100, 500) / 256)
    np.testing.assert_allclose(resampled(wave, source_hz, 256), expected, atol=5e-3, rtol=0)


@pytest.mark.parametrize("hz", [160, 250, 261, 1030, 2300])
def test_what_would_alias_is_60_db_down(hz):
    assert np.abs(resampled(lambda t: np.sin(2 * np.pi * hz * t), 5000, 256)).max() < 1e-3


def test_a_constant_stays_exactly_constant():
    assert set(resampled(lambda t: np.full(len(t), 3276.7), 1000, 256)) == {3276.7}
