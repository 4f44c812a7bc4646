"""The kernels of the filters that work from running sums. They call each other.

Each takes ``joined``: the samples that the first output needs from before, then the new ones.
``count`` is how many came before those. The sums restart at fixed counts, so that rounding neither
piles up nor depends on how the input is cut.
"""

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel
from ..types import Floats, Ints

#: Half-widths n of windows of 2n + 1 samples. Below 2 a parabola passes through every sample.
Halves = NDArray[np.int32]

_RESTART = 1024  # samples between fresh sums of a moving average
#: The signals that :func:`wings` keeps.
N_LANES = 6


@kernel
def average(
    joined: Floats, count: int, inner: float, end: float, total: float, out: Floats
) -> float:
    """Weigh the two ends of a window by ``end`` and the rest by ``inner``. Give the new total."""
    span, start = joined.size - out.size, 0
    while start < out.size:
        phase = (count + start) % _RESTART
        stop = min(out.size, start + _RESTART - phase)
        if phase == 0:
            total = 0.0
            for k in range(1, span):
                total += joined[start + k]
        old, leaving, new = joined[start:], joined[start + 1 :], joined[start + span :]
        row = out[start:stop]
        for i in range(row.size):
            row[i] = inner * total + end * (old[i] + new[i])
            total += new[i] - leaving[i]
        start = stop
    return total


@kernel
def average_rows(
    joined: Floats, count: int, inner: float, end: float, totals: Floats, out: Floats
) -> None:
    """Apply :func:`average` to each channel."""
    for c in range(out.shape[0]):
        totals[c] = average(joined[c], count, inner, end, totals[c], out[c])


@kernel
def smooth(
    joined: Floats,
    halves: Halves,
    weights: Floats,
    count: int,
    sums: Floats,
    origin: float,
    out: Floats,
) -> float:
    """Fit parabolas, over the longest window if ``halves`` is empty. Give the sums' new origin."""
    reach, start = weights.shape[0] - 1, 0
    block = sums.shape[1] - 2 * reach - 1
    while start < out.size:
        phase = (count + start) % block
        stop = min(out.size, start + block - phase)
        known = 2 * reach
        if phase == 0:
            origin, known = joined[start], 0
        _accumulate(joined[start + known : stop + 2 * reach], origin, phase + known, sums)
        half = halves[start:stop]
        _fit(joined[start + reach :], half, weights, origin, phase + reach, sums, out[start:stop])
        start = stop
    return origin


@kernel
def smooth_rows(
    joined: Floats,
    halves: Halves,
    weights: Floats,
    count: int,
    sums: Floats,
    origins: Floats,
    out: Floats,
) -> None:
    """Apply :func:`smooth` to each channel."""
    for c in range(out.shape[0]):
        origins[c] = smooth(joined[c], halves[c], weights, count, sums[c], origins[c], out[c])


@kernel
def _accumulate(x: Floats, origin: float, first: int, sums: Floats) -> None:
    """Go on with the three sums from position ``first`` of the block."""
    s0, s1, s2 = sums[0, first], sums[1, first], sums[2, first]
    sums0, sums1, sums2 = sums[0, first + 1 :], sums[1, first + 1 :], sums[2, first + 1 :]
    k = float(first)
    for i in range(x.size):
        value = x[i] - origin
        moment = k * value
        s0 += value
        s1 += moment
        s2 += k * moment
        sums0[i], sums1[i], sums2[i] = s0, s1, s2
        k += 1.0


@kernel
def _fit(
    x: Floats, halves: Halves, weights: Floats, origin: float, first: int, sums: Floats, out: Floats
) -> None:
    """Work run by run of equal half-widths, within which the loop can use vector registers."""
    one, size, longest = np.uint64(1), np.uint64(out.size), weights.shape[0] - 1
    start = np.uint64(0)  # unsigned indices spare the check for negative ones
    while start < size:
        n, stop = longest, size
        if halves.size:
            n, stop = min(halves[start], longest), start + one
            while stop < size and halves[stop] == halves[start]:
                stop += one
        if n < 2:
            for i in range(start, stop):
                out[i] = x[i]
        else:
            a, b = weights[n, 0], weights[n, 1]
            low, high = np.uint64(first - n), np.uint64(first + n + 1)
            for i in range(start, stop):
                k = np.float64(np.int32(first + np.int64(i)))
                s0 = sums[0, high + i] - sums[0, low + i]
                s1 = sums[1, high + i] - sums[1, low + i]
                s2 = sums[2, high + i] - sums[2, low + i]
                out[i] = origin + a * s0 - b * (s2 + k * (k * s0 - 2.0 * s1))
        start = stop


@kernel
def wings(
    chunk: Floats,
    count: int,
    weights: Floats,
    taps: Floats,
    lags: Ints,
    lanes: Floats,
    sums: Floats,
    states: Floats,
    out: Floats,
) -> None:
    """Run the chain of ``wings.function.Wings``, on blocks small enough to stay in the cache.

    Each lane holds ``past`` samples of one signal of the chain, and then a block of new ones.
    ``taps`` are the inner and end weights of the averages of the mains, Wings and the noise.
    """
    past, comb, wing, mains, smoothing, noise = lags[0], lags[1], lags[2], lags[3], lags[4], lags[5]
    depth_wait, level_wait, half = lags[6], lags[7], weights.shape[0] - 1
    fixed, block = np.empty(0, np.int32), lanes.shape[2] - past
    for c in range(chunk.shape[0]):
        lane, state = lanes[c], states[c]
        x, slow, quiet, raw, once, rest = lane[0], lane[1], lane[2], lane[3], lane[4], lane[5]
        for start in range(0, chunk.shape[1], block):
            n, at = min(block, chunk.shape[1] - start), count + start
            end, depth, level = past + n, out[0, c, start : start + n], out[1, c, start : start + n]
            _copy(chunk[c, start : start + n], x[past:])
            new = slow[past:end]
            state[0] = smooth(x[past - 2 * half : end], fixed, weights, at, sums[c], state[0], new)
            _distance(x[past - half :], new, rest[past:end])
            if mains:
                joined = slow[past - mains : end]
                state[1] = average(joined, at, taps[0, 0], taps[0, 1], state[1], quiet[past:end])
            source = quiet if mains else slow
            _slope_product(source[past - comb - 2 * wing :], comb, wing, raw[past:end])
            joined = raw[past - smoothing : end]
            state[2] = average(joined, at, taps[1, 0], taps[1, 1], state[2], once[past:end])
            joined = once[past - smoothing - depth_wait : end - depth_wait]
            state[3] = average(joined, at, taps[1, 0], taps[1, 1], state[3], depth)
            joined = rest[past - noise - level_wait : end - level_wait]
            state[4] = average(joined, at, taps[2, 0], taps[2, 1], state[4], level)
            for k in range(N_LANES):
                _copy(lane[k, n:end], lane[k])


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@kernel
def _distance(a: Floats, b: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = abs(a[i] - b[i])


@kernel
def _slope_product(x: Floats, comb: int, wing: int, out: Floats) -> None:
    """Christov et al. 2017, Eq. 1 and 3. A ``comb`` lag of 0 leaves out the comb."""
    new, old = (0.5, 0.5) if comb else (1.0, 0.0)
    left, centre, right = x[comb:], x[comb + wing :], x[comb + 2 * wing :]
    old_centre, old_right = x[wing:], x[2 * wing :]
    for i in range(out.size):
        rise = new * (centre[i] - left[i]) - old * (old_centre[i] - x[i])
        fall = new * (centre[i] - right[i]) - old * (old_centre[i] - old_right[i])
        out[i] = abs(rise * fall)
