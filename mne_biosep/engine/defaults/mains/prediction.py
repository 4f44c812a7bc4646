"""Causal prediction of slow series whose memory is not known and may change.

Each series has a Kalman filter per agility, as in :mod:`.smoothing`. They are weighed by how well
they predict and are mixed a little at each frame (interacting multiple models), so that a stiff
filter takes over what an agile one has found.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit import kernel
from ...powerline.demodulation import Phasors
from ...types import Floats, Mask

# Rows of the real state: the covariance of level and slope, and the probability of the filter.
_P00, _P01, _P11, _SHARE = range(4)


class Habits(NamedTuple):
    """How a kind of series tends to change. Chances are per frame."""

    #: For each filter, the typical change of slope per frame, as a share of the series' size.
    agilities: tuple[float, ...]
    switch_chance: float
    jump_chance: float
    trend_frames: float


class Predictor:
    """Follows ``n_series`` real (``parts=1``) or complex (``parts=2``) series, frame by frame.

    Attributes
    ----------
    level, slope : ndarray of complex, shape (n_series,)
        The prediction for the next frame, and its change per frame.
    variance : ndarray, shape (n_series,)
        Of either part of ``level``.
    """

    def __init__(self, n_series: int, habits: Habits, parts: int) -> None:
        self._habits, self._parts, n_filters = habits, float(parts), len(habits.agilities)
        self._agilities = np.square(habits.agilities)
        self._means = np.zeros((n_series, 2, n_filters), np.complex128)
        self._state = np.zeros((n_series, 4, n_filters))
        self._state[:, _SHARE, 0] = 1
        self.level = np.zeros(n_series, np.complex128)
        self.slope, self.variance = np.zeros_like(self.level), np.zeros(n_series)

    def restart(
        self, which: Mask, level: float, variance: Floats | float, slope_variance: float = 0.0
    ) -> None:
        """Forget the past of some series."""
        self.level[which], self.slope[which], self.variance[which] = level, 0, variance
        self._means[which, 0], self._means[which, 1] = level, 0
        self._state[which, _P00], self._state[which, _P01] = self.variance[which, None], 0
        self._state[which, _P11] = slope_variance
        self._state[which, _SHARE] = 1 / self._agilities.size

    def advance(self, errors: Phasors | Floats, weights: Floats, sizes: NDArray) -> Phasors:
        """Take each series' distance from ``level``; give the correction, and predict anew.

        ``weights`` are inverse variances, and ``sizes`` the squared scale of each series.
        """
        habits, before, state = self._habits, self.level.copy(), (self._means, self._state)
        kept = 1 - 1 / habits.trend_frames
        _correct(before + errors, weights, sizes, habits.jump_chance, self._parts, *state)
        _mix(habits.switch_chance, self._parts, *state, self.level, self.slope, self.variance)
        _predict(self._agilities, sizes, kept, *state)
        correction = self.level - before
        self.slope *= kept
        self.level += self.slope
        return correction


@kernel
def _correct(
    values: Phasors,
    weights: Floats,
    sizes: Floats,
    jump_chance: float,
    parts: float,
    means: Phasors,
    states: Floats,
) -> None:
    """Update each filter and its probability, allowing for a jump of the level."""
    for i in range(values.size):
        weight, state, total = weights[i], states[i], 0.0
        for j in range(state.shape[1]):
            error = values[i] - means[i, 0, j]
            power = error.real * error.real + error.imag * error.imag
            steady, leaping = state[_P00, j], state[_P00, j] + sizes[i] + power
            left, left_if = 1 / (1 + weight * steady), 1 / (1 + weight * leaping)
            stayed = np.exp(-weight * power * left / 2) * (left if parts == 2 else np.sqrt(left))
            jumped = np.exp(-weight * power * left_if / 2) * jump_chance
            jumped *= left_if if parts == 2 else np.sqrt(left_if)
            chance = jumped / (stayed + jumped)
            blend = left + chance * (left_if - left)
            means[i, 0, j] += (1 - blend) * error
            means[i, 1, j] += weight * blend * state[_P01, j] * error
            state[_P11, j] -= weight * blend * state[_P01, j] * state[_P01, j]
            state[_P01, j] *= blend
            doubt = chance * (left - left_if) * (left - left_if) * power / parts
            state[_P00, j] = (1 - chance) * (steady * left + doubt) + chance * leaping * left_if
            state[_SHARE, j] *= stayed + jumped
            total += state[_SHARE, j]
        for j in range(state.shape[1]):
            state[_SHARE, j] /= total


@kernel
def _mix(
    chance: float,
    parts: float,
    means: Phasors,
    states: Floats,
    levels: Phasors,
    slopes: Phasors,
    variances: Floats,
) -> None:
    """Find the consensus of each series' filters, and blend a little of it into each."""
    n_filters = states.shape[2]
    for i in range(levels.size):
        mean, state, level, slope = means[i], states[i], 0j, 0j
        for j in range(n_filters):
            level += state[_SHARE, j] * mean[0, j]
            slope += state[_SHARE, j] * mean[1, j]
        p00 = p01 = p11 = 0.0
        for j in range(n_filters):
            a, b = level - mean[0, j], slope - mean[1, j]
            p00 += state[_SHARE, j] * (state[_P00, j] + (a * a.conjugate()).real / parts)
            p01 += state[_SHARE, j] * (state[_P01, j] + (a * b.conjugate()).real / parts)
            p11 += state[_SHARE, j] * (state[_P11, j] + (b * b.conjugate()).real / parts)
        for j in range(n_filters):
            state[_SHARE, j] += chance * (1 / n_filters - state[_SHARE, j])
            new = chance / n_filters / state[_SHARE, j]
            a, b, apart = level - mean[0, j], slope - mean[1, j], (1 - new) / parts
            mean[0, j] += new * a
            mean[1, j] += new * b
            state[_P00, j] += new * (p00 - state[_P00, j] + apart * (a * a.conjugate()).real)
            state[_P01, j] += new * (p01 - state[_P01, j] + apart * (a * b.conjugate()).real)
            state[_P11, j] += new * (p11 - state[_P11, j] + apart * (b * b.conjugate()).real)
        levels[i], slopes[i], variances[i] = level, slope, p00


@kernel
def _predict(agilities: Floats, sizes: Floats, kept: float, means: Phasors, state: Floats) -> None:
    """Move each filter on by one frame."""
    for i in range(sizes.size):
        for j in range(agilities.size):
            means[i, 1, j] *= kept
            means[i, 0, j] += means[i, 1, j]
            cross, slope = kept * state[i, _P01, j], kept * kept * state[i, _P11, j]
            slope += agilities[j] * sizes[i]
            state[i, _P00, j] += 2 * cross + slope
            state[i, _P01, j], state[i, _P11, j] = cross + slope, slope
