"""What a stream learns as it runs: the size of its ECG, its noise, and how its beats vary."""

import numpy as np

from ...types import Floats, Ints
from ..wiener.canvas import Singles
from ..wiener.gains import CAUTION, faint
from ..wiener.noise import QRS_HZ, TINY, first_fast, mean_spectrum, muscle_spectrum
from ..wiener.subbands import Subbands, smooth
from .tape import slide

_STEPS = 300  # that are remembered: 15 s
_BEAT_STEPS = 30  # 1.5 s, which nearly always holds a beat
_REFIT_STEPS = 20
_FORGET = 0.998  # per step, of what is known about each phase of the beat: 25 s
_CHANCE = 8.0  # a frame with more than this many times the expected power is an odd wave


class Statistics:
    """Running estimates for all channels, in the data's unit.

    Attributes
    ----------
    height : ndarray, shape (n_channels,)
        The usual height of a QRS.
    mean, muscle : ndarray, shape (n_channels, n_bands)
        The mean spectrum between the QRS complexes, and the muscle's share of it.
    qrs_weights : ndarray, shape (n_channels, n_bands)
        Weights of the bands' power that sum to 1 at the peak of a usual QRS.
    """

    def __init__(self, n_channels: int, n_phases: int, bands: Subbands) -> None:
        n_bands = bands.centres_hz.size
        self._bands, self._count = bands, 0
        self._powers, self._peaks = np.zeros((2, n_channels, n_bands, _STEPS))
        self._heights, self._envelopes, self._weights = np.zeros((3, n_channels, _STEPS))
        self._sums = np.zeros((2, n_channels, n_bands, n_phases))
        self._profile = np.zeros((n_channels, n_bands, n_phases))
        self.height = np.zeros(n_channels)
        self.mean, self.muscle, self.qrs_weights = np.zeros((3, n_channels, n_bands))

    def note(
        self, power: Floats, envelope: Floats, weight: Floats, peak: Floats, height: Floats
    ) -> None:
        """Take one step: the power left by the prediction, the slowest fast band's noise, how far
        these count, and the largest power and range of the signal itself."""
        slot = self._count % _STEPS
        for held, new in (
            (self._powers, power),
            (self._envelopes, envelope),
            (self._weights, weight),
            (self._peaks, peak),
            (self._heights, height),
        ):
            held[..., slot] = new
        self._count += 1
        if self._count % _REFIT_STEPS == 0 or (self.height == 0)[height > 0].any() or self._count<_REFIT_STEPS:
            self._refit()

    def variance(self, phases: Ints) -> Floats:
        """Give the usual variance of the heart around its prediction at each phase."""
        return self._profile[..., phases]

    def learn(self, power: Floats, noise: Floats, phases: Ints, trusted: Floats) -> None:
        """Take the power left in some frames, shape (n_channels, n_bands, n_frames)."""
        expected = noise + self._profile[..., phases] + 1e-60
        weights = trusted[:, None] / expected**2
        excess = np.minimum(power, _CHANCE * expected) - noise
        for frame, phase in enumerate(phases.tolist()):
            self._sums[0, ..., phase] += (weights * excess)[..., frame]
            self._sums[1, ..., phase] += weights[..., frame]

    def _refit(self) -> None:
        bands, rows = self._bands, len(self.height)
        heights = self._heights.reshape(rows, -1, _BEAT_STEPS).max(axis=-1)
        self.height = _median_above_zero(heights)
        unit = (self.height[:, None] / 6) ** 2 + 1e-60  # about the power of the ECG
        powers = np.minimum(self._powers / unit[..., None], 1e6).astype(np.float32)
        weights = self._weights.astype(np.float32) + TINY
        mean = mean_spectrum(powers, weights, bands)
        envelopes = self._envelopes / (mean[:, first_fast(bands), None] * unit)
        muscle = muscle_spectrum(
            mean, powers, np.minimum(envelopes, 1e6).astype(np.float32), weights, bands
        )
        self.mean, self.muscle = mean * unit, muscle * unit

        peaks = _median_above_zero(self._peaks.reshape(*mean.shape, -1, _BEAT_STEPS).max(axis=-1))
        in_band = (bands.centres_hz > QRS_HZ[0]) & (bands.centres_hz < QRS_HZ[1])
        clarity = in_band * bands.widths_hz / (self.mean + 0.01 * peaks + 1e-60)
        self.qrs_weights = clarity / (np.vecdot(clarity, peaks)[:, None] + 1e-60)

        self._sums *= _FORGET**_REFIT_STEPS
        sums = self._sums.copy()
        sums[..., 1:] = sums[..., 1:] @ smooth(np.eye(sums.shape[-1] - 1, dtype=np.float32), 1.5)
        floor = unit * faint(bands.centres_hz)
        self._profile = CAUTION * np.maximum(sums[0] / (sums[1] + 1e-200), 0) + floor[..., None]


def _median_above_zero(values: Floats) -> Floats:
    """Give the median along the last axis of the values above zero, or 0 if there are none."""
    middle = values.shape[-1] - 1 - (values > 0).sum(axis=-1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values), middle, axis=-1)[..., 0]
