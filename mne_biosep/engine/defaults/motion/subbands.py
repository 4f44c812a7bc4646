"""A constant-Q filter bank whose bands are complex envelopes, each at its own low rate."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...types import Floats, Singles

Envelope = NDArray[np.complex64]

_MARGIN_PERIODS = 2.0  # of the lowest centre above zero: the length mirrored at each end
_OVERSAMPLING = 1.5  # room for the side bands that a changing gain makes


class Subbands:
    """Splits unbroken pieces of one length into bands, and joins them again.

    Each band rises from the centre below its own and falls to the one above. ``centres_hz`` starts
    with 0, and its last value only ends the band before. Up to that band's centre, the bands add
    up to the input. A band's mean squared magnitude is its share of the power.
    """

    def __init__(self, n_times: int, sfreq: float, centres_hz: Floats, frame_hz: float) -> None:
        self.n_times = n_times
        self.centres_hz = centres_hz[:-1].astype(np.float32)
        self.widths_hz = np.gradient(centres_hz)[:-1].astype(np.float32)
        self._before = round(_MARGIN_PERIODS * sfreq / centres_hz[1])
        self._size = fft.next_fast_len(n_times + 2 * self._before, real=True)
        self._bands = _design(self._size, sfreq, tuple(centres_hz))
        count = round(self._size * frame_hz / sfreq)
        #: The samples of the piece at which powers and gains are given, its margins included.
        self.frames = np.arange(count) * (self._size / count) - self._before
        self.frame_hz = frame_hz

    def split(self, piece: Floats) -> list[Envelope]:
        """Give each band of a piece, which is mirrored at its ends."""
        after = self._size - self.n_times - self._before
        spectrum = fft.rfft(np.pad(piece.astype(np.float32), (self._before, after), "reflect"))
        spectrum *= np.float32(2**0.5 / self._size)
        return [
            fft.ifft(spectrum[bins] * window, count, norm="forward")
            for bins, window, count in self._bands
        ]

    def densities(self, envelopes: Sequence[Envelope]) -> Singles:
        """Give the power per hertz of the bands at the frames, shape (n_bands, n_frames)."""
        rows = [_stretch(np.abs(envelope) ** 2, self.frames.size) for envelope in envelopes]
        return np.array(rows) / self.widths_hz[:, None]

    def smooth(self, values: Singles, width_s: float) -> Singles:
        """Average powers at the frames over a triangle of this half-width."""
        width = round(width_s * self.frame_hz) | 1
        twice = uniform_filter1d(uniform_filter1d(values, width), width)
        return np.maximum(twice, 0, out=twice)  # a running sum can round below zero

    def weigh(self, envelopes: Sequence[Envelope], gains: Singles) -> Floats:
        """Add up the bands, each times its gain at the frames."""
        spectrum = np.zeros(self._size // 2 + 1, np.complex64)
        for envelope, gain, (bins, window, _) in zip(envelopes, gains, self._bands, strict=True):
            weighed = envelope * _stretch(gain, envelope.size)
            spectrum[bins] += window * fft.fft(weighed, norm="forward")[: window.size]
        piece = fft.irfft(spectrum, self._size)[self._before : self._before + self.n_times]
        return piece.astype(float) * (self._size / 2**0.5)


def _stretch(values: Singles, count: int) -> Singles:
    """Cover the same time with ``count`` values."""
    if values.size > 1.5 * count:
        values = uniform_filter1d(values, round(values.size / count) | 1)
    at = np.arange(count) * (values.size / count)
    return np.interp(at, np.arange(values.size), values).astype(np.float32)


@lru_cache(maxsize=4)
def _design(
    size: int, sfreq: float, centres_hz: tuple[float, ...]
) -> list[tuple[slice, NDArray[np.float32], int]]:
    """Give each band's bins, its window on them, and its number of values."""
    bands = []
    centres = np.r_[-1, np.array(centres_hz) * size / sfreq]
    for low, centre, high in zip(centres, centres[1:], centres[2:], strict=False):
        bins = np.arange(int(low) + 1, min(int(high), size // 2) + 1)
        window = np.sin(np.pi / 2 * np.interp(bins, [low, centre, high], [0, 1, 0]))
        count = fft.next_fast_len(int(_OVERSAMPLING * bins.size) + 2, real=True)
        bands.append((slice(int(low) + 1, int(low) + 1 + bins.size), window.astype("f4"), count))
    return bands
