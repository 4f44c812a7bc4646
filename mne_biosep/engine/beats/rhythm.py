"""The heart's rhythm: the likeliest train among candidates, and how other events relate to it."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..jit import kernel
from ..types import Floats, Ints
from .filter_bank import Clock, FilteredSignal

# Costs are negative log probabilities of a beat falling at one given moment.
_ON_TIME = 2.0  # at the usual interval
_OUT_OF_TURN = 5.0  # premature or late
_ON_T_WAVE = 9.0  # before the last beat has ended
_AFTER_GAP = 7.0  # after more than the longest interval
_SINUS_SPREAD = 0.1  # relative change of the interval with breathing
_PREMATURE = 0.8  # of the shortest regular interval: the heart is refractory before that
_VULNERABLE = 0.4  # of the usual interval: the T wave lasts until then
_USUAL_BEATS = 9
_REFRACTORY_S = 0.2  # on each side of a beat
_PAUSE = (1.15, 1.5)  # usual intervals between the beats around an ectopic one: at least, mostly
_INTERPOLATED = 0.1  # share of the ectopic beats that leave the rhythm as it is
_UNEXPLAINED = 0.04  # share of the intervals that are long for another reason
_COUPLING_S = 0.04  # spread of an ectopic beat's delay after the beat before it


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
        usual = np.interp(times, middles, usual_intervals(lengths))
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


def usual_intervals(lengths: Floats) -> Floats:
    """Give the running median of some intervals."""
    return ndimage.median_filter(lengths, _USUAL_BEATS, mode="mirror")


def pause_ratios(events: Floats, beats: Floats, others: Floats, second: float) -> Floats:
    """Weigh, for each event, an ectopic beat against a wave that ignores the rhythm of ``beats``.

    An ectopic beat avoids the refractory times and lengthens the interval that holds it. A wave
    falls anywhere. Intervals that hold one of ``others`` do not count as usual. ``second`` is one
    second of a human heart, in samples. Gives log likelihood ratios.
    """
    if beats.size < 3:
        return np.zeros(events.size)
    lengths, middles = np.log(np.diff(beats)), (beats[1:] + beats[:-1]) / 2
    plain = np.diff(np.searchsorted(np.sort(others), beats)) == 0
    plain |= plain.sum() < _USUAL_BEATS
    usual = usual_intervals(lengths[plain])
    spread = max(1.5 * np.median(np.abs(lengths[plain] - usual)), _SINUS_SPREAD / 2)
    after = np.searchsorted(beats, events).clip(1, beats.size - 1)
    longer = lengths[after - 1] - np.interp(events, middles[plain], usual)
    by_chance = np.exp(-(np.maximum(longer / spread, 0) ** 2) / 2) + _UNEXPLAINED
    ratios = _INTERPOLATED + np.interp(longer, np.log(_PAUSE), (0, 1)) / by_chance
    nearest = np.minimum(events - beats[after - 1], beats[after] - events)
    ratios[nearest < 0] = 1  # before the first beat or after the last
    return np.log(ratios * np.where(np.abs(nearest) < _REFRACTORY_S * second, _UNEXPLAINED, 1))


def coupling_ratio(events: Floats, triggers: Floats, second: float) -> float:
    """Weigh a fixed delay of ``events`` after ``triggers`` against chance, as a log ratio."""
    before = np.searchsorted(triggers, events + _COUPLING_S * second) - 1
    delays = (events - triggers[before])[before >= 0] if triggers.size > 2 else events[:0]
    if not delays.size:
        return 0.0
    spread = _COUPLING_S * second
    intervals = np.diff(triggers)
    chance = np.mean(intervals > np.median(delays) - spread) / intervals.mean() + 1e-9
    fixed = (
        np.exp(-(((delays - np.median(delays)) / spread) ** 2) / 2) / spread / (2 * np.pi) ** 0.5
    )
    # Evenly spaced trains drift apart slowly, so that many events say no more than some.
    ratios = np.log(_INTERPOLATED + fixed / chance)
    return float(ratios.mean() * min(delays.size - 1, _USUAL_BEATS))


def coverage(times: Floats, filtered: Sequence[FilteredSignal], clock: Clock) -> float:
    """Give the share of the trusted time that lies within a heart's interval of a beat."""
    best = max(filtered, key=lambda one: one.trusted.sum())
    _, lengths = intervals(times, best.pieces)
    usual = min(np.median(lengths), clock.rr[1]) if lengths.size else clock.rr[1] / 2
    near = np.zeros(best.trusted.size, bool)
    near[(times / best.block).astype(int).clip(0, near.size - 1)] = True
    near = ndimage.maximum_filter1d(near, max(1, round(1.2 * usual / best.block)))
    return float(best.trusted @ near / max(best.trusted.sum(), 1))


def distances(times: Floats, others: Floats) -> Floats:
    """Give how far each time lies from the nearest of ``others``, which ascend."""
    padded = np.r_[-np.inf, others, np.inf]
    after = np.searchsorted(padded, times)
    return np.minimum(times - padded[after - 1], padded[after] - times)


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
