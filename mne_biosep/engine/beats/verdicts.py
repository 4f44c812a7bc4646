"""Two questions: is a train of peaks a heart's, and does a channel hold anything locked to it?"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..types import Floats
from . import rhythm
from .evidence import QRS_HALF_S, Clock, Evidence, excerpts
from .matching import SAMPLE_S, Train, average

MIN_BEATS = 3
_CHANCE_STRENGTH = 4.2  # the best matches that muscle gives to a template learned from it
_SELF_MATCH = 12.0  # over the number of beats: each is part of its own template
_SPARE_SHARE = 0.3  # tremor and motor units fire between the beats too
_FAST_SHARE = 0.5  # of its energy, a QRS has far less above its band; a muscle's potentials more
_LOCKED = 6.0  # standard deviations, which chance gives to about one channel in 10,000
_LEAST_FREEDOM = 6.0  # independent values in an excerpt, even if each band holds one rhythm


def is_heart(train: Train, clock: Clock, *, is_ecg: bool) -> bool:
    """Tell a heart from noise, bursts, tremor, a motor unit or a stimulator.

    On an ECG lead only noise is ruled out: pacing and tachycardia look like the others.
    """
    if train.times.size < MIN_BEATS:
        return False
    strength = np.quantile(train.strengths, 0.75 if is_ecg else 0.5)
    strength /= _CHANCE_STRENGTH + _SELF_MATCH / train.times.size
    # A heart does not stop, so the fainter the beats, the more of the time they must fill.
    if strength < 1 or coverage(train.times, train.evidence, clock) < max(0.6 / strength, 0.3):
        return False
    if is_ecg:
        return True
    if train.spare > _SPARE_SHARE * train.times.size:
        return False
    return _fast_share(train) < _FAST_SHARE


def coverage(times: Floats, evidence: Sequence[Evidence], clock: Clock) -> float:
    """Give the share of the trusted time that lies within a heart's interval of a beat."""
    best = max(evidence, key=lambda one: one.trusted.sum())
    _, lengths = rhythm.intervals(times, best.pieces)
    usual = min(np.median(lengths), clock.rr[1]) if lengths.size else clock.rr[1] / 2
    near = np.zeros(best.trusted.size, bool)
    near[(times / best.block).astype(int)] = True
    near = ndimage.maximum_filter1d(near, max(1, round(1.2 * usual / best.block)))
    return float(best.trusted @ near / max(best.trusted.sum(), 1))


def _fast_share(train: Train) -> float:
    """Give the energy that comes with a beat above the QRS band, over the energy within it."""
    evidence = train.evidence
    at = (train.times / evidence[0].block).astype(int)
    index = np.clip(at[:, None] + np.arange(-5, 6), 0, evidence[0].fast.size - 1)
    fast = slow = 0.0
    for one, rows in zip(evidence, np.split(train.template, len(evidence)), strict=True):
        power = one.fast[index]
        excess = power[:, 4:7].sum(axis=1) - 3 * power[:, [0, 1, 9, 10]].mean(axis=1)
        energy = float((rows.sum(axis=0) ** 2).sum())
        clarity = float((rows**2).sum(axis=1) @ np.median(one.weights[:, at], axis=1))
        fast += clarity * float(np.median(excess)) * one.block / (energy + 1e-20)
        slow += clarity
    return fast / (slow + 1e-20)


def is_locked(evidence: Evidence, times: Floats, clock: Clock) -> bool:
    """Tell whether the excerpts at ``times`` are more alike than chance makes them."""
    centres = np.rint(times).astype(np.int64)
    cut, weights = excerpts([evidence], centres, clock.count(QRS_HALF_S), learning=True)
    level = np.sqrt(weights.mean(axis=1))
    if np.count_nonzero(level) < MIN_BEATS:
        return False
    rows = (cut * np.sqrt(weights)[..., None]).reshape(len(cut), -1).astype(float)
    lengths = np.minimum(level, np.quantile(level[level > 0], 0.75))
    rows *= (lengths / (np.linalg.norm(rows, axis=1) + 1e-20))[:, None]
    own = np.einsum("ki,ki->k", rows, rows)
    agreement = (rows.sum(axis=0) ** 2).sum() - own.sum()
    measured = ((rows.T @ rows) ** 2).sum() - own @ own
    variance = min(measured, (own.sum() ** 2 - own @ own) / _LEAST_FREEDOM)
    return bool(agreement > _LOCKED * np.sqrt(2 * max(variance, 0)) > 0)


def clarity(evidence: Evidence, times: Floats, clock: Clock) -> float:
    """Give the height of the usual beat at ``times``, in standard deviations of the noise."""
    energy = (average([evidence], times, clock) ** 2).sum(axis=1)
    at = np.minimum(times / evidence.block, evidence.fast.size - 1).astype(int)
    return float(np.sqrt(np.median(energy @ evidence.weights[:, at]) / clock.count(SAMPLE_S)))
