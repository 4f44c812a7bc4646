"""Complex bands of rising width, all sampled once a frame, that add up to the input."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ....jit import sum_kernel
from ....types import Singles

Complexes = NDArray[np.complex64]

#: Nothing slower is touched. Muscle has no power there, and the ST level lives there.
LOWEST_HZ = 3.0
_BAND_RATIO = 1.7  # narrower bands smear a QRS in time, and wider ones mix heart with muscle


class Subbands:
    """A tight frame on ``n_frames * hop`` samples, whose powers are spectral densities.

    Attributes
    ----------
    centres_hz, widths_hz : ndarray, shape (n_bands,)
        Where each band peaks, and its equivalent width.
    muscle_hz : ndarray, shape (n_bands,)
        The true centres, where time is slowed down by ``pace`` for a small animal's heart.
    """

    def __init__(
        self, n_frames: int, hop: int, sfreq: float, pace: float = 1.0, highest_hz: float = np.inf
    ) -> None:
        self._n_frames, self._hop = n_frames, hop
        self._n_bins = n_frames * hop // 2 + 1
        bin_hz = sfreq / (n_frames * hop)
        peaks = [round(LOWEST_HZ / bin_hz)]
        widest = (n_frames - 1) // 2  # a band spans two steps and must not alias
        while (step := min(round(peaks[-1] * (_BAND_RATIO - 1)), widest)) < (
            self._n_bins - peaks[-1]
        ):
            peaks.append(peaks[-1] + step)
        rises = [
            np.sin(np.arange(size, dtype=np.float32) * np.float32(np.pi / 2 / size))
            for size in np.diff(peaks)
        ]
        falls = [np.sqrt(1 - rise**2) for rise in rises[1:]]
        falls.append(np.ones(self._n_bins - peaks[-1], np.float32))
        windows = [np.concatenate(pair) for pair in zip(rises, falls, strict=True)]
        windows = windows[: np.searchsorted(peaks[1:], highest_hz / bin_hz)]
        self._bands = [
            (slice(first, first + window.size), window)
            for first, window in zip(peaks, windows, strict=False)
        ]
        self.centres_hz = np.array(peaks[1 : len(windows) + 1], np.float32) * np.float32(bin_hz)
        self.muscle_hz = self.centres_hz * np.float32(pace)
        self.widths_hz = np.array([window @ window for window in windows]) * np.float32(bin_hz)
        self._scales = np.sqrt(2 / self.widths_hz) / np.float32(hop)

    def split(self, spectrum: Complexes) -> Complexes:
        """Turn a real FFT, shape (..., n_bins), into coefficients (..., n_bands, n_frames)."""
        stack = np.zeros((*spectrum.shape[:-1], len(self._bands), self._n_frames), np.complex64)
        for band, (bins, window) in enumerate(self._bands):
            scaled = window * self._scales[band]
            np.multiply(spectrum[..., bins], scaled, out=stack[..., band, : window.size])
        return fft.ifft(stack, overwrite_x=True)

    def join(self, coefficients: Complexes) -> Complexes:
        """Turn coefficients, which are overwritten, back into a real FFT."""
        spectrum = np.zeros((*coefficients.shape[:-2], self._n_bins), np.complex64)
        stack = fft.fft(coefficients, overwrite_x=True)
        for band, (bins, window) in enumerate(self._bands):
            spectrum[..., bins] += stack[..., band, : window.size] * (window / self._scales[band])
        return spectrum

    def response(self, gains: Singles) -> Singles:
        """Give the gain at each bin of the real FFT when the first bands are scaled."""
        response = np.zeros(self._n_bins, np.float32)
        for gain, (bins, window) in zip(gains, self._bands, strict=False):
            response[bins] += gain * window**2
        return response


def power(coefficients: Complexes) -> Singles:
    """Give the squared magnitude."""
    magnitude = np.abs(coefficients)
    return np.square(magnitude, out=magnitude)


def smooth(values: Singles, sigma_frames: float | Singles) -> Singles:
    """Blur along the last axis with a Gaussian, which may differ by row. Beyond the ends is 0."""
    rows = np.ascontiguousarray(np.atleast_2d(values), np.float32)
    out = np.zeros_like(rows)
    _smooth(rows, np.full(len(rows), sigma_frames, np.float64), out)
    return out.reshape(values.shape)


@sum_kernel
def _smooth(rows: Singles, sigmas: NDArray[np.float64], out: Singles) -> None:
    size = rows.shape[1]
    for row in range(rows.shape[0]):
        half = int(2.5 * sigmas[row] + 0.5)
        taps = np.empty(2 * half + 1, np.float32)
        total = 0.0
        for tap in range(taps.size):
            taps[tap] = np.exp(-0.5 * ((tap - half) / sigmas[row]) ** 2)
            total += taps[tap]
        for start in range(0, size, 4096):  # a stretch that stays in the fastest cache
            for tap in range(taps.size):
                first = max(start, half - tap)
                count = min(start + 4096, size, size + half - tap) - first
                source, target = rows[row, first + tap - half :], out[row, first:]
                weight = np.float32(taps[tap] / total)
                for at in range(count):
                    target[at] += weight * source[at]
