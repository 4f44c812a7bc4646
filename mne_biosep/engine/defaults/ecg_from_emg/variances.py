"""How much each cell of the spectra varies about the mean beat.

The power in a frame and band is modelled as ``activity[frame] * muscle[band] + steady[class,
place, band]``. The first part follows the bursts and is read from the fast bands. The second
recurs with every beat: a floor, and at some places the heart's own change from beat to beat. All
are fitted by maximum likelihood, with Fisher's scoring steps. Power far beyond the model is a
transient, such as an evoked response or a jolt.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...beats.classes import LONE
from ...types import Ints, Singles
from .cells import Cells, blur
from .stft import BEFORE, GAP

_NEAR_HZ = 100.0  # faster bands say less about the muscle's power under the QRS
_OUTLIER = 5.0  # times its expected power, a cell counts no more
_PRIOR_BEATS = 3  # a rare class starts from the commonest, with the weight of so many beats
_RARE_CHANGE = 0.03  # share of its power by which a rare class varies, before it is seen
_LONE_CHANGE = 4.0  # power of a lone beat, relative to a usual one spread in time and frequency
_MEDIAN = float(np.log(2))  # of a bin's power, over its mean
_MUSCLE_LIKE = 0.1  # quantile, over the bands, of the floor in units of the muscle's spectrum
_TINY = 1e-9  # power, relative to a QRS, that stands for none; its square fits a float32


@dataclass(frozen=True, eq=False)
class Variances:
    """The model of one channel's power.

    Attributes
    ----------
    activity : ndarray, shape (n_frames,)
        The muscle's level.
    muscle : ndarray, shape (n_bands,)
        The muscle's spectrum.
    steady : ndarray, shape (n_classes + 2, N_PLACES, n_bands)
        The power that does not follow the muscle.
    floor : ndarray, shape (n_bands,)
        The part of it that is there all through the cycle.
    """

    activity: Singles
    muscle: Singles
    steady: Singles
    floor: Singles

    def expected(self, cells: Cells) -> Singles:
        """Give the power in each frame and band."""
        return np.outer(self.activity, self.muscle) + cells.spread(self.steady)

    def unlike_muscle(self) -> Singles:
        """Give the floor, less the part that has the muscle's spectrum."""
        return np.maximum(
            self.floor - np.quantile(self.floor / self.muscle, _MUSCLE_LIKE) * self.muscle,
            0,
            dtype=np.float32,
        )

    def weights(self, cells: Cells, power: Singles) -> Singles:
        """Give the inverse variance of each cell, raised where the power around it is high."""
        expected = self.expected(cells)
        return 1 / (expected * np.maximum(surprise(power, expected) - 1, 1))


def surprise(power: Singles, expected: Singles) -> Singles:
    """Give the power over the expected one, in the neighbourhood of each cell."""
    return blur(power / expected, 0.5, 1.0)


def first_guess(cells: Cells, power: Singles) -> Variances:
    """Give the variances by medians, away from the QRS."""
    away = between_beats(cells)
    usual = np.median(power[away], axis=0) + _TINY
    activity = _first_activity(cells, power, usual)
    low, high = np.quantile(activity[away], [0.3, 0.7])
    active = away[activity[away] >= high]
    muscle = np.median(power[active] / activity[active, None], axis=0) / _MEDIAN + _TINY
    # Both start too high, so that steady hum or a rare burst is never left to the heart.
    quiet = (1 + activity[:, None] / np.float32(low)) ** -2
    steady = cells.total(power * quiet) / (cells.total(quiet) + 1e-30) + _TINY
    return Variances(activity, muscle, steady, usual)


def adapted(cells: Cells, power: Singles, known: Variances) -> Variances:
    """Follow the muscle in new data, and raise its spectrum where they hold more than is known."""
    known = replace(known, activity=_first_activity(cells, power, known.muscle))
    known = replace(known, activity=_refined_activity(cells, power, known))
    ratio = (power / known.expected(cells))[between_beats(cells)]
    excess = np.maximum(np.median(ratio, axis=0) / _MEDIAN, 1)
    floor = known.floor * excess
    return replace(
        known, muscle=known.muscle * excess, steady=known.steady + floor - known.floor, floor=floor
    )


def between_beats(cells: Cells) -> Ints:
    """Give some of the frames that are away from the QRS, or of all if there are none."""
    away = (cells.trust > 0.5) & (np.abs(cells.frames.place - BEFORE) > 1)
    index = np.flatnonzero(away) if away.any() else np.arange(away.size)
    return index[:: 1 + index.size // 1000]


def refined(cells: Cells, power: Singles, known: Variances, beats: Singles) -> Variances:
    """Take one step. ``beats`` is the table of the mean beats' power."""
    activity = _refined_activity(cells, power, known)
    weights = 1 / replace(known, activity=activity).expected(cells)
    slope, curvature = (np.minimum(power * weights, _OUTLIER) - 1) * weights, weights * weights
    lever = cells.trust * activity * (cells.frames.classes[cells.frames.cycle] == 0)
    step = lever @ slope / ((lever * activity) @ curvature + 1e-30)
    muscle = np.clip(known.muscle + step, known.muscle / 2, known.muscle * 2)

    steady = known.steady + cells.total(slope) / (cells.total(curvature) + 1e-30)
    steady = np.clip(steady, known.steady / 4, known.steady * 4) + _TINY
    seen = np.sort(steady[0, cells.counts[0, :, 0] >= 0.3 * cells.counts[0].max()], axis=0)
    floor = seen[int(0.4 * len(seen))]
    steady[0, cells.counts[0, :, 0] < _PRIOR_BEATS] = floor
    counts, prior = cells.counts[1:GAP], steady[0] + _RARE_CHANGE * beats[1:GAP]
    steady[1:GAP] = (counts * steady[1:GAP] + _PRIOR_BEATS * prior) / (counts + _PRIOR_BEATS)
    steady[GAP] = floor
    steady[LONE] = steady[0] + _LONE_CHANGE * blur(beats[0], 0.7, 0.5)
    return Variances(activity, muscle, steady, floor)


def _first_activity(cells: Cells, power: Singles, spectrum: Singles) -> Singles:
    """Read the muscle's activity from the fast bands, not counting what lasts only a QRS."""
    activity = power[:, cells.fast] @ (1 / spectrum[cells.fast]) / spectrum[cells.fast].size
    return _smooth(np.minimum(activity, 2 * ndimage.median_filter(activity, 5))) + 1e-6


def _refined_activity(cells: Cells, power: Singles, known: Variances) -> Singles:
    """Take one step, in which a band counts as far as the muscle fills it."""
    fast = cells.fast
    muscle = np.outer(known.muscle[fast], known.activity)
    steady = known.steady[..., fast].reshape(-1, len(muscle)).T
    weights = 1 / (muscle + np.ascontiguousarray(steady).take(cells.group, axis=1))
    share, counts = muscle * weights, cells.widths[fast] / np.maximum(cells.hz[fast] / _NEAR_HZ, 1)
    information = counts @ (share * share) + _TINY
    own = known.activity * (1 + counts @ ((weights * power[:, fast].T - 1) * share) / information)
    weight = information / counts.sum() + 1e-3
    return np.maximum(_smooth(own * weight) / _smooth(weight), known.activity / 5)


def _smooth(values: Singles) -> Singles:
    return blur(values[None], 0.0, 0.5)[0]
