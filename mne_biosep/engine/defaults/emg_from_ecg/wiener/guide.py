"""The signal in which beats are compared: a lead, weighted by where it shows the heart."""

from dataclasses import dataclass

import numpy as np

from ....types import Singles
from .noise import TINY
from .padding import PaddedAxis
from .subbands import Complexes

#: Samples to a frame in a guide.
GUIDE_PER_FRAME = 2
_GUIDE_HZ = 70.0
_UNLOCKED = 0.002  # share of each band's power that even a quiet lead does not repeat


@dataclass(frozen=True, eq=False)
class Guide:
    """A slow copy of one lead in which each band is weighted by how clearly it shows the heart.

    Attributes
    ----------
    data : ndarray, shape (GUIDE_PER_FRAME * n_frames,)
    noise, weights : ndarray, shape (n_frames,)
        The variance of the noise in ``data``, and how much each frame counts in an average.
    independent : float
        The share of the samples of that noise that are independent.
    projected : float
        The variance of its projection on a beat-like wave of norm 1, over ``noise``.
    """

    data: Singles
    noise: Singles
    weights: Singles
    independent: float
    projected: float


def make_guide(spectra: Complexes, power: Singles, noise: Singles, time: PaddedAxis) -> Guide:
    """Whiten a lead, given its ``power`` and ``noise`` of shape (n_bands, n_frames)."""
    slow = np.searchsorted(time.bands.centres_hz, _GUIDE_HZ)
    widths, power, noise = time.bands.widths_hz[:slow], power[:slow], noise[:slow]
    level = widths @ power  # nothing louder than a QRS counts for more than one
    ceiling = time.quantile(level, 0.98) + TINY
    usual = time.trusted * (ceiling / np.maximum(level, ceiling))
    usual /= usual.sum()
    mean_noise, mean_power = noise @ usual, power @ usual + TINY
    heart = np.maximum(mean_power - mean_noise, mean_power / 100)
    gains = heart / mean_power / (mean_noise + _UNLOCKED * mean_power)
    gains /= (gains * mean_power) @ widths
    response = np.trim_zeros(time.bands.response(np.sqrt(gains) * GUIDE_PER_FRAME / time.hop), "b")
    variance = (gains * widths) @ noise + TINY
    floor = time.quantile(variance, 0.1) / 2 + _UNLOCKED / 4
    density = (gains * mean_noise).astype(float)
    density /= density @ widths
    nyquist_hz = GUIDE_PER_FRAME * time.frame_hz / 2
    return Guide(
        time.bands.invert(spectra[:, : response.size] * response, GUIDE_PER_FRAME),
        variance,
        (time.trusted + 1e-4) / (variance + floor),
        independent=float(1 / (density**2 @ widths) / nyquist_hz),
        projected=float(np.average(density, weights=gains * heart * widths) * nyquist_hz),
    )
