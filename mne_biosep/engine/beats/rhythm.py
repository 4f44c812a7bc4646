"""Choose the likeliest train of beats among candidates, by dynamic programming."""

import numpy as np
from scipy import ndimage

from ..jit import kernel
from ..types import Floats, Ints

# Costs are negative log probabilities of a beat falling at one given moment.
_ON_TIME = 2.0  # at the usual interval
_OUT_OF_TURN = 5.0  # premature or late
_ON_T_WAVE = 9.0  # before the last beat has ended
_AFTER_GAP = 7.0  # after more than the longest interval
_SINUS_SPREAD = 0.1  # relative change of the interval with breathing
_PREMATURE = 0.8  # of the shortest regular interval: the heart is refractory before that
_VULNERABLE = 0.4  # of the usual interval: the T wave lasts until then
_USUAL_BEATS = 9


def choose(
    times: Floats, scores: Floats, pieces: Ints, rr: tuple[float, float], earlier: Floats
) -> Ints:
    """Give the indices of the best train of candidates.

    ``scores`` are log likelihood ratios and ``rr`` the shortest and longest interval. The usual
    interval at each moment is taken from ``earlier``, a first guess that may be empty.
    """
    usual = np.zeros(times.size)
    middles, lengths = intervals(earlier, pieces)
    if lengths.size > 2:
        lengths = ndimage.median_filter(lengths, _USUAL_BEATS, mode="mirror")
        usual = np.interp(times, middles, lengths)
    starts = pieces[np.maximum(np.searchsorted(pieces[:, 0], times, "right") - 1, 0), 0]
    totals, previous = np.zeros(times.size), np.zeros(times.size, np.int64)
    last = _link(times, scores, usual, starts * 1.0, _PREMATURE * rr[0], rr[1], totals, previous)
    train = []
    while last >= 0:
        train.append(last)
        last = previous[last]
    return np.array(train[::-1], np.int64)


def intervals(beats: Floats, pieces: Ints) -> tuple[Floats, Floats]:
    """Give the middle and the length of each interval that lies within one piece."""
    within = np.diff(np.searchsorted(pieces[:, 0], beats, "right")) == 0
    return ((beats[1:] + beats[:-1]) / 2)[within], np.diff(beats)[within]


@kernel
def interval_cost(ratio: float, spread: float) -> float:
    """Give the cost of an interval ``ratio`` times the usual: the prior, offline and live.

    ``spread`` is the relative change of the regular intervals.
    """
    if ratio < _VULNERABLE:
        return _ON_T_WAVE
    change = (ratio - 1) / spread
    return float(min(_ON_TIME + np.log(spread / _SINUS_SPREAD) + change * change / 2, _OUT_OF_TURN))


@kernel
def interval_costs(ratios: Floats, spread: float) -> Floats:
    """Give :func:`interval_cost` for each ratio."""
    costs = ratios.copy()
    for index in range(ratios.size):
        costs[index] = interval_cost(ratios[index], spread)
    return costs


@kernel
def _link(
    times: Floats,
    scores: Floats,
    usual: Floats,
    starts: Floats,
    shortest: float,
    longest: float,
    totals: Floats,
    previous: Ints,
) -> int:
    """Fill in the best total and the beat before each candidate; give the end of the best train."""
    oldest, settled, settled_total, last, last_total = 0, -1, 0.0, -1, 0.0
    for now in range(times.size):
        while times[oldest] < max(times[now] - 1.1 * longest, starts[now]) and oldest < now:
            if totals[oldest] > settled_total:
                settled, settled_total = oldest, totals[oldest]
            oldest += 1
        opening = times[now] - starts[now] < (usual[now] if usual[now] > 0 else longest)
        best = settled_total - ((_ON_TIME + _OUT_OF_TURN) / 2 if opening else _AFTER_GAP)
        previous[now] = settled
        for before in range(oldest, now):
            interval = times[now] - times[before]
            if interval < shortest:
                break
            cost = (_ON_TIME + _OUT_OF_TURN) / 2
            if usual[now] > 0:
                cost = interval_cost(interval / usual[now], _SINUS_SPREAD)
            if totals[before] - cost > best:
                best, previous[now] = totals[before] - cost, before
        totals[now] = best + scores[now]
        if totals[now] > last_total:
            last, last_total = now, totals[now]
    return last
