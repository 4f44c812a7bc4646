"""What is not signal, told from the past alone: the tests of the offline pass, for a stream.

A jump is marked from its first sample until the signal is back, or for as long as a pulse lasts.
A hold is marked at once if it was reached in a jump, and else when it has become unlikely.
"""

import numpy as np

from ..jit import kernel
from ..types import Floats, Mask
from .holds import FLAT_S, NEIGHBOURS, UNLIKELY
from .jumps import ABRUPT, OUTLYING, PULSE_S

# The state of a channel.
_LAST, _GOOD, _OLD, _OLDER, _MEDIAN, _LEVEL, _STILL, _EQUAL, _HEIGHT, _LEFT, _SINCE = range(11)
_MEDIAN_STEP = 1.1  # the running median moves by this factor with each sample
# Below this rate a QRS complex starts as abruptly as a pulse, and its end is not yet there to tell.
_SWELL_HZ = 500.0


class FaultTracker:
    """Marks the faults in chunks of shape (n_channels, n_times), however they are cut.

    With ``gaps_only``, nothing but NaN is marked.
    """

    def __init__(self, n_channels: int, sfreq: float, *, gaps_only: bool = False) -> None:
        self._sfreq, self._gaps_only = float(sfreq), gaps_only
        self._state = np.zeros((n_channels, _SINCE + 1))
        self._state[:, _LAST], self._state[:, _STILL] = np.nan, 1.0
        self._state[:, [_OLD, _OLDER, _MEDIAN, _LEVEL, _SINCE]] = np.inf

    def push(self, chunk: Floats) -> tuple[Floats, Mask]:
        """Give a copy that holds the last good value through each fault, and which are good."""
        held, valid = np.empty(chunk.shape), np.empty(chunk.shape, bool)
        _track(chunk, self._sfreq, self._gaps_only, self._state, held, valid)
        return held, valid

    def recent(self) -> Mask:
        """Mark the channels that had a fault within the last second."""
        return self._state[:, _SINCE] < self._sfreq


@kernel
def _track(
    chunk: Floats, sfreq: float, gaps_only: bool, states: Floats, held: Floats, valid: Mask
) -> None:
    width, outlying = np.floor(PULSE_S * sfreq + 1e-6), OUTLYING * (1 + (_SWELL_HZ / sfreq) ** 2)
    for row in range(chunk.shape[0]):
        s = states[row]
        for i in range(chunk.shape[1]):
            value = chunk[row, i]
            change, is_good = abs(value - s[_LAST]), not np.isnan(value)
            if gaps_only or np.isnan(change):
                s[_EQUAL] = s[_LEFT] = 0.0
            elif change == 0:
                s[_EQUAL] += 1
                s[_LEFT] -= 1
                is_good = s[_SINCE] > 0 and s[_EQUAL] < FLAT_S * sfreq
                if is_good and s[_EQUAL] >= 3 and s[_OLD] > 1.5 * s[_LEVEL]:
                    is_good = -s[_EQUAL] * np.log(s[_STILL] + 1 / NEIGHBOURS) < UNLIKELY
            else:
                away = abs(value - s[_GOOD])
                is_abrupt = (change > ABRUPT * s[_OLD]) & (change > ABRUPT * s[_OLDER])
                if s[_LEFT] > 0:
                    s[_HEIGHT], s[_LEFT] = max(away, s[_HEIGHT]), s[_LEFT] - 1
                    is_good = ABRUPT * away < s[_HEIGHT]
                    if s[_LEFT] <= 0 and not is_good:  # a step, or the signal itself has grown
                        s[_OLD], is_good = s[_HEIGHT], True
                elif is_abrupt & (change > outlying * s[_MEDIAN]) & (s[_SINCE] > 0):
                    s[_HEIGHT], s[_LEFT], is_good = away, width, False
                if is_good:
                    s[_LEFT] = 0.0
                if is_good and s[_SINCE] > 0:  # the change is the signal's own
                    s[_OLD], s[_OLDER] = change, s[_OLD]
                    s[_MEDIAN] *= _MEDIAN_STEP if change > s[_MEDIAN] else 1 / _MEDIAN_STEP
                    s[_MEDIAN] = change if s[_MEDIAN] == np.inf else s[_MEDIAN]
                    s[_LEVEL] = min(change, s[_LEVEL])
                    share = (s[_EQUAL] + 1) / (s[_EQUAL] + NEIGHBOURS)
                    still = (s[_EQUAL] + (change < 1.5 * s[_LEVEL])) / (s[_EQUAL] + 1)
                    s[_STILL] += share * (still - s[_STILL])
                s[_EQUAL] = 0.0
            s[_LAST], s[_SINCE] = value, s[_SINCE] + 1 if is_good else 0.0
            s[_GOOD] = value if is_good else s[_GOOD]
            held[row, i], valid[row, i] = s[_GOOD], is_good
