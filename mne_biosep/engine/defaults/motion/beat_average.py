"""Each beat as the weighted mean of the nearest beats that look like it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, sparse
from scipy.ndimage import uniform_filter1d

from ...dsp.bands import Signal
from ...types import Floats, Ints, Mask
from .resampling import NODES, shift_rows

TINY = 1e-60
#: Nothing of a heart lies below this, and the average leaves it out.
SLOWEST_HZ = 0.3

_BEFORE_S, _AFTER_S = 0.28, 0.72  # a beat, from the start of its P wave to the end of its U wave
_BEFORE_SHARE = 0.38  # of a short RR interval belongs to the later beat
_FADE_S = 0.06
_QRS_HALF_S = 0.1
_QRS_ABOVE_HZ = 3.0  # a wide ectopic QRS reaches down to here, and most motion lies below
_SHAPE_SPREAD = 0.03  # squared distance of like beats over their energies
_RR_SPREAD = 0.16  # of the logarithm of their RR intervals
_SEARCHED = 128  # beats on each side, in which a rare shape looks for its like
_UNLIKE = 0.02
# Motion falls by some 6 dB an octave above this, so the slope's errors are nearly independent.
_WHITE_ABOVE_HZ = 0.8
_LOCAL_S = 0.2
_QUIET = 0.4  # of the median power of the errors: a quieter moment counts no more


@dataclass(frozen=True, eq=False)
class Shapes:
    """The QRS complexes of one channel, shape (n_beats, n_lags), and the noise's energy in each."""

    complexes: Floats
    noise: Floats

    @property
    def energy(self) -> Floats:
        """One per beat."""
        return np.vecdot(self.complexes, self.complexes)

    @property
    def prominence(self) -> float:
        """The usual power at the beats over that between them, 1 if the beats are not these."""
        return float(np.median(self.energy) / (np.median(self.noise) + TINY))


class BeatWindows:
    """Cuts signals of one rate and length into beats, and puts the beats together again."""

    def __init__(self, beats: Floats, sfreq: float, n_times: int) -> None:
        self.beats, self._sfreq, self._n_times = beats, sfreq, n_times
        fade = _FADE_S * sfreq
        self._lags = np.arange(-round(_BEFORE_S * sfreq + fade), round(_AFTER_S * sfreq + fade))
        self._whole = np.floor(beats).astype(np.int64)
        gaps = np.diff(beats, prepend=-np.inf, append=np.inf)
        before = np.minimum(_BEFORE_S * sfreq, _BEFORE_SHARE * gaps)
        after = np.minimum(gaps[1:] - before[1:], _AFTER_S * sfreq)
        self._log_rr = np.log(np.where(np.isinf(gaps), np.median(gaps[1:-1]), gaps))[:-1]
        lags = self._lags - (beats - self._whole)[:, None]
        inside = np.minimum(lags + before[:-1, None], after[:, None] - lags)
        self._shares = np.clip(inside / fade + 0.5, 0, 1).astype(np.float32)

    def shapes(self, channel: Signal) -> Shapes:
        """Give what tells the beats of a channel apart."""
        fast = self._cut(channel.data - channel.lowpass(_QRS_ABOVE_HZ).data).astype(float)
        is_qrs = abs(self._lags) <= _QRS_HALF_S * self._sfreq
        around = self._shares * (~is_qrs & (self._lags <= -self._lags[0]))
        noise = np.vecdot(fast * around, fast) / (around.sum(axis=1) + TINY)
        return Shapes(fast[:, is_qrs], noise * is_qrs.sum())

    def neighbours(
        self, shapes: Sequence[Shapes], count: float, most_unlike: float
    ) -> sparse.csr_array:
        """Weigh, for each beat, about ``count`` like beats on each side.

        Two beats are alike if noise explains their distance, as long as its square is within
        ``most_unlike`` of their energies. Of several leads, the clearest count most.
        """
        usual = [np.median(one.noise + _SHAPE_SPREAD * one.energy) + TINY for one in shapes]
        gains = [
            np.median(one.energy) / spread**2 for one, spread in zip(shapes, usual, strict=True)
        ]
        rows = np.hstack([g**0.5 * one.complexes for g, one in zip(gains, shapes, strict=True)])
        rows = rows.astype(np.float32)
        energy = np.vecdot(rows, rows)
        noise = sum(g * one.noise for g, one in zip(gains, shapes, strict=True))
        spread = np.minimum(noise + _SHAPE_SPREAD * energy, most_unlike * energy) + 1e-20
        spread, log_rr = spread.astype(np.float32), (self._log_rr / _RR_SPREAD).astype(np.float32)
        parts = []
        for start in range(0, len(rows), _SEARCHED):
            own = slice(start, start + _SEARCHED)
            near = slice(max(start - _SEARCHED, 0), start + 2 * _SEARCHED)
            apart = np.arange(len(rows))[near] - np.arange(len(rows))[own, None]
            distance = energy[own, None] + energy[near] - 2 * rows[own] @ rows[near].T
            distance = np.minimum(distance / (spread[own, None] + spread[near]), 4) ** 2
            like = np.exp(-distance - np.minimum((log_rr[own, None] - log_rr[near]) ** 2 / 2, 16))
            like[apart == 0] = 1
            # Counting like beats, not seconds, lets a common shape follow change.
            passed = np.cumsum(like, axis=1) - like / 2
            like *= np.maximum(1 - ((passed - passed[apart == 0][:, None]) / count) ** 2, 0)
            row, column = np.nonzero(like > _UNLIKE)
            parts.append((like[row, column], row + start, column + near.start))
        weights, row, column = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((weights, (row, column)), shape=(len(rows), len(rows)))

    def average(self, channel: Signal, trusted: Mask, neighbours: sparse.csr_array) -> Floats:
        """Give the heart's part of a channel, in a mean in which quiet moments count most."""
        channel = replace(channel, data=channel.data - channel.baseline(SLOWEST_HZ))
        pole = np.exp(-2 * np.pi * _WHITE_ABOVE_HZ / self._sfreq)
        slope = np.zeros(self._n_times)
        inside = np.zeros(self._n_times, bool)
        for start, stop in channel.pieces.tolist():
            piece = channel.data[start:stop]
            slope[start:stop] = piece - pole * np.r_[piece[:1], piece[:-1]]
            inside[start:stop] = True
        slopes = self._cut(slope)

        def mean(weights: Floats) -> Floats:
            rows = self._rows(weights, 0, 0) * self._shares
            return self._join((neighbours @ (rows * slopes)) / (neighbours @ rows + 1e-30))

        counted = np.where(trusted, 1, 1e-6) * inside
        width = round(_LOCAL_S * self._sfreq) | 1
        error = uniform_filter1d(uniform_filter1d((slope - mean(counted)) ** 2, width), width)
        usual = np.median(error[inside][:: width // 2]) + TINY
        slope = mean(counted / (np.maximum(error, 0) / usual + _QUIET))
        heart = np.zeros(self._n_times)
        for start, stop in channel.pieces.tolist():
            heart[start:stop] = signal.lfilter([1], [1, -pole], slope[start:stop])
        return heart - replace(channel, data=heart).baseline(SLOWEST_HZ)

    def height(self, heart: Floats) -> float:
        """Give the usual height of the QRS, from trough to peak."""
        is_qrs = abs(self._lags) <= _QRS_HALF_S * self._sfreq
        return float(np.median(np.ptp(self._rows(heart, 0, 0)[:, is_qrs], axis=1)))

    def _rows(self, values: Floats, before: int, after: int) -> Floats:
        margin = self._lags.size
        padded = np.pad(values.astype(np.float32), margin)
        windows = sliding_window_view(padded, self._lags.size + before + after)
        return windows[self._whole + self._lags[0] - before + margin]

    def _cut(self, values: Floats) -> Floats:
        return shift_rows(self._rows(values, -NODES[0], NODES[-1]), self.beats - self._whole)

    def _join(self, rows: Floats) -> Floats:
        padded = np.pad(rows, ((0, 0), (1 - NODES[0], NODES[-1] - 1)), "edge")
        rows = shift_rows(padded, 1 + self._whole - self.beats) * self._shares
        margin = self._lags.size
        at: Ints = self._whole[:, None] + self._lags + margin
        sums: Any = np.bincount(at.ravel(), rows.ravel(), self._n_times + margin)
        return sums[margin : margin + self._n_times]
