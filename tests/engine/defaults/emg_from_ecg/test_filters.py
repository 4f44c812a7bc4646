"""The filter bank and the FIR filters, beside slower derivations."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from mne_biosep.engine.defaults.emg_from_ecg.wiener import fir
from mne_biosep.engine.defaults.emg_from_ecg.wiener.subbands import STEP, FilterBank, frame_power

WHITE = np.random.default_rng(0).standard_normal(4 * STEP * 20).astype(np.float32)


@pytest.mark.parametrize("hop", [1, 2, 5, 20])
def test_bands_measure_density(hop):
    bands = FilterBank(hop, 100.0, 1.0)
    spectra = bands.transform(WHITE[: 4 * STEP * hop])
    for band in range(bands.centres_hz.size):
        assert frame_power(bands.split(spectra, band)).mean() == pytest.approx(0.02 / hop, rel=0.3)


def test_bands_add_up_across_blocks_and_leave_a_tall_baseline_out():
    bands, times = FilterBank(5, 100.0, 1.0), np.arange(4 * STEP * 5) / 500
    fast = sum(np.sin(2 * np.pi * hz * times) for hz in (6.3, 41.0, 233.0))
    slow = 10 * np.sin(2 * np.pi * 0.3 * times) + 2 * times
    spectra = bands.transform((fast + slow).astype(np.float32))
    back = np.zeros_like(spectra)
    for band in range(bands.centres_hz.size):
        bands.join(bands.split(spectra, band), band, back)
    assert abs(bands.invert(back) - fast)[1500:-1500].max() < 0.02


@pytest.mark.parametrize("sigma", [1.0, 7.0])
def test_smoothing_is_gaussian(sigma):
    rows = WHITE[:600].reshape(2, -1)
    expected = gaussian_filter1d(rows, sigma, mode="constant", truncate=2.5)
    assert np.allclose(fir.smooth(rows, sigma), expected, atol=1e-5)


def test_windows_are_cut_between_samples_and_added_where_they_were_cut():
    starts, wave = np.array([10.0, 25.37, 130.9]), np.sin(0.3 * np.arange(200, dtype=np.float32))
    exact = np.sin(0.3 * (starts[:, None] + np.arange(40)))
    assert np.allclose(fir.cut(wave, starts, 40), exact, atol=0.005)
    windows, added = WHITE[:120].reshape(3, 40), np.zeros_like(wave)
    fir.add(windows, starts, added)
    assert added @ wave == pytest.approx(np.sum(windows * fir.cut(wave, starts, 40)), rel=1e-4)
