"""How much of what the prediction misses is the heart's own, one band after another."""

import numpy as np

from ....jit import sum_kernel
from ....types import Floats, Ints, Singles
from .noise import MUSCLE_HZ, TINY
from .padding import FRAME_HZ, PaddedAxis
from .subbands import smooth

#: Noise whose RMS is under this share of the QRS is no noise: 5 µV on 1 mV, a good amplifier's.
INVISIBLE = 0.005
#: The learned variance is taken this much larger: to lose a detail is worse than to keep noise.
CAUTION = 1.5
#: The frames over which it is blurred along the beat.
PHASE_BLUR = 1.5
_BEFORE, _AFTER = 30, 50  # frames of a beat whose variance is learned one by one
N_PHASES = _BEFORE + _AFTER + 1

_SURPRISE = 2.5  # more than this many times the expected power is a wave that no other beat has
_VARIES = 0.003  # share of its power by which a wave varies at the least, mostly with breathing
_FAINT = 1e-4  # noise under this share of the ECG's power hides nothing, and is mostly let be
_MISFIT_HZ = 15.0  # where a misfit is measured
_PREDICTION_CHANCE = 2.0  # a predicted wave must exceed the noise left in it by this much
# Above each frequency, an ECG has at most this share of the power that it has in the band below.
_FALLS = ((45.0, 0.12), (12.0, 0.4))


def faint(centres_hz: Singles | float) -> Singles:
    """Give the least variance of the heart in a band, as a density over the power of the ECG."""
    return _FAINT / np.maximum(MUSCLE_HZ, centres_hz)


def judge_prediction(
    power: Singles, inherited_noise: Singles, misfit: Singles, centres_hz: Singles | float
) -> tuple[Singles, Singles]:
    """Give the share of a prediction that is in doubt, and the heart's variance that goes with it.

    A beat that differs from its prediction does so most in its fine detail.
    """
    wrong = np.minimum(misfit * (centres_hz / _MISFIT_HZ) ** 2, 1)
    chance = np.minimum(_PREDICTION_CHANCE * inherited_noise, power)
    return np.minimum(chance / (power + TINY) + wrong, 1), (wrong / 2 + _VARIES) * (power - chance)


def local_frames(width_hz: float) -> float:
    """Give the blur that takes the power of one wave in a band of this width."""
    return max(1, FRAME_HZ / width_hz / 4)


def surprise(ratio: Singles, expected: Singles, below: Singles | None, centre_hz: float) -> Singles:
    """Give the power beyond chance, as far as a heart can have it with the band ``below``.

    ``ratio`` is the local power over the expected. A burst of muscle has no slow part to match.
    """
    excess = np.maximum(ratio - _SURPRISE, 0) * expected
    falls = [fall for above_hz, fall in _FALLS if centre_hz > above_hz]
    return np.minimum(excess, falls[0] * below) if falls and below is not None else excess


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

    def __init__(self, time: PaddedAxis, frames: Floats) -> None:
        self._time = time
        self._surprise: Singles | None = None
        self._phases = phases_of(frames, time.n_frames)

    def of_next_band(
        self, power: Singles, noise: Singles, known: Singles, centre_hz: float, width_hz: float
    ) -> Singles:
        """Add to the ``known`` variance what is usual at each phase, and what is a surprise.

        ``power`` is that of the signal less its prediction. All have shape (n_frames,).
        """
        variance = known + self._usual(power, noise, float(faint(centre_hz)))
        expected = variance + noise
        ratio = smooth(power / expected, local_frames(width_hz))
        self._surprise = surprise(ratio, expected, self._surprise, centre_hz)
        return variance + self._surprise

    def _usual(self, power: Singles, noise: Singles, floor: float) -> Singles:
        """Learn from the quiet beats how much is left at each phase beyond the noise."""
        profile = np.zeros(N_PHASES, np.float32)
        for _ in range(2):
            sums = np.zeros((2, N_PHASES), np.float32)
            _sum_by_phase(power, noise, self._time.trusted, self._phases, profile + 2 * floor, sums)
            sums[:, 1:] = smooth(sums[:, 1:], PHASE_BLUR)
            # Less its standard error, or chance alone would let a tenth of the noise through.
            profile = np.maximum(sums[0] - np.sqrt(sums[1]), 0) / (sums[1] + TINY)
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
