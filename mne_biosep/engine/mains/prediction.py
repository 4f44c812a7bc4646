"""Causal prediction of slow series whose memory is not known and may change.

Each series has a Kalman filter per agility, as in :mod:`.smoothing`. They are weighed by how well
they predict and are mixed a little at each frame (interacting multiple models, Blom and
Bar-Shalom 1988), so that a stiff filter takes over what an agile one has found.
"""

import numpy as np

from ..jit import kernel
from ..types import Floats
from .frames import Phasors

# Rows of the real state: the covariance of level and slope, and the probability of the filter.
_P00, _P01, _P11, _SHARE = range(4)
# The level may also jump by its whole size, this often per frame.
_JUMP_CHANCE = 1e-4


class Predictor:
    """Follows many real or complex series, one frame at a time.

    Parameters
    ----------
    n_series : int
        How many.
    agilities : sequence of float
        For each filter, the standard deviation of the change of slope per frame, as a share of
        the size of the series.
    switch_chance : float
        The probability per frame that a series changes its agility.
    slope_kept : float
        The share of a slope that is left one frame later.
    parts : int
        1 for real series, 2 for complex ones.

    Attributes
    ----------
    level, slope : ndarray of complex, shape (n_series,)
        The prediction for the next frame, and its change per frame.
    variance : ndarray, shape (n_series,)
        Of either part of ``level``.
    """

    def __init__(
        self, n_series: int, agilities: Floats, switch_chance: float, slope_kept: float, parts: int
    ) -> None:
        self._constants = (np.square(agilities), switch_chance, slope_kept, float(parts))
        self._means = np.zeros((n_series, 2, len(agilities)), np.complex128)
        self._state = np.zeros((n_series, 4, len(agilities)))
        self.level, self.slope = np.zeros((2, n_series), np.complex128)
        self.variance = np.zeros(n_series)

    def restart(
        self, which: np.ndarray, level: object, variance: object, slope_variance: object = 0.0
    ) -> None:
        """Forget the past of some series."""
        self.level[which], self.slope[which], self.variance[which] = level, 0, variance
        self._means[which, 0], self._means[which, 1] = self.level[which, None], 0
        self._state[which, _P00], self._state[which, _P01] = self.variance[which, None], 0
        self._state[which, _P11] = slope_variance
        self._state[which, _SHARE] = 1 / self._state.shape[2]

    def advance(self, errors: Phasors, weights: Floats, sizes: Floats) -> Phasors:
        """Take each series' distance from ``level``; give the correction, and predict anew.

        ``weights`` are inverse variances, and ``sizes`` the squared scale of each series.
        """
        values = np.asarray(self.level + errors, np.complex128)
        before = self.level.copy()
        _advance(values, weights, sizes, *self._constants, self._means, self._state,
                 self.level, self.slope, self.variance)
        return self.level - self.slope - before


@kernel
def _advance(
    values: Phasors,
    weights: Floats,
    sizes: Floats,
    agilities: Floats,
    switch_chance: float,
    slope_kept: float,
    parts: float,
    means: Phasors,
    state: Floats,
    level: Phasors,
    slope: Phasors,
    variance: Floats,
) -> None:
    for i in range(values.size):
        _correct(values[i], weights[i], sizes[i], parts, means[i], state[i])
        level[i], slope[i], variance[i] = _mix(switch_chance, parts, means[i], state[i])
        levels, slopes, (p00, p01, p11) = means[i, 0], means[i, 1], (state[i, 0], state[i, 1], state[i, 2])
        for j in range(agilities.size):
            slopes[j] *= slope_kept
            p01[j] *= slope_kept
            p11[j] = slope_kept * slope_kept * p11[j] + agilities[j] * sizes[i]
            levels[j] += slopes[j]
            p00[j] += 2 * p01[j] + p11[j]
            p01[j] += p11[j]
        slope[i] *= slope_kept
        level[i] += slope[i]


@kernel
def _correct(
    value: complex, weight: float, size: float, parts: float, means: Phasors, state: Floats
) -> None:
    """Update each filter of one series, and its probability."""
    total = 0.0
    for j in range(state.shape[1]):
        error = value - means[0, j]
        surprise = weight * (error.real * error.real + error.imag * error.imag) / 2
        left, left_after_jump = 1 / (1 + weight * state[_P00, j]), 1 / (1 + weight * (state[_P00, j] + size))
        steady = left ** (parts / 2) * np.exp(-surprise * left)
        jumped = _JUMP_CHANCE * left_after_jump ** (parts / 2) * np.exp(-surprise * left_after_jump) + 1e-200
        chance = jumped / (steady + jumped)
        moved, leapt = (1 - left) * error, (1 - left_after_jump) * error
        gain = (1 - chance) * weight * left + chance * weight * left_after_jump
        means[0, j] += moved + chance * (leapt - moved)
        means[1, j] += gain * state[_P01, j] * error
        state[_P11, j] -= gain * state[_P01, j] ** 2
        state[_P01, j] *= left + chance * (left_after_jump - left)
        state[_P00, j] = (
            (1 - chance) * state[_P00, j] * left
            + chance * (state[_P00, j] + size) * left_after_jump
            + chance * (1 - chance) * (left - left_after_jump) ** 2 * (error.real**2 + error.imag**2) / parts
        )
        state[_SHARE, j] *= steady + jumped
        total += state[_SHARE, j]
    for j in range(state.shape[1]):
        state[_SHARE, j] /= total


@kernel
def _mix(chance: float, parts: float, means: Phasors, state: Floats) -> tuple[complex, complex, float]:
    """Blend a little of the consensus into each filter; give its level, slope and variance."""
    n_filters = state.shape[1]
    level = slope = 0j
    for j in range(n_filters):
        level += state[_SHARE, j] * means[0, j]
        slope += state[_SHARE, j] * means[1, j]
    p00 = p01 = p11 = 0.0
    for j in range(n_filters):
        a, b = means[0, j] - level, means[1, j] - slope
        p00 += state[_SHARE, j] * (state[_P00, j] + (a * a.conjugate()).real / parts)
        p01 += state[_SHARE, j] * (state[_P01, j] + (a * b.conjugate()).real / parts)
        p11 += state[_SHARE, j] * (state[_P11, j] + (b * b.conjugate()).real / parts)
    for j in range(n_filters):
        state[_SHARE, j] += chance * (1 / n_filters - state[_SHARE, j])
        new = chance / n_filters / state[_SHARE, j]
        a, b, apart = level - means[0, j], slope - means[1, j], (1 - new) / parts
        means[0, j] += new * a
        means[1, j] += new * b
        state[_P00, j] += new * (p00 - state[_P00, j] + apart * (a * a.conjugate()).real)
        state[_P01, j] += new * (p01 - state[_P01, j] + apart * (a * b.conjugate()).real)
        state[_P11, j] += new * (p11 - state[_P11, j] + apart * (b * b.conjugate()).real)
    return level, slope, p00
