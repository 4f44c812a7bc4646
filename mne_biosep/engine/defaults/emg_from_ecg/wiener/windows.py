"""Windows around the beats: cut out between samples, weighted, and put back."""

import numpy as np

from ....types import Floats, Singles
from . import fir

_BEFORE_S, _AFTER_S = 0.3, 0.56  # from the start of a late P wave to the end of a long T wave
_BEFORE_SHARE = 0.38  # of a short RR interval belongs to the later beat
_FADE_S = 0.06
_QRS_S = (-0.08, 0.11)


class Windows:
    """The windows of all beats of one lead, at ``per_frame`` samples to a frame.

    ``frames`` holds the time of each beat, or NaN where this lead does not have it.

    Attributes
    ----------
    lags_s : ndarray, shape (n_lags,)
    waves : ndarray, shape (3, n_lags)
        The shares of the P wave, the QRS and the T wave in a window.
    present : ndarray of bool, shape (n_beats,)
    """

    def __init__(self, frames: Floats, frame_hz: float, per_frame: int) -> None:
        rate_hz, present = frame_hz * per_frame, ~np.isnan(frames)
        first = -round((_BEFORE_S + _FADE_S / 2) * frame_hz) * per_frame
        lags = np.arange(first, round((_AFTER_S + _FADE_S / 2) * frame_hz) * per_frame)
        self.lags_s = (lags / rate_hz).astype(np.float32)
        past_p, past_qrs = (rise(self.lags_s - edge) for edge in _QRS_S)
        self.waves = np.array([1 - past_p, past_p - past_qrs, past_qrs])
        self.present, self._per_frame = present, per_frame
        self._starts = np.where(present, frames * per_frame, 0) + first
        gaps = np.diff(frames[present], prepend=-np.inf, append=np.inf) / frame_hz
        before = np.minimum(_BEFORE_S, _BEFORE_SHARE * gaps)
        self._reach = np.full((2, frames.size, 1), -1, np.float32)
        self._reach[:, present, 0] = before[:-1], np.minimum(_AFTER_S, gaps - before)[1:]

    def shares(self, beats: slice) -> Singles:
        """Give the share of each sample that belongs to this beat and not to a neighbour."""
        before, after = self._reach[:, beats]
        inside = self.lags_s + before
        return rise(np.minimum(inside, after - self.lags_s, out=inside))

    def cut(self, signal: Singles, beats: slice, shifts: Floats | float = 0.0) -> Singles:
        """Give the windows, later by ``shifts`` frames, shape (n_beats, n_lags)."""
        return fir.cut(signal, self._starts[beats] + shifts * self._per_frame, self.lags_s.size)

    def read(self, levels: Singles, beats: slice) -> Singles:
        """Like :meth:`cut`, for a slow quantity that is known once a frame."""
        nearest = np.rint(self._starts[beats] / self._per_frame).astype(np.int64)
        steps = np.arange(self.lags_s.size) // self._per_frame
        return levels.take(nearest[:, None] + steps, mode="clip")

    def add(self, windows: Singles, beats: slice, signal: Singles) -> None:
        """Add windows to ``signal``, where :meth:`cut` would take them from."""
        fir.add(windows, self._starts[beats], signal)


def rise(lags_s: Singles) -> Singles:
    """Go from 0 to 1 around lag zero."""
    ramp = lags_s * np.float32(1 / _FADE_S)
    ramp += np.float32(0.5)
    return ramp.clip(0, 1, out=ramp)
