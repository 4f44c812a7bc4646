"""Weighted smoothing of a slow series whose memory is chosen from the data.

The series is a level whose slope wanders at random. How much it wanders, its agility, sets the
memory. Each candidate is scored by how well a Kalman filter predicts the frames it has not seen.
"""

import numpy as np

from ..jit import kernel
from ..types import Floats, Ints
from .frames import OVERLAP_FACTOR, Frames, Phasors

#: The share of a slope that is left one frame later: trends last for some ten seconds.
SLOPE_KEPT = 1 - 1 / 300
# Bandwidths in radians per frame at the mean weight: none, then from a millihertz to 3 Hz.
_AGILITIES = np.concatenate([[0.0], np.geomspace(1e-3, 0.6, 15) ** 4])
# The memory may change after this many frames, if that gains this much log-likelihood.
_BLOCK_FRAMES = 128
_SWITCH_COST = 10.0
# Variance of a level that nothing is known about, in units of the mean noise.
_UNKNOWN = 1e8
#: Noise is never taken to be below this share of the mains' power.
NOISE_FLOOR = 1e-10
#: What changes within this many frames is noise and not mains.
NOISE_FRAMES = 6.0
#: Five frames measure the noise poorly, so its quiet level nearby makes up this share.
QUIET_SHARE = 0.4


def weigh(residual: Phasors, frames: Frames, floor: float, before: Floats | None = None) -> Floats:
    """Give one over the variance that the signal adds to either part of each frame.

    ``residual`` is a line less any estimate of it. ``before`` are weights to start from.
    """
    weights = np.ones(residual.size) if before is None else before.copy()
    for _ in range(2 if before is None else 1):
        quiet_share = 0.0 if before is None else QUIET_SHARE
        _reweigh(
            residual,
            weights,
            frames.bounds,
            floor,
            quiet_share,
            *np.empty((2, weights.size)),
            np.empty_like(residual),
        )
        before = weights
    return weights


def span_means(values: Phasors, weights: Floats, frames: Frames) -> tuple[Phasors, Floats]:
    """Give the weighted mean and the total weight of each span."""
    totals = np.add.reduceat(weights, frames.bounds[:-1])
    sums = np.add.reduceat(values * weights, frames.bounds[:-1])
    return sums / np.where(totals > 0, totals, 1), totals


def pooled(means: Phasors, totals: Floats) -> Phasors:
    """Draw the means of spans together as far as noise explains their differences."""
    if np.count_nonzero(totals) < 2:
        return means
    share = totals / totals.sum()
    centre, parts = share @ means, 1 + np.iscomplexobj(means)
    excess = totals @ abs(means - centre) ** 2 / parts - (np.count_nonzero(totals) - 1)
    spread = max(excess, 0) / max(totals @ (1 - share), 1e-12 * totals.sum())
    return centre + (means - centre) * spread * totals / (1 + spread * totals)


def smooth(
    values: Phasors, weights: Floats, frames: Frames, *, pool: bool = True
) -> tuple[Phasors, Floats]:
    """Smooth a real or complex series within each span.

    Returns the estimate, and the chi-square for a jump just before each frame.
    """
    means, totals = span_means(values, weights, frames)
    scale = weights.mean()
    if scale == 0:
        return np.zeros_like(values), np.zeros(values.size)
    centred = np.asarray((values - means[frames.owner]) * np.sqrt(scale), np.complex128)
    weights, parts = weights / scale, 1.0 + np.iscomplexobj(values)
    costs = np.zeros((-(-values.size // _BLOCK_FRAMES), _AGILITIES.size))
    _score(centred, weights, frames.place, _AGILITIES, parts, np.zeros((8, _AGILITIES.size)), costs)
    agility = np.repeat(_AGILITIES[_cheapest_path(costs)], _BLOCK_FRAMES)
    jumps = np.empty(values.size)
    _smooth(
        centred,
        weights,
        frames.place,
        agility,
        np.empty((values.size, 2)),
        np.empty_like(centred),
        jumps,
    )
    estimate = centred if parts == 2 else centred.real
    offsets = pooled(means, totals) if pool else means
    return estimate / np.sqrt(scale) + offsets[frames.owner], jumps


def _cheapest_path(costs: Floats) -> Ints:
    """Give the candidate of each block, paying for each change."""
    path = np.empty(len(costs), np.int64)
    _trace_path(costs, path)
    return path


@kernel
def _trace_path(costs: Floats, path: Ints) -> None:
    n_blocks, n_candidates = costs.shape
    for block in range(n_blocks):
        path[block] = 0
        for j in range(n_candidates):
            if block:
                switched = costs[block - 1, path[block - 1]] + _SWITCH_COST
                costs[block, j] += min(costs[block - 1, j], switched)
            if costs[block, j] < costs[block, path[block]]:
                path[block] = j
    for block in range(n_blocks - 2, -1, -1):
        if costs[block, path[block + 1]] <= costs[block, path[block]] + _SWITCH_COST:
            path[block] = path[block + 1]


@kernel
def _reweigh(
    residual: Phasors,
    weights: Floats,
    bounds: Ints,
    floor: float,
    quiet_share: float,
    near: Floats,
    power: Floats,
    sums: Phasors,
) -> None:
    """Replace ``weights`` by those that follow from each frame's distance to its neighbours."""
    kept = 1 - 1 / NOISE_FRAMES
    for span in range(bounds.size - 1):
        first, last = bounds[span], bounds[span + 1] - 1
        total, weight = 0j, 0.0
        for k in range(first, last + 1):
            sums[k], near[k] = total, weight
            total, weight = kept * total + weights[k] * residual[k], kept * weight + weights[k]
        total, weight = 0j, 0.0
        for k in range(last, first - 1, -1):
            near[k] += weight
            error = residual[k] - (sums[k] + total) * (1 / near[k] if near[k] > 0 else 0.0)
            power[k] = (error.real * error.real + error.imag * error.imag) * OVERLAP_FACTOR / 2
            total, weight = kept * total + weights[k] * residual[k], kept * weight + weights[k]
        for k in range(first, last + 1):
            inner = power[max(k - 1, first)] + power[k] + power[min(k + 1, last)]
            local = (2 * inner + power[max(k - 2, first)] + power[min(k + 2, last)]) / 8
            quiet = (2 * NOISE_FRAMES + 1) / (near[k] + weights[k])
            weights[k] = 1 / (floor + local + quiet_share * (quiet - local))


@kernel
def _score(
    values: Phasors,
    weights: Floats,
    place: Ints,
    agilities: Floats,
    parts: float,
    state: Floats,
    costs: Floats,
) -> None:
    """Add up the negative log-likelihood of each agility in each block."""
    re, im, slope_re, slope_im = state[0], state[1], state[2], state[3]
    p00, p01, p11, product = state[4], state[5], state[6], state[7]
    for k in range(values.size):
        cost, weight, value = costs[k // _BLOCK_FRAMES], weights[k], values[k]
        if place[k] == 0:
            for j in range(agilities.size):
                re[j] = im[j] = slope_re[j] = slope_im[j] = p01[j] = 0.0
                p00[j], p11[j] = _UNKNOWN, agilities[j] / (1 - SLOPE_KEPT * SLOPE_KEPT)
        fresh = k % 16 == 0  # logarithms are slow: one serves sixteen frames
        for j in range(agilities.size):
            left = 1 / (1 + weight * p00[j])
            gain, error_re, error_im = weight * left, value.real - re[j], value.imag - im[j]
            cost[j] += gain * (error_re * error_re + error_im * error_im) / 2
            product[j] = left if fresh else product[j] * left
            new_re = slope_re[j] + gain * p01[j] * error_re
            new_im = slope_im[j] + gain * p01[j] * error_im
            re[j] += gain * p00[j] * error_re + new_re
            im[j] += gain * p00[j] * error_im + new_im
            slope_re[j], slope_im[j] = SLOPE_KEPT * new_re, SLOPE_KEPT * new_im
            cross, slope = p01[j] * left, p11[j] - gain * p01[j] * p01[j]
            p00[j] = p00[j] * left + 2 * cross + slope
            p01[j] = SLOPE_KEPT * (cross + slope)
            p11[j] = SLOPE_KEPT * SLOPE_KEPT * slope + agilities[j]
        if k % 16 == 15 or k == values.size - 1:
            for j in range(agilities.size):
                cost[j] -= parts * np.log(product[j]) / 2


@kernel
def _smooth(
    values: Phasors,
    weights: Floats,
    place: Ints,
    agility: Floats,
    spread: Floats,
    errors: Phasors,
    jumps: Floats,
) -> None:
    """Replace ``values`` by the smoothed level (de Jong, Biometrika 1989)."""
    level = slope = 0j
    p00 = p01 = p11 = 0.0
    for k in range(values.size):
        if place[k] == 0:
            level = slope = 0j
            p00, p01, p11 = _UNKNOWN, 0.0, agility[k] / (1 - SLOPE_KEPT * SLOPE_KEPT)
        left = 1 / (1 + weights[k] * p00)
        errors[k] = (values[k] - level) * (weights[k] * left)
        values[k], spread[k, 0], spread[k, 1] = level, p00, p01
        slope += p01 * errors[k]
        level += p00 * errors[k] + slope
        slope *= SLOPE_KEPT
        p11 -= weights[k] * left * p01 * p01
        p00, p01 = (p00 + 2 * p01) * left + p11, SLOPE_KEPT * (p01 * left + p11)
        p11 = SLOPE_KEPT * SLOPE_KEPT * p11 + agility[k]
    r0 = r1 = 0j
    n00 = n01 = n11 = 0.0
    for k in range(values.size - 1, -1, -1):
        p00, p01 = spread[k, 0], spread[k, 1]
        left = 1 / (1 + weights[k] * p00)
        pull = weights[k] * left * p01
        r1 = r0 + SLOPE_KEPT * r1
        r0 = errors[k] + left * r0 - pull * r1
        n11 = n00 + SLOPE_KEPT * (2 * n01 + SLOPE_KEPT * n11)
        n01 = n00 + SLOPE_KEPT * n01
        n00 = left * (weights[k] + left * n00 - 2 * pull * n01) + pull * pull * n11
        n01 = left * n01 - pull * n11
        values[k] += p00 * r0 + p01 * r1
        jumps[k] = (r0.real * r0.real + r0.imag * r0.imag) / n00 if n00 > 0 else 0.0
        if place[k] == 0:
            r0 = r1 = 0j
            n00 = n01 = n11 = jumps[k] = 0.0
