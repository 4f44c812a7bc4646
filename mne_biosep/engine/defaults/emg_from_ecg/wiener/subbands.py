"""An overlap-save filter bank: bands of rising width that add up to the input."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ....jit import sum_kernel
from ....types import Singles

Complexes = NDArray[np.complex64]

# Short blocks side by side transform four times as fast as one long signal. Their overlap, in
# frames, outlasts the ringing of the slowest band.
_BLOCK, _OVERLAP = 1024, 64
#: The frames that each block adds. A signal is a whole number of these long.
STEP = _BLOCK - 2 * _OVERLAP
_LOWEST_HZ = 3.0  # nothing slower is touched: muscle has no power there, and the ST level has
_BAND_RATIO = 1.7  # narrower bands smear a QRS in time, and wider ones mix heart with muscle
_MOST_BANDS = 8  # the last takes all from 170 Hz up, where only a spike of the ECG has power


class FilterBank:
    """A tight frame on signals of ``hop`` samples to a frame, whose powers are spectral densities.

    Spectra have the shape (n_blocks, n_bins), and a band's coefficients (n_blocks, n_samples).
    They are complex, one to a frame. The last band is wide and stays a real signal at the full
    rate, since a complex one that ends at the Nyquist frequency would ring for seconds.

    Attributes
    ----------
    bin_hz : float
    centres_hz, widths_hz : ndarray, shape (n_bands,)
        Where each band peaks, and its equivalent width.
    muscle_hz : ndarray, shape (n_bands,)
        The true centres, where time is slowed down by ``pace`` for a small animal's heart.
    """

    def __init__(self, hop: int, frame_hz: float, pace: float) -> None:
        self._hop, self._n_bins = hop, _BLOCK * hop // 2 + 1
        self.bin_hz = frame_hz / _BLOCK
        peaks = [round(_LOWEST_HZ / self.bin_hz)]
        for _ in range(_MOST_BANDS):  # a band spans two steps, and should fit the frame rate
            peaks.append(peaks[-1] + min(round(peaks[-1] * (_BAND_RATIO - 1)), _BLOCK // 2))
        peaks = [peak for peak in peaks if peak < self._n_bins]
        rises = [np.sin(np.arange(size) * np.pi / 2 / size) for size in np.diff(peaks)]
        falls = [*(np.sqrt(1 - rise**2) for rise in rises[1:]), np.ones(self._n_bins - peaks[-1])]
        windows = [np.hstack(pair) for pair in zip(rises, falls, strict=True)]
        self._bins = [slice(at, at + w.size) for at, w in zip(peaks, windows, strict=False)]
        self.centres_hz = (np.array(peaks[1:]) * self.bin_hz).astype(np.float32)
        self.muscle_hz = self.centres_hz * np.float32(pace)
        self.widths_hz = np.array([w @ w * self.bin_hz for w in windows], np.float32)
        scales = np.sqrt(2 / self.widths_hz) / hop
        scales[-1] = np.sqrt(1 / self.widths_hz[-1])
        self._analysis = [
            (w * k).astype(np.complex64) for w, k in zip(windows, scales, strict=True)
        ]
        self._synthesis = [
            (w / k).astype(np.complex64) for w, k in zip(windows, scales, strict=True)
        ]
        self._ramp = np.linspace(0, 1, _BLOCK * hop, dtype=np.float32)

    def transform(self, signal: Singles) -> Complexes:
        """Give the spectra of a signal's blocks, each less the line through its ends."""
        blocks = sliding_window_view(np.pad(signal, _OVERLAP * self._hop), self._ramp.size)
        blocks = blocks[:: STEP * self._hop]
        level = (blocks[:, :1] - blocks[:, -1:]) * self._ramp
        level += blocks
        return fft.rfft(level)

    def invert(self, spectra: Complexes, per_frame: int | None = None) -> Singles:
        """Give the signal with these spectra, at its own rate or ``per_frame`` samples a frame."""
        hop = per_frame or self._hop
        return fft.irfft(spectra, _BLOCK * hop)[:, _OVERLAP * hop : -_OVERLAP * hop].ravel()

    def split(self, spectra: Complexes, band: int) -> Complexes | Singles:
        """Give the coefficients of a band."""
        bins, is_real = self._bins[band], band == len(self._bins) - 1
        out = np.zeros((len(spectra), self._n_bins if is_real else _BLOCK), np.complex64)
        place = bins if is_real else slice(bins.stop - bins.start)
        np.multiply(spectra[:, bins], self._analysis[band], out=out[:, place])
        return fft.irfft(out) if is_real else fft.ifft(out, overwrite_x=True)

    def join(self, coefficients: Complexes | Singles, band: int, spectra: Complexes) -> None:
        """Add a band to ``spectra``. Its coefficients are overwritten."""
        bins = self._bins[band]
        if np.isrealobj(coefficients):
            part = fft.rfft(coefficients)[:, bins]
        else:
            part = fft.fft(coefficients, overwrite_x=True)[:, : bins.stop - bins.start]
        part *= self._synthesis[band]
        spectra[:, bins] += part

    def response(self, gains: Singles) -> Complexes:
        """Give the gain at each bin when the first bands are scaled and the others left out."""
        response = np.zeros(self._n_bins, np.complex64)
        for band, gain in enumerate(gains):
            response[self._bins[band]] += gain * self._analysis[band] * self._synthesis[band]
        return response


filter_bank = lru_cache(4)(FilterBank)


def frame_power(coefficients: Complexes | Singles) -> Singles:
    """Give the mean power of a band in each frame, shape (n_frames,)."""
    kept = coefficients.reshape(len(coefficients), _BLOCK, -1)[:, _OVERLAP:-_OVERLAP]
    if np.iscomplexobj(kept):
        return np.square(abs(kept)).ravel()
    return mean_squares(kept.real)


def mean_squares(frames: Singles) -> Singles:
    """Give the mean square of each frame, which is the last axis."""
    hop = frames.shape[-1]
    return np.square(frames).reshape(-1, hop) @ np.full(hop, 1 / hop, np.float32)


def mix(
    first: Complexes | Singles, gains: Singles, second: Complexes | Singles, second_gains: Singles
) -> None:
    """Overwrite the coefficients ``first`` with a sum of two, weighted frame by frame."""
    one, two = (x.view(np.float32).reshape(len(x) * _BLOCK, -1) for x in (first, second))
    _mix(one, gains, two, second_gains)


@sum_kernel
def _mix(one: Singles, gains: Singles, two: Singles, second_gains: Singles) -> None:
    for row in range(one.shape[0]):
        frame = row // _BLOCK * STEP + row % _BLOCK - _OVERLAP
        is_inside = 0 <= frame < gains.size
        gain = gains[frame] if is_inside else np.float32(0)
        second_gain = second_gains[frame] if is_inside else np.float32(0)
        for at in range(one.shape[1]):
            one[row, at] = gain * one[row, at] + second_gain * two[row, at]
