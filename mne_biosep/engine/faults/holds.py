"""Samples that stand still: holds, fills and the amplifier's rails.

A live electrode is noisy, so its signal repeats a value only as often as the converter's step
explains, and visits its highest value no more often than the next one.
"""

import numpy as np

from ..jit import kernel
from ..recording import no_spans, runs
from ..types import Floats, Ints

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


def find_holds(data: Floats, pieces: Ints, sfreq: float) -> tuple[Ints, Ints]:
    """Give the spans at a rail, and the other runs of equal samples that are no chance."""
    spans, limits = np.empty((data.size // 4 + 1, 2), np.int64), np.array([np.inf, -np.inf])
    holds = spans[: _scan(data, pieces, FLAT_S * sfreq, spans, limits)].copy()
    tolerance = _RESOLUTION * (limits[1] - limits[0])
    if not tolerance > 0:
        return no_spans(), holds
    rails = [
        runs(np.abs(data - limit) <= tolerance)
        for limit in limits
        if _is_piled(data, limit, tolerance, pieces)
    ]
    return np.concatenate([no_spans(), *rails]), holds


@kernel
def _scan(data: Floats, pieces: Ints, flat: float, spans: Ints, limits: Floats) -> int:
    """Fill ``spans`` with the holds and give their number; ``limits`` become the extremes."""
    count, low, high = 0, limits[0], limits[1]
    for piece in range(pieces.shape[0]):
        first, last, equal = pieces[piece, 0], pieces[piece, 1], 0
        before = np.nan
        for i in range(first, last + 1):
            value = data[np.uint64(i)] if i < last else np.nan
            low, high = value if value < low else low, value if value > high else high
            if (equal >= 3) & (value != before):
                start = i - equal - 1
                if equal >= flat - 1 or _is_unlikely(data, start, i, first, last):
                    spans[count, 0], spans[count, 1] = start, i
                    count += 1
            equal, before = (equal + 1) * (value == before), value
    limits[0], limits[1] = low, high
    return count


@kernel
def _is_unlikely(data: Floats, start: int, stop: int, first: int, last: int) -> bool:
    """Weigh a run against how often the samples around it move by one level at most."""
    begin, end = max(start - NEIGHBOURS, first + 1), min(stop + NEIGHBOURS + 1, last)
    level, inner, outer = np.inf, np.inf, 0.0
    widest = 0.0
    for i in range(begin, end):
        step = abs(data[i] - data[i - 1])
        if i in (start, stop):
            inner, widest = min(inner, step), max(widest, step)
        elif step > 0:
            level, outer = min(level, step), max(outer, step)
    if inner < np.inf and inner > _PILE * outer > 0:  # it lies far from all that is around it
        return True
    if 0 < widest < 1.5 * level < np.inf:  # a coarse converter has come to rest
        return False
    still, n_steps = 1.0, 1.0
    for i in range(begin, end):
        if i < start or i > stop:
            still += abs(data[i] - data[i - 1]) < 1.5 * level
            n_steps += 1
    return (stop - start - 1) * np.log(n_steps / still) > UNLIKELY


@kernel
def _is_piled(data: Floats, limit: float, tolerance: float, pieces: Ints) -> bool:
    """Tell whether far more samples lie at ``limit`` than at the level next to it."""
    at_limit, at_next, nearest = 0, 0, np.inf
    for piece in range(pieces.shape[0]):
        for value in data[pieces[piece, 0] : pieces[piece, 1]]:
            away = abs(value - limit)
            if away <= nearest + tolerance:
                if away <= tolerance:
                    at_limit += 1
                elif away < nearest - tolerance:
                    nearest, at_next = away, 1
                else:
                    at_next += 1
    return at_limit >= _PILE * at_next > 0
