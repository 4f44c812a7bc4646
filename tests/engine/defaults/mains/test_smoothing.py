"""The building blocks of the default canceller against slow, direct derivations."""

from itertools import product

import numpy as np
import pytest

from mne_biosep.engine.defaults.mains import smoothing, weighting
from mne_biosep.engine.powerline.demodulation import OVERLAP_FACTOR, Frames

SIZE = 40


@pytest.fixture
def series():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((SIZE, 2)).cumsum(axis=0).view(complex)[:, 0].copy()
    return values, rng.uniform(0.2, 3, SIZE), np.arange(SIZE) == 0


def covariance(agility):
    """Of the level over time: an unknown start plus the sum of a fading slope."""
    kept, k = smoothing._SLOPE_KEPT, np.arange(SIZE)
    slope = agility / (1 - kept**2) * kept ** abs(k[:, None] - k)
    total = np.tri(SIZE, k=-1)
    return smoothing._UNKNOWN + total @ slope @ total.T


def test_the_smoother_is_the_gaussian_posterior(series):
    values, weights, starts = series
    prior = covariance(1e-3)
    precision = np.linalg.inv(prior + np.diag(1 / weights))
    got, notes = values.copy(), np.empty((2, SIZE))
    smoothing._smooth(got, weights, starts, np.full(SIZE, 1e-3), np.empty_like(got), notes)
    np.testing.assert_allclose(got, values - precision @ values / weights, atol=1e-5)
    steps = np.tri(SIZE).T[1:]
    pull, information = steps @ precision @ values, np.diag(steps @ precision @ steps.T)
    expected = [abs(pull) ** 2 / information, abs(pull / information) ** 2]
    np.testing.assert_allclose(notes[:, 1:], expected, rtol=1e-4)


def test_the_score_is_the_gaussian_likelihood(series):
    values, weights, starts = series
    costs, state = np.zeros((1, smoothing._N)), np.zeros(smoothing._N_ROWS * smoothing._N)
    state[: smoothing._N], state[smoothing._PRODUCT :] = smoothing._AGILITIES, 1
    smoothing._score(values, weights, starts, 2.0, state, costs)
    for agility, cost in zip(smoothing._AGILITIES, costs[0], strict=True):
        total = covariance(agility) + np.diag(1 / weights)
        misfit = (values.conj() @ np.linalg.solve(total, values)).real / 2
        expected = misfit + np.linalg.slogdet(total * weights)[1]
        assert cost == pytest.approx(expected, rel=1e-4)


def test_the_path_is_the_cheapest_of_all():
    costs, path = np.random.default_rng(1).uniform(0, 30, (6, 3)), np.empty(6, np.int64)
    smoothing._trace_path(costs.copy(), path)

    def price(way):
        return costs[np.arange(6), way].sum() + smoothing._SWITCH_COST * np.count_nonzero(
            np.diff(way)
        )

    assert tuple(path) == min(product(range(3), repeat=6), key=price)


def test_the_weights_follow_their_definition(series):
    values, before, _ = series
    got = weighting.weigh(values, Frames(np.array([[0, SIZE + 1]]), 1), 0.01, before)
    distance = abs(np.arange(SIZE)[:, None] - np.arange(SIZE))
    near = before * (1 - 1 / weighting.NOISE_FRAMES) ** (distance - 1.0) * (distance > 0)
    powers = (
        abs(values - near @ values / near.sum(axis=1)) ** 2,
        weighting.TONAL * np.pad(abs(np.diff(values, 2) / 2) ** 2, 1, "edge"),
    )
    local = np.minimum(
        *(np.convolve(np.pad(p, 2, "edge"), [1, 2, 2, 2, 1], "valid") for p in powers)
    )
    quiet = (2 * weighting.NOISE_FRAMES + 1) / (near.sum(axis=1) + before)
    share = weighting.QUIET_SHARE
    np.testing.assert_allclose(
        1 / got, 0.01 + (1 - share) * local * OVERLAP_FACTOR / 16 + share * quiet
    )


def test_frames_take_out_exactly_the_lines_they_measure():
    cycles, samples = np.array([0.0601, 0.1803]), np.arange(40_000)
    trend = 5 + 1e-3 * samples
    data = trend + np.cos(2 * np.pi * np.outer(samples, cycles) + 1) @ [2, 0.5]
    frames, scrap = (
        Frames.within(np.array([[0, 61], [61, 100], [100, 40_000]]), 25),
        data[61:100].copy(),
    )
    frames.subtract(data, frames.measure(data, cycles), cycles)
    assert np.array_equal(data[61:100], scrap)
    np.testing.assert_allclose(np.delete(data - trend, np.s_[61:100]), 0, atol=1e-9)
