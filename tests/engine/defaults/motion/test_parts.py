"""The filter bank and the interpolation, against direct formulas."""

import numpy as np
import pytest

from mne_biosep.engine.defaults.motion.resampling import shift_rows, upsample
from mne_biosep.engine.defaults.motion.subbands import Subbands

CENTRES_HZ = np.array([0.0, 1.0, 3.0, 8.0, 20.0, 35.0])


@pytest.mark.parametrize("n_times", [301, 2000])
def test_bands_add_up_to_the_input(n_times):
    times = np.arange(n_times) / 100
    x = 0.3 + np.exp(-(((times - 1.5) / 0.2) ** 2)) * np.cos(2 * np.pi * 5 * times)
    bank = Subbands(n_times, 100.0, CENTRES_HZ, 12.0)
    ones = np.ones((5, bank.frames.size), np.float32)
    np.testing.assert_allclose(bank.weigh(bank.split(x), ones), x, atol=1e-5)


def test_a_tone_has_its_power_in_its_band():
    bank = Subbands(2000, 100.0, CENTRES_HZ, 12.0)
    bands = bank.split(2 * np.sin(2 * np.pi * 8 * np.arange(2000) / 100))
    powers = bank.densities(bands)[:, bank.frames.size // 2] * bank.widths_hz
    np.testing.assert_allclose(powers, [0, 0, 0, 2, 0], atol=0.02)


@pytest.mark.parametrize("piece", [slice(0, 700), slice(3, 698), slice(64, 401)])
def test_upsampling_keeps_to_the_axis(piece):
    x = np.sin(np.arange(700) / 40)
    np.testing.assert_allclose(upsample(x[::7], 7, piece), x[piece], atol=0.03)
    np.testing.assert_allclose(upsample(x[::7], 7, piece)[30:-30], x[piece][30:-30], atol=1e-6)


def test_rows_are_read_later_by_their_own_fraction():
    fractions = np.array([0.0, 0.25, 1.0])
    shifted = shift_rows(np.tile(np.sin(np.arange(40) / 5), (3, 1)), fractions)
    expected = np.sin((np.arange(2, 37) + fractions[:, None]) / 5)
    np.testing.assert_allclose(shifted, expected, atol=1e-6)
