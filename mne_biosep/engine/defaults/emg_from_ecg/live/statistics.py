"""What a stream learns as it runs: the size of its ECG, its noise, and how its beats vary."""

import numpy as np

from ....types import Floats, Ints, Mask, Singles
from ..wiener.gains import CAUTION, N_PHASES, PHASE_BLUR, faint
from ..wiener.noise import QRS_HZ, TINY, first_fast, mean_spectrum, muscle_spectrum
from ..wiener.subbands import Subbands, smooth

_BEAT_STEPS = 25  # 1.5 s, which nearly always holds a beat
#: Steps that are remembered: 15 s.
MEMORY_STEPS = 10 * _BEAT_STEPS
_PROFILE_STEPS = 400  # each phase of the beat comes up only once a beat, so it needs longer
_CHANCE = 8.0  # a frame with more than this many times the expected power is an odd wave
_HEIGHT_OVER_RMS = 6.0  # of a usual ECG


class Statistics:
    """Running estimates for all channels. Powers come and go in units of ``unit`` squared.

    Attributes
    ----------
    height, unit : ndarray, shape (n_channels,)
        The usual height of a QRS and about the RMS of the ECG, or 0 before there is a signal.
    mean, muscle : ndarray, shape (n_channels, n_bands)
        The mean spectrum between the QRS complexes, and the muscle's share of it.
    qrs_weights : ndarray, shape (n_channels, n_bands)
        Weights of the bands' power that sum to 1 at the peak of a usual QRS.
    profile : ndarray, shape (N_PHASES, n_channels, n_bands)
        The usual variance of the heart's signal around its prediction.
    """

    def __init__(self, n_channels: int, bands: Subbands) -> None:
        shape = (n_channels, bands.centres_hz.size)
        self._bands, self._count = bands, 0
        self._powers = np.zeros((MEMORY_STEPS, *shape))
        self._envelopes, self._weights = np.zeros((2, MEMORY_STEPS, n_channels))
        self._peaks = np.zeros((MEMORY_STEPS // _BEAT_STEPS, *shape))
        self._heights = np.zeros(self._peaks.shape[:2])
        self._sums = np.zeros((3, N_PHASES, *shape))
        self.height, self.unit = np.zeros((2, n_channels))
        self.mean, self.muscle, self.qrs_weights = np.full((3, *shape), TINY)
        self.profile = np.full((N_PHASES, *shape), TINY)

    @property
    def is_settled(self) -> bool:
        """Whether the first beats have passed."""
        return self._count > 2 * _BEAT_STEPS

    def note_noise(self, power: Singles, envelope: Singles, weight: Floats) -> None:
        """Take this step's power left by the prediction, and that of the slowest fast band."""
        slot = self._count % MEMORY_STEPS
        self._powers[slot] = power * self.unit[:, None] ** 2
        self._envelopes[slot] = envelope * self.unit**2
        self._weights[slot] = weight * (self.unit > 0)

    def note_phases(self, power: Singles, noise: Singles, phases: Ints, trusted: Mask) -> None:
        """Take the power left in some frames, shape (n_frames, n_channels, n_bands)."""
        expected = noise + self.profile[phases]
        weights = trusted[:, None] * (self.profile[phases] / expected) ** 2
        excess = (np.minimum(power, _CHANCE * expected) - noise) * self.unit[:, None] ** 2
        scatter = (weights * expected * self.unit[:, None] ** 2) ** 2
        for frame, phase in enumerate(phases.tolist()):
            self._sums[0, phase] += weights[frame] * excess[frame]
            self._sums[1, phase] += weights[frame]
            self._sums[2, phase] += scatter[frame]

    def end_step(self, peak: Singles, height: Singles) -> None:
        """Take the largest power and the range of the signal itself, and refit when it is due."""
        slot, within = divmod(self._count % MEMORY_STEPS, _BEAT_STEPS)
        for held, new in ((self._peaks, peak * self.unit[:, None] ** 2), (self._heights, height)):
            held[slot] = np.maximum(held[slot], new) if within else new
        self._count += 1
        is_early = not self.is_settled and self._count % 3 == 0
        if within == _BEAT_STEPS - 1 or is_early or height[self.height == 0].any():
            self._refit()

    def _refit(self) -> None:
        bands, self.height = self._bands, _median_above_zero(self._heights)
        self.unit = self.height / _HEIGHT_OVER_RMS
        squared = np.where(self.unit > 0, self.unit**2, np.inf)

        def scaled(values: Floats) -> Singles:
            per_channel = squared.reshape(-1, *[1] * (values.ndim - 2))
            return np.minimum(values / per_channel, 1e6).astype(np.float32)

        powers = np.moveaxis(scaled(self._powers), 0, -1).copy()
        weights = self._weights.T.astype(np.float32, order="C") + TINY
        self.mean = mean_spectrum(powers, weights, bands)
        envelopes = scaled(self._envelopes).T / self.mean[:, first_fast(bands), None]
        self.muscle = muscle_spectrum(self.mean, powers, envelopes, weights, bands)

        peaks = _median_above_zero(scaled(self._peaks))
        clarity = (bands.centres_hz < QRS_HZ[1]) * bands.widths_hz / (self.mean + peaks / 100)
        self.qrs_weights = clarity / (np.vecdot(clarity, peaks)[:, None] + TINY)

        self._sums *= 1 - _BEAT_STEPS / _PROFILE_STEPS
        sums = self._sums.reshape(3, N_PHASES, -1).copy()
        sums[:, 1:] = smooth(np.eye(N_PHASES - 1, dtype=np.float32), PHASE_BLUR) @ sums[:, 1:]
        usual = np.maximum(sums[0] - np.sqrt(sums[2]), 0) / (sums[1] + 1e-30)
        self.profile = CAUTION * scaled(usual.reshape(self.profile.shape)) + faint(bands.centres_hz)


def _median_above_zero(values: np.ndarray) -> np.ndarray:
    """Give the median along the first axis of the values above zero, or 0 if there are none."""
    middle = len(values) - 1 - (values > 0).sum(axis=0, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0]
