"""Samples that move faster than a body can: stimulus pulses, and steps of the baseline.

Tissue is a low-pass filter, so even a motor unit potential or a QRS complex swells and fades over
several samples. An electrical artefact is there from one sample to the next.
"""

import numpy as np

from ..jit import kernel
from ..types import Floats, Ints

#: The longest pulse. Stimulators give 2 ms at most, and the amplifier's filter widens that.
PULSE_S = 0.004
#: A jump is this many times the two changes before and after it,
ABRUPT = 6.0
#: and this many times the median change around it.
OUTLYING = 25.0
_NEIGHBOURS = 16  # changes on either side for that median
_RISEN = 0.8  # share of its height that a jump has covered in two samples


def find_jumps(data: Floats, pieces: Ints, sfreq: float, lasting: int) -> tuple[Ints, Ints]:
    """Give the spans of the pulses, and of the steps, whose new level lasts so many samples."""
    found = np.empty((data.size // 3 + 1, 3), np.int64)
    found = found[: _scan(data, pieces, int(PULSE_S * sfreq + 1e-6), lasting, found)]
    return found[found[:, 2] == 0, :2], found[found[:, 2] == 1, :2]


@kernel
def _scan(data: Floats, pieces: Ints, width: int, lasting: int, found: Ints) -> int:
    """Fill ``found`` with the start and stop of each jump and a 1 for a step; give their number."""
    count = 0
    for piece in range(pieces.shape[0]):
        first, last = pieces[piece, 0], pieces[piece, 1]
        older, old, free = np.inf, np.inf, 0  # the last two changes: a repeated sample is none
        for i in range(first + 1, last - 2):
            change = abs(data[np.uint64(i)] - data[np.uint64(i - 1)])
            if (change > ABRUPT * old) & (change > ABRUPT * older) and i >= free:
                stop, peak, is_back = _extent(data, i, last, width)
                if stop and _is_outlying(data, i, stop, first, last, peak):
                    stays = not is_back
                    for j in range(stop, last):
                        if not stays or j == stop + lasting:
                            break
                        stays = abs(data[j] - data[stop]) < abs(data[j] - data[i - 1])
                    found[count, 0], found[count, 1], found[count, 2] = i, stop, stays
                    count, free = count + 1, stop + 2
            older, old = old if change > 0 else older, change if change > 0 else old
    return count


@kernel
def _extent(x: Floats, start: int, last: int, width: int) -> tuple[int, float, bool]:
    """Give where a jump has come to rest (0 if it is none), its peak change, and if it is back."""
    onset = abs(x[start] - x[start - 1])
    rise = onset + abs(x[start + 1] - x[start])  # it may begin between two samples
    stop, stop_peak, peak, height = 0, 0.0, 0.0, 0.0
    for i in range(start, start + width + 1):
        change, away = abs(x[i] - x[i - 1]), abs(x[i] - x[start - 1])
        peak, height = change if change > peak else peak, away if away > height else height
        if i == last - 2 or peak > ABRUPT * onset or _RISEN * height > rise:
            return stop, stop_peak, False
        seen, j = 0, i + 1
        while seen < 2 and j < last and ABRUPT * abs(x[j] - x[j - 1]) <= peak:
            seen, j = seen + (x[j] != x[j - 1]), j + 1
        if seen == 2 or j == last:
            if 2 * away < height:
                return i, peak, True
            if peak > stop_peak:
                stop, stop_peak = i + (i == start), peak
    return stop, stop_peak, False


@kernel
def _is_outlying(x: Floats, start: int, stop: int, first: int, last: int, peak: float) -> bool:
    """Tell whether most changes on either side of a jump are far below its peak."""
    votes = 0
    for side in range(2):
        i, seen = (stop + 1 if side else start - 1), 0
        while seen < _NEIGHBOURS and first < i < last:
            change = abs(x[i] - x[i - 1])
            if change > 0:
                votes, seen = votes + (1 if OUTLYING * change < peak else -1), seen + 1
            i += 2 * side - 1
    return votes > 0
