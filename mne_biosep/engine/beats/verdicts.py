"""Two questions: is a train of peaks a heart's, and does a channel hold anything locked to it?"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..types import Floats, Ints, Singles
from . import rhythm
from .evidence import QRS_HALF_S, Clock, Evidence, excerpts
from .matching import SAMPLE_S, Train, average

MIN_BEATS = 3
_CHANCE_STRENGTH = 4.2  # the best matches that muscle gives to a template learned from it
_SELF_MATCH = 12.0  # over the number of beats: each is part of its own template
_SPARE_SHARE = 0.3  # tremor and motor units fire between the beats too
_SLOW_SHARE = 0.975  # of a wave's energy in the slowest band: more is a swing, and no QRS
_FAST_SHARE = 0.15  # energy above the QRS band over that within: 0.03 at most in adults
_PACED_SHARE = 0.2  # in the fastest band: a complex this wide may follow a pacemaker's spike
_BURST_BLOCKS = 8  # on each side of a peak
_BURST = 4.0  # times the least power in the cycle, from which a muscle keeps its time
_METRONOME = 0.0015  # relative change of the interval: less than any sinus node's
_NARROW_S = 0.016  # spread of an M wave's energy in time, at most; a paced QRS has more
_LOCKED = 6.0  # standard deviations, which chance gives to about one channel in 10,000
_PLAIN = 0.75  # mean correlation between the excerpts
_LEAST_FREEDOM = 6.0  # independent values in an excerpt, even if each band holds one rhythm


def is_heart(train: Train, clock: Clock, *, is_ecg: bool) -> bool:
    """Tell a heart from noise, bursts, tremor, a motor unit or a stimulator.

    On an ECG lead only noise is ruled out: pacing and tachycardia look like the others.
    """
    if train.times.size < MIN_BEATS:
        return False
    strength = float(np.quantile(train.strengths, 0.75 if is_ecg else 0.5))
    strength /= _CHANCE_STRENGTH + _SELF_MATCH / train.times.size
    # A heart does not stop, so the fainter the beats, the more of the time they must fill.
    if strength < 1 or coverage(train.times, train.evidence, clock) < max(0.6 / strength, 0.3):
        return False
    if is_ecg:
        return True
    _, lengths = rhythm.intervals(train.times, train.evidence[0].pieces)
    if lengths.size:
        usual, long = np.quantile(lengths, [0.5, 0.75])
        if usual < 0.97 * clock.rr[0] or long > 1.2 * clock.rr[1]:
            return False
    return is_sparse(train) and _looks_like_qrs(train, lengths, clock)


def is_sparse(train: Train) -> bool:
    """Tell whether the train holds nearly all the peaks of its shape."""
    return train.spare <= _SPARE_SHARE * train.times.size


def coverage(times: Floats, evidence: Sequence[Evidence], clock: Clock) -> float:
    """Give the share of the trusted time that lies within a heart's interval of a beat."""
    best = max(evidence, key=lambda one: one.trusted.sum())
    _, lengths = rhythm.intervals(times, best.pieces)
    usual = min(np.median(lengths), clock.rr[1]) if lengths.size else clock.rr[1] / 2
    near = np.zeros(best.trusted.size, bool)
    near[(times / best.block).astype(int)] = True
    near = ndimage.maximum_filter1d(near, max(1, round(1.2 * usual / best.block)))
    return float(best.trusted @ near / max(best.trusted.sum(), 1))


def _looks_like_qrs(train: Train, lengths: Floats, clock: Clock) -> bool:
    """Judge the shape in the channel that shows it best."""
    at = (train.times / train.evidence[0].block).astype(int)
    pairs = zip(train.evidence, np.split(train.template, len(train.evidence)), strict=True)
    evidence, rows = max(
        pairs, key=lambda p: (p[1] ** 2).sum(axis=1) @ np.median(p[0].weights[:, at], axis=1)
    )
    shares = (rows**2).sum(axis=1) / ((rows**2).sum() + 1e-20)
    power = rows.sum(axis=0) ** 2 + 1e-20
    width = np.sqrt(np.cov(np.arange(power.size), aweights=power, bias=True))
    regular = lengths.size > 4 and np.median(np.abs(np.diff(lengths)) / lengths[1:]) < _METRONOME
    if shares[0] > _SLOW_SHARE:
        return False
    if regular and shares[2] > 0.5 and width < _NARROW_S * clock.count(1.0):
        return False

    energy = power.sum() / evidence.block
    if _comes_with_bursts(evidence, at, energy):
        return False
    return bool(shares[2] < _PACED_SHARE or not _is_broadband(evidence, at, energy))


def _is_broadband(evidence: Evidence, at: Ints, energy: float) -> bool:
    """Tell whether the peaks reach far above the band of a QRS, as twitches and M waves do."""
    fast = _around(evidence, at, 3) / energy
    excess = fast[:, 2:5].sum(axis=1) - 3 * fast[:, [0, 1, 5, 6]].mean(axis=1)
    # Two standard errors below the median, by rank: bursts of muscle differ a hundredfold.
    if np.quantile(excess, max(0.5 - 1 / np.sqrt(at.size), 0)) > _FAST_SHARE:
        return True
    # A muscle that takes no notice of the peaks is as often louder beside them as under them.
    under, beside = (np.count_nonzero(sign * excess > 2 * _FAST_SHARE) for sign in (1, -1))
    return bool(under > 0.4 * at.size and under > 4 * (beside + 1))


def _comes_with_bursts(evidence: Evidence, at: Ints, energy: float) -> bool:
    """Tell whether a muscle contracts in step with the peaks, as it does with a heel strike."""
    fast = _around(evidence, at, _BURST_BLOCKS) + 1e-20
    lags = np.arange(-_BURST_BLOCKS, _BURST_BLOCKS + 1)
    fast = ndimage.minimum_filter1d(fast[:, np.abs(lags) > 1], 2, axis=1)
    profile = np.log(fast).mean(axis=0)
    most, least = fast[:, profile.argmax()], fast[:, profile.argmin()]
    in_step = np.quantile(most / least, 0.2) > _BURST
    return bool(at.size > 4 and in_step and np.median(most - least) > _FAST_SHARE / 10 * energy)


def _around(evidence: Evidence, at: Ints, reach: int) -> Singles:
    """Give the power above the QRS band in the blocks around ``at``."""
    return evidence.fast.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip")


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
    # Three or four beats cannot reach that level, however alike they are.
    plain = _PLAIN * (lengths.sum() ** 2 - own.sum())
    return bool(agreement > min(_LOCKED * np.sqrt(2 * max(variance, 0)), plain) > 0)


def clarity(evidence: Evidence, times: Floats, clock: Clock) -> float:
    """Give the height of the usual beat at ``times``, in standard deviations of the noise."""
    energy = (average([evidence], times, clock) ** 2).sum(axis=1)
    at = np.minimum(times / evidence.block, evidence.fast.size - 1).astype(int)
    return float(np.sqrt(np.median(energy @ evidence.weights[:, at]) / clock.count(SAMPLE_S)))
