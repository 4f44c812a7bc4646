"""The typical lowest and highest value of a signal around each moment.

The papers take the extremes of Wings over the whole record, where one artefact spoils them all.
Here they are the medians of the extremes of a few neighbouring frames.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...types import Floats, Mask

FRAME_S = 2.0  # holds a beat at any heart rate from 30 a minute
N_FRAMES = 5  # two may be spoilt, and a change of amplitude is followed within three


class Extremes(NamedTuple):
    """Lowest and highest values that hold for ``frame`` samples each."""

    values: Floats  # shape (2, n_channels, n_frames)
    frame: int


def frame_extremes(x: Floats, trusted: Mask, sfreq: float) -> Floats:
    """Give the lowest and highest trusted value of each frame, shape (2, n_frames).

    They are NaN for a frame that is flat, or has fewer than half as many trusted samples as the
    fullest.
    """
    frame = round(FRAME_S * sfreq)
    starts = np.arange(0, x.size, frame)
    if trusted.all():
        counts = np.diff(starts, append=x.size)
    else:
        x, counts = np.where(trusted, x, np.nan), np.add.reduceat(trusted, starts, dtype=np.int64)
    extremes = np.array([np.fmin.reduceat(x, starts), np.fmax.reduceat(x, starts)])
    extremes[:, (2 * counts < counts.max()) | (extremes[0] == extremes[1])] = np.nan
    return extremes


def centred_extremes(x: Floats, trusted: Mask, sfreq: float) -> Extremes:
    """Give the typical extremes around each frame of one channel."""
    extremes, frame = frame_extremes(x, trusted, sfreq), round(FRAME_S * sfreq)
    usable = np.flatnonzero(~np.isnan(extremes[0]))
    if not usable.size:
        return Extremes(np.zeros((2, 1, 1)), x.size)
    width = min(N_FRAMES, usable.size)
    medians = np.median(sliding_window_view(extremes[:, usable], width, axis=1), axis=2)
    nearest = np.searchsorted(usable, np.arange(extremes.shape[1])) - width // 2
    typical = medians[:, None, np.clip(nearest, 0, medians.shape[1] - 1)]
    return Extremes(np.ascontiguousarray(typical), frame)


class RunningExtremes:
    """The same from the frames that are past; until there is one, the extremes so far."""

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._frame = round(FRAME_S * sfreq)
        self._phase = 0
        self._current = np.full((2, n_channels, 1), np.nan)
        self._past = np.full((2, n_channels, N_FRAMES), np.nan)
        self._typical = self._current.copy()

    def push(self, chunk: Floats) -> Extremes:
        """Give the extremes at each sample."""
        out = np.empty((2, *chunk.shape))
        start = 0
        while start < chunk.shape[1]:
            stop = min(chunk.shape[1], start + self._frame - self._phase)
            so_far = out[:, :, start:stop]
            for side, extreme in enumerate((np.fmin, np.fmax)):
                extreme(
                    self._current[side], extreme.accumulate(chunk[:, start:stop], 1), so_far[side]
                )
            self._current = so_far[:, :, -1:].copy()
            np.copyto(so_far, self._typical, where=~np.isnan(self._typical))
            self._phase = (self._phase + stop - start) % self._frame
            if self._phase == 0:
                self._close_frame()
            start = stop
        return Extremes(out, 1)

    def _close_frame(self) -> None:
        rows = np.flatnonzero(self._current[0] < self._current[1])
        self._past[:, rows] = np.concatenate([self._past[:, rows, 1:], self._current[:, rows]], 2)
        if rows.size:
            self._typical[:, rows] = np.nanmedian(self._past[:, rows], axis=2, keepdims=True)
        self._current[:] = np.nan
