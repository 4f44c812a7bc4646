"""Tell whether the odd waves between the beats are the heart's own, by what they do to its rhythm.

An ectopic beat comes early and is followed by a pause. An evoked response or a jolt falls at any
moment, and the next beat comes on time. Neither can be told while it goes out, so a stream treats
each odd wave as the last few have turned out to be, and leaves it in while it does not know.
"""

from collections import deque

import numpy as np
from scipy import ndimage

from .acquisition import qrs_band
from .ring_buffer import RingBuffer
from .stft import BeatSTFT
from .tracker import Beat, Tracker

_CLEAR_OF_QRS_S = 0.12
_LEAST_HEIGHT = 0.35  # of the usual QRS's
_PEAK = 7.0  # times the median of the band, which noise does not reach
_SMOOTH_S = 0.004  # a Gaussian this wide leaves most of a QRS, and little of a burst of muscle
_FAST_SHARE = 0.6
_EARLY, _ON_TIME, _PAUSE = 0.88, 1.15, 1.35  # usual intervals after a beat
_CONVINCED, _MOST = 1, 5  # waves by which one explanation leads


class EctopyMonitor:
    """Looks at the time between each two beats that are sure, or in EMG likely.

    Attributes
    ----------
    waves : deque of (float, float, float)
        For the last odd waves that may be beats: the time, and that of the beats around it.
    """

    def __init__(self, stft: BeatSTFT, tracker: Tracker) -> None:
        self._stft, self._tracker, self._balance = stft, tracker, 0
        self._last: list[Beat] = []
        self.waves = deque[tuple[float, float, float]](maxlen=12)

    @property
    def is_ectopic(self) -> bool:
        """Whether odd waves have been beats."""
        return self._balance >= _CONVINCED

    @property
    def is_foreign(self) -> bool:
        """Whether they have been something else."""
        return self._balance < 0

    def observe(self, ring: RingBuffer, beat: Beat, vouched: bool) -> bool:
        """Take the next such beat, and say if ``waves`` has grown.

        If ``vouched``, the row is an ECG lead, whose odd waves are all taken for beats.
        """
        earlier, self._last = self._last, [*self._last[-1:], beat]
        usual = self._tracker.rhythm.usual * self._tracker.lag
        if not earlier or beat.time - earlier[-1].time > 3.5 * usual:
            return False
        before = earlier[-1].time
        if len(earlier) > 1 and beat.time - earlier[0].time < _ON_TIME * usual:
            self._vote(-1)  # it looked like a beat, but the rhythm took no notice
        elif len(earlier) > 1 and earlier[-1].beat_class.count < beat.beat_class.count:
            # An ectopic beat with a class of its own leaves no odd wave, but is evidence too.
            since, span = before - earlier[0].time, beat.time - earlier[0].time
            self._vote(int(since < _EARLY * usual and span > _PAUSE * usual))
        time = self._odd_wave(ring, earlier[-1], beat)
        if time is None:
            return False
        if beat.time - before < _ON_TIME * usual and not vouched:
            self._vote(-1)
        elif vouched or (time - before < _EARLY * usual and beat.time - before > _PAUSE * usual):
            self._vote(1)
            self.waves.append((time, before, beat.time))
            return True
        return False

    def _vote(self, vote: int) -> None:
        self._balance = min(max(self._balance + vote, -_MOST), _MOST)

    def _odd_wave(self, ring: RingBuffer, first: Beat, second: Beat) -> float | None:
        """Give the time of the largest wave between two beats, if it could be a QRS."""
        stft, row, margin = (
            self._stft,
            self._tracker.matched[-1:],
            self._stft.count(_CLEAR_OF_QRS_S),
        )
        start, stop = round(first.time), round(second.time)
        if stop - start <= 2 * margin:
            return None
        rest = ring.read(start, stop, row)
        self._tracker.subtract(rest, start, [first, second], row)
        band = abs(qrs_band(rest[0], stft))
        at = margin + int(band[margin:-margin].argmax())
        height = abs(qrs_band(second.cycles[row[0], stft.qrs], stft)).max()
        if band[at] <= max(_LEAST_HEIGHT * height, _PEAK * np.median(band)):
            return None
        wave = rest[0, at - margin // 2 : at + margin // 2]
        slow = ndimage.gaussian_filter1d(wave, _SMOOTH_S * stft.rate, mode="nearest")
        if np.var(wave - slow) > _FAST_SHARE * np.var(slow):
            return None
        power = band[at - margin : at + margin] ** 4
        return start + at - margin + float(np.arange(power.size) @ power / power.sum())
