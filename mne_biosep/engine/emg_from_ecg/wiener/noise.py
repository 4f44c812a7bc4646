"""The power of the muscle noise in each band at each moment."""

import numpy as np

from .canvas import Canvas, Singles
from .subbands import Subbands, smooth

#: Below any real power, on a canvas scaled to the size of its ECG.
TINY = np.float32(1e-12)
#: Between the QRS complexes, what is faster than this is muscle.
MUSCLE_HZ = 25.0
_POOLED_OCTAVES = 0.8  # neighbouring bands swell together, distant ones less so
_ENVELOPE_S = 0.07  # a muscle takes about this long to switch on
_SHARED_HZ = 40.0  # slower bands also hold heart signal that no other beat predicts
_PEAK_HZ = 18.0  # the spectrum of muscle has its peak above this
_NO_MUSCLE_HZ = 8.0  # and falls at least with the square of the frequency below this
_LOUD_QUANTILE = 0.9  # louder moments count no more, so that one artefact cannot set the spectrum
_STRIDE = 4  # frames that are nearly independent of each other


def noise_density(power: Singles, bands: Subbands, canvas: Canvas, in_qrs: Singles) -> Singles:
    """Model the noise as a spectrum times an envelope that is read from the fast bands.

    ``power`` and the result have shape (n_bands, n_frames). ``in_qrs`` is 1 in the frames that
    may hold a QRS, across which the envelope is carried over from either side.
    """
    centres = bands.centres_hz
    fast = int(np.searchsorted(centres, MUSCLE_HZ))
    between = 1 - np.float32(0.995) * in_qrs
    learn = (between * canvas.trusted)[::_STRIDE] + TINY
    sparse = power[:, ::_STRIDE]
    loudness = bands.widths_hz[fast:] @ sparse[fast:] + TINY
    ceiling = np.quantile(loudness[learn >= learn.max() / 2], _LOUD_QUANTILE)
    weights = learn * np.minimum(1, ceiling / loudness)
    spectrum = sparse @ (weights / weights.sum()) + TINY

    octaves = np.log2(centres[fast:])
    pool = np.exp(-0.5 * ((octaves[:, None] - octaves) / _POOLED_OCTAVES) ** 2)
    pool *= bands.widths_hz[fast:]
    pool /= pool.sum(axis=1, keepdims=True) * spectrum[fast:]
    usable = between * (canvas.inside + np.float32(1e-3))
    sigma = _ENVELOPE_S * canvas.frame_hz
    density = np.empty_like(power)
    np.divide(smooth(pool @ power[fast:] * usable, sigma), smooth(usable, sigma), density[fast:])
    density[:fast] = smooth(density[fast], sigma)

    shared = centres < _SHARED_HZ
    peak = spectrum[centres > _PEAK_HZ].max()
    envelope = density[shared, ::_STRIDE]
    likely = np.minimum(0.7 * spectrum, peak * (centres / MUSCLE_HZ) ** 2)[shared]
    spectrum[shared] = np.minimum(
        _slopes(sparse[shared], envelope, learn, likely, spectrum[shared] - likely),
        peak * np.minimum(1, (centres[shared] / _NO_MUSCLE_HZ) ** 2),
    )
    density *= spectrum[:, None]
    density += TINY
    return density


def _slopes(
    power: Singles, envelope: Singles, weights: Singles, slopes: Singles, steady: Singles
) -> Singles:
    """Fit ``power = steady + slope * envelope`` by maximum likelihood, from a first guess.

    Only what rises and falls with the fast bands counts as muscle. Under noise that never
    changes, the shares stay as guessed, which spares fibrillation waves.
    """
    for _ in range(10):
        inverse = 1 / (slopes[:, None] * envelope + steady[:, None] + TINY)
        expected = weights * inverse
        seen = expected * np.minimum(power * inverse, 6)  # beyond chance: an odd wave
        slopes = slopes * np.vecdot(seen, envelope) / (np.vecdot(expected, envelope) + TINY)
        steady = steady * seen.sum(axis=1) / expected.sum(axis=1)
    return slopes
