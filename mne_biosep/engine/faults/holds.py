"""Samples that stand still: holds, fills and the amplifier's rails.

A live electrode is noisy, so its signal repeats a value only as often as the converter's step
explains, and visits its highest value no more often than the next one.
"""

import numpy as np

from ..recording import no_spans, runs
from ..types import Floats, Ints, Mask

#: Log-likelihood ratio from which a run of equal samples is no chance: once in 10^10 runs.
UNLIKELY = 23.0
#: Samples on either side of a run that tell how often the signal stands still by itself.
NEIGHBOURS = 32
#: Even a coarse converter's last bit flickers sooner.
FLAT_S = 0.5
# A rail holds this many times the samples of the level below it; a natural tail thins out.
_PILE = 8
# Values closer than this share of the range are one level: files hold single precision.
_RESOLUTION = 1e-6
_NEAR = 0.25  # share of the range in which the next level is sought first, which is quicker
_SHORTEST = 4  # samples in a hold
_STRIDE = 37  # between the changes that show the converter's step


def find_rails(data: Floats) -> Ints:
    """Give the spans at the highest and the lowest value, if samples pile up there."""
    low, high = np.fmin.reduce(data), np.fmax.reduce(data)
    if not high > low:
        return no_spans()
    tolerance, rails = _RESOLUTION * (high - low), [no_spans()]
    sides = (np.greater_equal, np.fmax, high, -tolerance), (np.less_equal, np.fmin, low, tolerance)
    for reaches, outermost, limit, inwards in sides:
        at_limit = reaches(data, limit + inwards)
        if (count := np.count_nonzero(at_limit)) >= _PILE:
            near = data[reaches(data, limit + inwards * _NEAR / _RESOLUTION)]
            near = near if near.size > count else data
            next_level = outermost.reduce(near[~reaches(near, limit + inwards)])
            if count >= _PILE * (np.count_nonzero(reaches(near, next_level + inwards)) - count):
                rails.append(runs(at_limit))
    return np.concatenate(rails)


def find_holds(data: Floats, starts: Ints, sfreq: float) -> Ints:
    """Give the runs of equal samples that are no chance. None reaches across one of ``starts``."""
    equal = data[1:] == data[:-1]
    equal[starts[starts > 0] - 1] = False
    fourth = equal[:-2] & equal[1:-1] & equal[2:]
    if not fourth.any():
        return no_spans()
    spans = runs(fourth) + np.array([0, _SHORTEST - 1])
    is_hold = spans[:, 1] - spans[:, 0] >= FLAT_S * sfreq
    # Most runs are a coarse converter's, and are entered and left by its smallest step.
    some = np.abs(data[1::_STRIDE] - data[:-1:_STRIDE])
    edges = np.abs(data.take(spans - np.array([1, 0]), mode="clip") - data[spans[:, :1]])
    is_plain = edges.max(axis=1) < 1.5 * (some[some > 0].min() if (some > 0).any() else 0)
    doubtful = np.flatnonzero(~is_hold & ~is_plain)
    for batch in np.array_split(doubtful, doubtful.size // 4096 + 1):
        is_hold[batch] = _is_unlikely(data, spans[batch])
    return spans[is_hold]


def _is_unlikely(data: Floats, spans: Ints) -> Mask:
    """Weigh each run against how often the samples around it move by one level at most."""
    away = np.arange(NEIGHBOURS + 2)
    at = np.stack([spans[:, :1] - away, spans[:, 1:] - 1 + away], axis=1)
    changes = np.abs(
        np.diff(np.where((at >= 0) & (at < data.size), data.take(at, mode="clip"), np.nan))
    )
    edges, around = changes[..., 0], changes[..., 1:].reshape(-1, 2 * NEIGHBOURS)
    level = np.fmin.reduce(np.where(around > 0, around, np.inf), axis=1)
    still, seen = (around < 1.5 * level[:, None]).sum(axis=1), (around >= 0).sum(axis=1)
    is_long = (spans[:, 1] - spans[:, 0] - 1) * np.log((seen + 1) / (still + 1)) > UNLIKELY
    is_at_rest = np.fmax.reduce(edges, axis=1) < 1.5 * level  # as a coarse converter comes to
    is_far = np.fmin.reduce(edges, axis=1) > _PILE * np.fmax(np.fmax.reduce(around, axis=1), level)
    return is_far | (is_long & ~is_at_rest)
