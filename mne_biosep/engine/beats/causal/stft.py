"""The low rate at which a stream is analysed, and the short-time spectra of one beat."""

from functools import cache

import numpy as np
from scipy import fft
from scipy.linalg import block_diag

from ...types import Floats
from ..filter_bank import Clock

# Times and frequencies are those of a human heart, and scaled by the clock's pace.
_HOP_S = 0.064  # a frame is twice this, and holds a QRS
TOP_HZ = 250.0  # the ECG ends well below this
_RATE_HZ = 2 * TOP_HZ
_FAST_HZ = 68.0  # the muscle's own band lies above the QRS and the mains
_NEAR_HZ = 100.0  # faster bins say less about the muscle's power under the QRS
BEFORE, AFTER = 5, 10  # frames on each side of the QRS: a long PR and a long QT interval
N_PLACES = BEFORE + AFTER + 1
_ONSET_SHARE = 0.35  # of an interval, which goes to the beat that ends it


class BeatSTFT:
    """A cycle of ``length`` samples with its QRS at ``centre``, cut into ``N_PLACES`` frames.

    A sample is the mean of ``step`` of the stream's, and a human heart's second has ``rate``.

    Spectra are scaled so that white noise has its variance as the power of every bin. The first
    bin holds a frame's level and slope, as its real and imaginary part, and the others what is left
    without them. Otherwise a wandering baseline would leak into the bins of the QRS.
    """

    def __init__(self, clock: Clock) -> None:
        self.clock, self.step = clock, max(1, round(clock.sfreq / clock.pace / _RATE_HZ))
        self.rate = clock.sfreq / clock.pace / self.step
        self.hop = fft.next_fast_len(self.count(_HOP_S), real=True)
        self.centre, self.length = (BEFORE + 1) * self.hop, (N_PLACES + 1) * self.hop
        self.qrs = slice(self.centre - 2 * self.hop, self.centre + 2 * self.hop)
        #: So many equal samples are a gap or clipping.
        self.flat = max(self.hop // 2, 2)
        freqs = fft.rfftfreq(2 * self.hop, 1 / self.rate)
        self.freqs = freqs[freqs < TOP_HZ]
        self.fast_hz = min(_FAST_HZ, 0.3 * self.rate)
        #: How much each bin counts in the muscle's activity.
        self.votes = self.votes_above(self.fast_hz).astype(np.float32)
        self._window = np.sin(np.pi * np.arange(2 * self.hop) / (2 * self.hop))
        self._blur = block_diag(np.float32(1), neighbours(self.freqs.size - 1))
        lines = self._window * np.array([np.ones(2 * self.hop), np.arange(-self.hop, self.hop)])
        lines = fft.rfft(lines)[:, : self.freqs.size]
        self._lines = (lines / np.linalg.norm(lines, axis=1)[:, None]).astype(np.complex64)

    def count(self, human_s: float) -> int:
        """Give the samples in what takes a human heart ``human_s``."""
        return max(1, round(human_s * self.rate))

    def votes_above(self, lowest_hz: float) -> Floats:
        """Give weights of the bins, which sum to 1, for reading the muscle's activity."""
        votes = (self.freqs >= lowest_hz) / np.maximum(self.freqs / _NEAR_HZ, 1)
        return votes / votes.sum()

    def onset(self, interval: float) -> int:
        """Give how long before its QRS a beat begins, ``interval`` samples after the last."""
        return int(min(_ONSET_SHARE * interval, (BEFORE - 0.5) * self.hop))

    def blur(self, cells: np.ndarray) -> np.ndarray:
        """Average each bin with its neighbours."""
        return (cells.reshape(-1, self.freqs.size) @ self._blur).reshape(cells.shape)

    def analyse(self, cycles: Floats) -> np.ndarray:
        """Turn shape (..., length) into spectra of shape (..., N_PLACES, n_bins)."""
        halves = cycles.reshape(*cycles.shape[:-1], N_PLACES + 1, self.hop)
        frames = np.concatenate([halves[..., :-1, :], halves[..., 1:, :]], -1, dtype=np.float32)
        frames *= (self._window / np.sqrt(self.hop)).astype(np.float32)
        return self.level(fft.rfft(frames)[..., : self.freqs.size])

    def level(self, fourier: np.ndarray) -> np.ndarray:
        """Turn Fourier coefficients into spectra."""
        level = fourier[..., :1].real / self._lines[0, 0].real
        slope = (fourier @ self._lines[1].conj()).real[..., None]
        spectra = fourier - level * self._lines[0] - slope * self._lines[1]
        spectra[..., :1] = level + 1j * slope
        return spectra

    def fourier(self, spectra: np.ndarray) -> np.ndarray:
        """Undo :meth:`level`."""
        first = spectra[..., :1]
        lines = first.real * self._lines[0] + first.imag * self._lines[1]
        lines[..., 1:] += spectra[..., 1:]
        return lines

    def synthesise(self, spectra: np.ndarray) -> Floats:
        """Turn the spectra of successive frames, shape (..., n_frames, n_bins), into samples."""
        frames = fft.irfft(self.fourier(spectra), 2 * self.hop) * (self._window * np.sqrt(self.hop))
        halves = np.zeros((*frames.shape[:-2], frames.shape[-2] + 1, self.hop))
        halves[..., :-1, :] = frames[..., : self.hop]
        halves[..., 1:, :] += frames[..., self.hop :]
        return halves.reshape(*frames.shape[:-2], -1)

    def isolate(self, cycles: Floats, begin: int, end: int) -> Floats:
        """Keep ``[begin, end)`` of each row, above a line through the two resting ends."""
        half, samples = self.hop // 2, np.arange(self.length)
        first, last = (cycles[:, at - half : at + half].mean(axis=1) for at in (begin, end))
        cycles = cycles - first[:, None]
        cycles -= np.outer(last - first, (samples - begin) / (end - begin))
        cycles *= np.clip(np.minimum(samples - begin, end - samples) / self.hop + 0.5, 0, 1)
        return cycles


def neighbours(size: int) -> np.ndarray:
    """Give the matrix that averages each of ``size`` values with the two beside it."""
    taps = 2 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1)
    return (taps / taps.sum(axis=0)).astype(np.float32)


def lagrange(positions: Floats | float, reach: int) -> Floats:
    """Give the weights of the samples ``-reach`` to ``reach`` that interpolate ``positions``."""
    return np.power.outer(positions, np.arange(2 * reach + 1)) @ _inverse_vandermonde(reach)


@cache
def _inverse_vandermonde(reach: int) -> Floats:
    return np.linalg.inv(np.vander(np.arange(-reach, reach + 1.0), increasing=True))


def power_of(spectra: np.ndarray) -> np.ndarray:
    """Give the squared magnitude."""
    return spectra.real**2 + spectra.imag**2
