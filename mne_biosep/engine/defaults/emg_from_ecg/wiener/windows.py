"""Windows around the beats: cut out between samples, weighted, and put back."""

import numpy as np

from ....jit import sum_kernel
from ....types import Floats, Singles

_BEFORE_S, _AFTER_S = 0.3, 0.56  # from the start of a late P wave to the end of a long T wave
_BEFORE_SHARE = 0.38  # of a short RR interval belongs to the later beat
_FADE_S = 0.06
_QRS_S = (-0.08, 0.11)


class Windows:
    """The windows of all beats on one padded axis, at ``per_frame`` samples to a frame.

    ``frames`` holds the time of each beat, or NaN where this padded axis does not have it.
    """

    def __init__(self, frames: Floats, frame_hz: float, per_frame: int) -> None:
        rate_hz, present = frame_hz * per_frame, ~np.isnan(frames)
        first = -round((_BEFORE_S + _FADE_S / 2) * frame_hz) * per_frame
        lags = np.arange(first, round((_AFTER_S + _FADE_S / 2) * frame_hz) * per_frame)
        self.lags_s = (lags / rate_hz).astype(np.float32)
        self.present, self._per_frame = present, per_frame
        self.starts = np.where(present, frames * per_frame, 0) + first
        gaps = np.diff(frames[present], prepend=-np.inf, append=np.inf) / frame_hz
        before = np.minimum(_BEFORE_S, _BEFORE_SHARE * gaps)
        self._reach = np.full((2, frames.size, 1), -1, np.float32)
        self._reach[:, present, 0] = before[:-1], np.minimum(_AFTER_S, gaps - before)[1:]

    def shares(self, beats: slice) -> Singles:
        """Give the share of each sample that belongs to this beat and not to a neighbour."""
        before, after = self._reach[:, beats]
        return rise(np.minimum(self.lags_s + before, after - self.lags_s))

    def waves(self) -> Singles:
        """Give the shares of the P wave, the QRS and the T wave in a window, shape (3, n_lags)."""
        past_p, past_qrs = (rise(self.lags_s - edge) for edge in _QRS_S)
        return np.array([1 - past_p, past_p - past_qrs, past_qrs])

    def cut(self, signal: Singles, beats: slice, shifts: Floats | float = 0.0) -> Singles:
        """Give the windows, later by ``shifts`` frames, shape (n_beats, n_lags)."""
        return cut(signal, self.starts[beats] + shifts * self._per_frame, self.lags_s.size)

    def read(self, levels: Singles, beats: slice) -> Singles:
        """Like :meth:`cut`, for a slow quantity that is known once a frame."""
        nearest = np.rint(self.starts[beats] / self._per_frame).astype(np.int64)
        steps = np.arange(self.lags_s.size // self._per_frame)
        coarse = levels.take(nearest[:, None] + steps, mode="clip")
        return coarse.repeat(self._per_frame, axis=1)

    def add(self, windows: Singles, beats: slice, signal: Singles) -> None:
        """Add windows to ``signal``, where :meth:`cut` would take them from."""
        add(windows, self.starts[beats], signal)


def cut(signal: Singles, starts: Floats, size: int) -> Singles:
    """Give ``size`` samples of ``signal`` from each fractional start on."""
    out = np.zeros((starts.size, size), np.float32)
    _exchange(signal, *_taps(starts), out, False)
    return out


def add(windows: Singles, starts: Floats, signal: Singles) -> None:
    """Add each window to ``signal``, from a fractional start on."""
    _exchange(signal, *_taps(starts), np.ascontiguousarray(windows, np.float32), True)


def rise(lags_s: Singles) -> Singles:
    """Go from 0 to 1 around lag zero."""
    return np.clip(lags_s * np.float32(1 / _FADE_S) + np.float32(0.5), 0, 1)


def _taps(starts: Floats) -> tuple[np.ndarray, Singles]:
    """Give the first sample and the weights of a Lanczos interpolation at each start."""
    firsts = np.floor(starts).astype(np.int64) - 3
    away = firsts[:, None] + np.arange(8) - starts[:, None]
    taps = np.sinc(away) * np.sinc(away / 4)
    return firsts, (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@sum_kernel
def _exchange(
    signal: Singles, firsts: np.ndarray, taps: Singles, windows: Singles, to_signal: bool
) -> None:
    for beat in range(firsts.size):
        for tap in range(taps.shape[1]):
            first, weight = firsts[beat] + tap, taps[beat, tap]
            skip = max(0, -first)
            source, target = signal[first + skip :], windows[beat, skip:]
            if to_signal:
                source, target = target, source
            for at in range(min(source.size, target.size)):
                target[at] += weight * source[at]
