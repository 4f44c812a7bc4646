from itertools import combinations, pairwise

import numpy as np
import pytest

from mne_biosep.engine.beats.causal.forward_backward import _smooth
from mne_biosep.engine.beats.causal.matched_filter import _regress
from mne_biosep.engine.beats.causal.stft import BeatSTFT, lagrange
from mne_biosep.engine.beats.causal.template import TemplateFit
from mne_biosep.engine.beats.filter_bank import Clock


def test_chances_are_the_sum_over_all_trains_however_the_lags_are_settled():
    rng, size, n = np.random.default_rng(0), 12, 8
    density, evidence = np.r_[0, rng.random(size - 1) / size], rng.normal(0, 2, n)
    survival, totals, everything = 1 - np.cumsum(density), np.zeros(n), 0
    for count in range(n + 1):
        for train in map(list, combinations(range(n), count)):
            beats = [*train, n]  # lags back, from a known beat just before the first
            weight = np.prod([density[b - a] for a, b in pairwise(beats)]) * survival[beats[0]]
            weight *= np.exp(evidence[train].sum())
            totals[train] += weight
            everything += weight
    state, first, second = np.eye(size + 1)[0], np.empty(n), np.empty(n - 3)
    _smooth(evidence, 3, density, survival, 0.1, state, first)
    _smooth(evidence[:-3], 1, density, survival, 0.1, state, second)
    np.testing.assert_allclose(first, totals / everything)
    np.testing.assert_allclose(second, first[:-3])


def test_terms_are_a_weighted_ridge_regression():
    rng = np.random.default_rng(0)
    design, weights, normal = rng.standard_normal((5, 9)), rng.random(9), np.empty((4, 5))
    _regress(design, weights, normal)
    terms = design[:4] * weights
    expected = np.linalg.solve(np.eye(4) + terms @ design[:4].T, terms @ design[4])
    np.testing.assert_allclose(normal[:, 4], expected)


def test_interpolation_is_exact_for_a_cubic():
    assert lagrange(0.3, 2) @ (np.arange(-2, 3) + 1) ** 3 == pytest.approx(1.3**3)


def test_spectra_give_the_cycle_back_and_keep_a_drift_in_the_first_bin():
    stft = BeatSTFT(Clock(400.0, (30, 220)))
    x = np.random.default_rng(0).standard_normal(stft.length)
    inner = slice(stft.hop, -stft.hop)
    np.testing.assert_allclose(stft.synthesise(stft.analyse(x))[inner], x[inner], atol=1e-5)
    drift = abs(stft.analyse(np.linspace(1, 5, stft.length)))
    assert drift[:, 1:].max() < 1e-5 * drift[:, 0].min()


def test_a_wave_in_one_long_pause_does_not_enter_the_template():
    stft, rng = BeatSTFT(Clock(400.0, (30, 220))), np.random.default_rng(0)
    since = np.arange(stft.length) - stft.centre
    cycles = np.exp(-((since / 5) ** 2)) + 0.01 * rng.standard_normal((20, stft.length))
    cycles[0] += np.exp(-(((since - 220) / 5) ** 2))
    spectra = stft.analyse(cycles).astype(np.complex64)
    trust = np.ones(spectra.shape[:2], np.float32)
    trust[1:, (stft.centre + 160) // stft.hop :] = 0
    fit = TemplateFit(spectra, trust, np.zeros_like(spectra[0]), stft)
    while not fit.advance():
        pass
    assert fit.template.waveform[stft.centre] == pytest.approx(1, abs=0.05)
    assert abs(fit.template.waveform[since > 190]).max() < 0.02
