"""The power of the muscle noise in each band at each moment: a spectrum times an envelope."""

import numpy as np

from ....types import Singles
from .padding import PaddedAxis
from .subbands import Subbands, smooth

#: Below any real power, once a signal is scaled to the size of its ECG.
TINY = np.float32(1e-12)
#: Between the QRS complexes, what is faster than the first is muscle. Up to the second is enough
#: of it to read its power.
MUSCLE_HZ, MUSCLE_TOP_HZ = 25.0, 250.0
#: When around a beat, and at which frequencies, a QRS could be taken for muscle.
QRS_S, QRS_HZ = (-0.07, 0.09), (7.0, 30.0)
#: How much a frame there counts.
IN_QRS = np.float32(0.005)
#: A muscle takes about this long to switch on.
ENVELOPE_S = 0.07
_POOLED_OCTAVES = 0.8  # neighbouring bands swell together, distant ones less so
_SHARED_HZ = 40.0  # slower bands also hold heart signal that no other beat predicts
_PEAK_HZ = 18.0  # the spectrum of muscle has its peak above this
_NO_MUSCLE_HZ = 8.0  # and falls at least with the square of the frequency below this
_USUAL_HZ = 40.0  # most muscles' does so from here down
_LOUD_QUANTILE = 0.9  # louder moments count no more, so that one artefact cannot set the spectrum
_STRIDE = 4  # frames that are nearly independent of each other


def noise_density(power: Singles, bands: Subbands, time: PaddedAxis, in_qrs: Singles) -> Singles:
    """Read the noise from ``power``, shape (n_bands, n_frames), and give it in that shape.

    ``in_qrs`` is 1 in the frames that may hold a QRS, across which the envelope is carried over
    from either side.
    """
    fast, between = first_fast(bands), np.maximum(1 - in_qrs, IN_QRS)
    sparse, learn = power[:, ::_STRIDE], (between * time.trusted)[::_STRIDE] + TINY
    spectrum = mean_spectrum(sparse, learn, bands)
    usable = between * (time.inside + np.float32(1e-3))
    sigma = ENVELOPE_S * time.frame_hz
    density, across = np.empty_like(power), 1 / smooth(usable, sigma)
    np.matmul(pooling(bands) / spectrum[fast:], power[fast:], out=density[fast:])
    for envelope in density[fast:]:
        envelope[:] = smooth(envelope * usable, sigma) * across
    density[:fast] = smooth(density[fast], sigma)
    density *= muscle_spectrum(spectrum, sparse, density[0, ::_STRIDE], learn, bands)[:, None]
    density += TINY
    return density


def first_fast(bands: Subbands) -> int:
    """Give the slowest band from which the envelope is read."""
    return int(np.searchsorted(bands.centres_hz, MUSCLE_HZ))


def pooling(bands: Subbands) -> Singles:
    """Give the weight of each fast band in the envelope of each other."""
    fast = first_fast(bands)
    octaves = np.log2(bands.centres_hz[fast:])
    pool = np.exp(-0.5 * ((octaves[:, None] - octaves) / _POOLED_OCTAVES) ** 2)
    pool *= bands.widths_hz[fast:]
    return pool / pool.sum(axis=1, keepdims=True)


def mean_spectrum(power: Singles, weights: Singles, bands: Subbands) -> Singles:
    """Average ``power``, shape (..., n_bands, n_frames), over the frames."""
    fast = first_fast(bands)
    loudness = bands.widths_hz[fast:] @ power[..., fast:, :] + TINY
    counted = weights / weights.max(axis=-1, keepdims=True) > 0.5
    ranked = np.sort(np.where(counted, loudness, np.inf))
    rank = (_LOUD_QUANTILE * counted.sum(axis=-1, keepdims=True)).astype(int)
    weights = weights * np.minimum(1, np.take_along_axis(ranked, rank, axis=-1) / loudness)
    return np.vecdot(power, (weights / weights.sum(axis=-1, keepdims=True))[..., None, :]) + TINY


def muscle_spectrum(
    spectrum: Singles, power: Singles, envelope: Singles, weights: Singles, bands: Subbands
) -> Singles:
    """Give the muscle's share of a mean ``spectrum``.

    In the slow bands, ``power = steady + muscle * envelope`` is fitted by maximum likelihood, so
    only what rises and falls with the fast bands counts. Under noise that never changes, the
    shares stay as first guessed from the usual spectrum of muscle, which spares fibrillation waves.
    """
    shared = int(np.searchsorted(bands.centres_hz, _SHARED_HZ))
    centres, total = bands.muscle_hz[:shared], spectrum[..., :shared]
    peak = spectrum[..., bands.muscle_hz > _PEAK_HZ].max(axis=-1, keepdims=True)
    muscle = np.minimum(0.7 * total, peak * (centres / _USUAL_HZ) ** 2)
    steady, power = total - muscle, power[..., :shared, :].copy()
    envelope, weights = envelope[..., None, :].copy(), weights[..., None, :]
    for _ in range(10):
        inverse = 1 / (muscle[..., None] * envelope + (steady[..., None] + TINY))
        expected = weights * inverse
        seen = expected * np.minimum(power * inverse, 6)  # any more is an odd wave
        muscle = muscle * np.vecdot(seen, envelope) / (np.vecdot(expected, envelope) + TINY)
        steady = steady * seen.sum(axis=-1) / expected.sum(axis=-1)
    muscle = np.minimum(muscle, peak * np.minimum(1, (centres / _NO_MUSCLE_HZ) ** 2))
    return np.concatenate([muscle, spectrum[..., shared:]], axis=-1)
