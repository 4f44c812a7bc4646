"""The power of the muscle noise in each band at each moment: a spectrum times an envelope."""

import numpy as np

from ....types import Singles
from .fir import smooth
from .padding import PaddedAxis
from .subbands import FilterBank

#: Below any real power, once a signal is scaled to the size of its ECG.
TINY = np.float32(1e-12)
#: Between the QRS complexes, what is faster than this is muscle.
MUSCLE_HZ = 25.0
#: When around a beat, and at which frequencies, a QRS could be taken for muscle.
QRS_S, QRS_HZ = (-0.07, 0.09), (7.0, 30.0)
_IN_QRS = np.float32(0.005)  # how much a frame there counts
_ENVELOPE_S = 0.07  # a muscle takes about this long to switch on
_POOLED_OCTAVES = 0.8  # neighbouring bands swell together, distant ones less so
_SHARED_HZ = 40.0  # slower bands also hold heart signal that no other beat predicts
_PEAK_HZ = 18.0  # the spectrum of muscle has its peak above this
_NO_MUSCLE_HZ = 8.0  # and falls at least with the square of the frequency below this
_USUAL_HZ = 40.0  # most muscles' does so from here down
_LOUD_QUANTILE = 0.9  # louder moments count no more, so that one artefact cannot set the spectrum
_STRIDE = 4  # frames that are nearly independent of each other
_MOST_FITTED = 4000  # such frames, which settle a spectrum


def noise_density(power: Singles, time: PaddedAxis, in_qrs: Singles) -> Singles:
    """Read the noise from ``power``, shape (n_bands, n_frames), and give it in that shape.

    ``in_qrs`` is 1 in the frames that may hold a QRS, across which the envelope is carried over
    from either side. ``power`` may lack the fastest bands.
    """
    bands, between = time.bands, np.maximum(1 - in_qrs, _IN_QRS)
    fast = slice(int(np.searchsorted(bands.centres_hz, MUSCLE_HZ)), len(power))
    some = slice(None, None, max(_STRIDE, int(time.trusted.sum()) // _MOST_FITTED))
    sparse, learn = power[:, some].copy(), between[some] * time.trusted[some] + TINY
    spectrum = _mean_spectrum(sparse, learn, bands.widths_hz[fast] @ sparse[fast])
    usable, sigma = between * (time.inside + np.float32(1e-3)), _ENVELOPE_S * time.frame_hz
    pooled = _pooling(bands, fast) / spectrum[fast] @ power[fast]
    pooled *= usable
    envelopes = smooth(pooled, sigma)
    envelopes /= smooth(usable, sigma)
    muscle = _muscle_spectrum(spectrum, sparse, envelopes[0, some].copy(), learn, bands)[:, None]
    density = np.empty_like(power)
    np.multiply(muscle[: fast.start], envelopes[0], out=density[: fast.start])
    np.multiply(muscle[fast], envelopes, out=density[fast])
    density += TINY
    return density


def _pooling(bands: FilterBank, fast: slice) -> Singles:
    """Give the weight of each fast band in the envelope of each other."""
    octaves = np.log2(bands.centres_hz[fast])
    pool = np.exp(-0.5 * ((octaves[:, None] - octaves) / _POOLED_OCTAVES) ** 2)
    pool *= np.minimum(bands.widths_hz, bands.centres_hz / 2)[
        fast
    ]  # the last has a long, thin tail
    return pool / pool.sum(axis=1, keepdims=True)


def _mean_spectrum(power: Singles, weights: Singles, loudness: Singles) -> Singles:
    """Average ``power`` over the frames."""
    ranked = np.sort(loudness[weights > weights.max() / 2])
    ceiling = ranked[int(_LOUD_QUANTILE * ranked.size)] + TINY
    weights = weights * np.minimum(1, ceiling / (loudness + TINY))
    return power @ (weights / weights.sum()) + TINY


def _muscle_spectrum(
    spectrum: Singles, power: Singles, envelope: Singles, weights: Singles, bands: FilterBank
) -> Singles:
    """Give the muscle's share of a mean ``spectrum``.

    In the slow bands, ``power = steady + muscle * envelope`` is fitted by maximum likelihood, so
    only what rises and falls with the fast bands counts. Under noise that never changes, the
    shares stay as first guessed from the usual spectrum of muscle, which spares fibrillation waves.
    """
    shared = int(np.searchsorted(bands.centres_hz, _SHARED_HZ))
    centres, total = bands.muscle_hz[:shared], spectrum[:shared]
    peak = spectrum[bands.muscle_hz[: spectrum.size] > _PEAK_HZ].max()
    muscle = np.minimum(0.7 * total, peak * (centres / _USUAL_HZ) ** 2)
    parts = np.column_stack([muscle, total - muscle])
    courses = np.array([envelope, np.ones_like(envelope)])
    weighted = (courses * weights).T
    for _ in range(10):
        inverse = 1 / (parts @ courses + TINY)
        seen = inverse * np.minimum(power[:shared] * inverse, 6)  # any more is an odd wave
        parts *= seen @ weighted / (inverse @ weighted + TINY)
    muscle = np.minimum(parts[:, 0], peak * np.minimum(1, (centres / _NO_MUSCLE_HZ) ** 2))
    return np.concatenate([muscle, spectrum[shared:]])
