import numpy as np
import pytest
from scipy.signal import freqz, savgol_coeffs, savgol_filter

from mne_biosep.engine.dsp.savgol import VariableSavgol, cutoffs
from mne_biosep.engine.dsp.stages import run_piece


def direct(x, halves):
    pad = halves.max()
    padded = np.pad(x, pad, "reflect")
    taps = {n: savgol_coeffs(2 * n + 1, 2) if n else np.ones(1) for n in set(halves.tolist())}
    return np.array([taps[n] @ padded[pad + i - n : pad + i + n + 1] for i, n in enumerate(halves)])


@pytest.mark.parametrize(
    ("max_half", "n_times"), [(2, 900), (40, 2000), (400, 3500), (40, 7), (40, 1)]
)
def test_every_sample_agrees_with_scipy(max_half, n_times):
    rng = np.random.default_rng(0)
    x = 300 + rng.standard_normal(n_times)
    halves, out = rng.integers(0, max_half + 1, n_times, np.int32), np.empty(n_times)
    run_piece(VariableSavgol(1, max_half), [x, halves], [out])
    np.testing.assert_allclose(out, direct(x, halves), rtol=0, atol=1e-5)
    assert np.array_equal(out[halves < 2], x[halves < 2])


def test_fixed_window_agrees_with_scipy_over_many_blocks():
    x = np.random.default_rng(0).standard_normal(40_000).cumsum()
    expected = savgol_filter(x, 61, 2, mode="mirror")
    run_piece(VariableSavgol(1, 30), [x], [x])
    np.testing.assert_allclose(x, expected, rtol=0, atol=1e-7)


def test_cuts_change_nothing_and_an_artefact_is_forgotten():
    rng = np.random.default_rng(0)
    x, halves = rng.standard_normal((2, 3000)), rng.integers(0, 21, (2, 3000), np.int32)
    whole = VariableSavgol(2, 20).push(x, halves)
    stage, cuts = VariableSavgol(2, 20), np.unique(rng.integers(1, 3000, 400))
    parts = zip(np.split(x, cuts, 1), np.split(halves, cuts, 1), strict=True)
    assert np.array_equal(np.hstack([stage.push(*part) for part in parts]), whole)
    x[:, 100] = 1e15
    assert np.array_equal(VariableSavgol(2, 20).push(x, halves)[:, 600:], whole[:, 600:])


@pytest.mark.parametrize("passes", [1, 2])
def test_cutoff_is_where_half_the_power_passes(passes):
    table = cutoffs(100, passes)
    assert table[0] == table[1] == 0.5
    for n in (2, 3, 30, 100):
        gain = abs(freqz(savgol_coeffs(2 * n + 1, 2), worN=[table[n]], fs=1)[1][0]) ** passes
        assert gain == pytest.approx(0.5**0.5, abs=1e-4)
