"""How much of what the prediction misses is the heart's own, one band after another."""

import numpy as np

from ...jit import sum_kernel
from ...types import Floats, Ints
from .canvas import Canvas, Singles
from .noise import MUSCLE_HZ, TINY
from .subbands import smooth

#: Local power of more than this many times the expected is a wave that no other beat has.
SURPRISE = 2.5
#: A wave varies from beat to beat by at least this share of its power, mostly with breathing.
VARIES = 0.003
_FAINT = 1e-4  # noise under this share of the ECG's power hides nothing, and is mostly let be
_MISFIT_HZ = 15.0  # where a misfit is measured
_BEFORE, _AFTER = 30, 50  # frames of a beat whose variance is learned one by one
N_PHASES = _BEFORE + _AFTER + 1
CAUTION = 1.5  # to lose a detail is worse than to keep as much noise


def fall(centre_hz: float) -> float:
    """Give the most power that an ECG has in a band, over that in the band below."""
    return 0.12 if centre_hz > 45 else 0.4 if centre_hz > 12 else np.inf


def faint(centres_hz: Singles | float) -> Singles:
    """Give the least variance of the heart in a band, as a density over the power of the ECG."""
    return _FAINT / np.maximum(MUSCLE_HZ, centres_hz)


def wrongness(misfit: Singles, centres_hz: Singles | float) -> Singles:
    """Give the share of a prediction that is wrong: a beat that differs does so most in detail."""
    return np.minimum(misfit * (centres_hz / _MISFIT_HZ) ** 2, 1)


def phases_of(frames: Floats, n_frames: int) -> Ints:
    """Number the frames of each beat from 1 on. Those far from any beat get 0."""
    centres = np.concatenate([[-n_frames - _AFTER], np.rint(frames), [2 * n_frames + _BEFORE]])
    borders = centres[:-1] + np.diff(centres) * _AFTER / (_BEFORE + _AFTER)
    borders[[0, -1]] = -np.inf, np.inf
    owners = np.clip(np.searchsorted(borders, np.arange(n_frames)), 0, centres.size - 1)
    lags = (np.arange(n_frames) - centres[owners]).astype(np.int64)
    return np.where((lags >= -_BEFORE) & (lags < _AFTER), lags + _BEFORE + 1, 0)


class HeartVariance:
    """The variance of the heart's signal around its prediction, for bands in rising order."""

    def __init__(self, canvas: Canvas, frames: Floats) -> None:
        self._canvas = canvas
        self._surprise = np.zeros(canvas.n_frames, np.float32)
        self._phases = phases_of(frames[~np.isnan(frames)], canvas.n_frames)

    def of_next_band(
        self, power: Singles, noise: Singles, known: Singles, centre_hz: float, width_hz: float
    ) -> Singles:
        """Add to the ``known`` variance what is usual at each phase, and what is a surprise.

        ``power`` is that of the signal less its prediction. All have shape (n_frames,).
        """
        variance = known + self._usual(power, noise, float(faint(centre_hz)))
        if self._surprise.any() or np.isinf(fall(centre_hz)):
            expected = variance + noise
            ratio = smooth(power / expected, max(1, 0.25 * self._canvas.frame_hz / width_hz))
            surprise = np.maximum(ratio - SURPRISE, 0) * expected
            if np.isfinite(fall(centre_hz)):
                np.minimum(surprise, fall(centre_hz) * self._surprise, out=surprise)
            self._surprise = surprise
        return variance + self._surprise

    def _usual(self, power: Singles, noise: Singles, floor: float) -> Singles:
        """Learn from the quiet beats how much is left at each phase beyond the noise."""
        profile = np.zeros(N_PHASES, np.float32)
        for _ in range(2):
            sums = np.zeros((2, N_PHASES), np.float32)
            _sum_by_phase(
                power, noise, self._canvas.trusted, self._phases, profile + 2 * floor, sums
            )
            sums[:, 1:] = smooth(sums[:, 1:], 1.5)
            profile = np.maximum(sums[0] / (sums[1] + TINY), 0)
        return (CAUTION * profile + floor).take(self._phases)


@sum_kernel
def _sum_by_phase(
    power: Singles, noise: Singles, trusted: Singles, phases: Ints, profile: Singles, sums: Singles
) -> None:
    for frame in range(power.size):
        phase = phases[frame]
        expected = noise[frame] + profile[phase]
        weight = trusted[frame] / (expected * expected)
        sums[0, phase] += weight * (power[frame] - noise[frame])
        sums[1, phase] += weight
