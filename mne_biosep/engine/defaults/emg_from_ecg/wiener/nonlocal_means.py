"""Which beats resemble each other, and the prediction of each beat from the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....types import Floats, Ints, Singles
from .noise import TINY
from .windows import Windows, rise

#: Samples to a frame in a guide.
GUIDE_PER_FRAME = 2
_GROUP = 200  # beats that are compared with each other: a few minutes
NEAREST = 5  # the likeness of this many neighbours sets how alike a beat has to be
SAME = 0.002  # beats that differ by this share of their energy count as the same
# The stretches that are compared for the P wave, the QRS and the T wave.
COMPARED_S = ((-0.28, 0.08), (-0.1, 0.15), (-0.08, 0.35))
_MOST_SHIFT_FRAMES = 2.0
_STRAY = 0.05  # a QRS that differs from all others by this share of its energy may be misplaced
_STRAY_FRAMES = 9  # by as much as half a wide QRS
_CHANCE = 9.0  # a squared deviation of this many variances is no accident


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


@dataclass(frozen=True, eq=False)
class Similarity:
    """What all leads together tell about a group of beats.

    Attributes
    ----------
    beats : slice
    shifts : ndarray, shape (n_beats,)
        Frames by which each beat is later than it was found.
    likeness : ndarray, shape (3, n_beats, n_beats)
        For each wave, the weight of each other beat. A beat never predicts itself.
    sizes : ndarray, shape (n_leads, 3, n_beats)
        The size of each wave over that of its prediction.
    misfits : ndarray, shape (n_leads, 3, n_beats)
        The energy by which it differs even so, beyond noise, over that of the prediction.
    """

    beats: slice
    shifts: Floats
    likeness: Singles
    sizes: Singles
    misfits: Singles


def groups(n_beats: int) -> list[slice]:
    """Divide the beats evenly into groups."""
    edges = np.linspace(0, n_beats, -(-n_beats // _GROUP) + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def relate(guides: Sequence[Guide], windows: Sequence[Windows], beats: slice) -> Similarity:
    """Align a group of beats, compare them, and fit the size of each wave."""
    leads = [_Lead(*pair, beats) for pair in zip(guides, windows, strict=True)]
    shifts = _mend_strays(leads)
    for _ in range(2):
        likeness = _likeness(leads, 1)
        pull, stiffness = np.sum([lead.lateness(likeness) for lead in leads], axis=0)
        # Less than a whole step, since the beats that make up the prediction move as well.
        shifts += np.clip(0.8 * pull / (stiffness + 1), -_MOST_SHIFT_FRAMES, _MOST_SHIFT_FRAMES)
        for lead in leads:
            lead.move(shifts)
    likeness = np.array([_likeness(leads, wave) for wave in range(3)])
    fits = [[lead.fit(likeness[wave], wave) for wave in range(3)] for lead in leads]
    return Similarity(beats, shifts, likeness, *np.moveaxis(np.array(fits, np.float32), 2, 0))


def average(likeness: Singles, weights: Singles, values: Singles) -> Singles:
    """Give each beat the weighted mean of the others, lag by lag."""
    return likeness @ (weights * values) / (likeness @ weights + TINY)


class _Lead:
    """The windows of one guide."""

    def __init__(self, guide: Guide, windows: Windows, beats: slice) -> None:
        self._guide, self._windows, self._beats = guide, windows, beats
        self._shares = windows.shares(beats)
        self._noise = windows.read(guide.noise, beats)
        self._weights = self._shares * windows.read(guide.weights, beats)
        self.present = windows.present[beats]
        self.move(0.0)

    def move(self, shifts: Floats | float) -> None:
        self._data = self._windows.cut(self._guide.data, self._beats, shifts)

    def qrs(self, shift: float, beats: Ints | slice = slice(None)) -> Singles:
        """Give the QRS of unmoved beats, later by a multiple of half a frame."""
        lags, step = extent(self._windows.waves()[1]), round(shift * GUIDE_PER_FRAME)
        return self._data[beats, lags.start + step : lags.stop + step] * self.present[beats, None]

    def distances(self, wave: int) -> Singles:
        """Give how far beats differ beyond their noise, in units of what is usual for each."""
        start_s, stop_s = COMPARED_S[wave]
        taper = rise(np.minimum(self._windows.lags_s - start_s, stop_s - self._windows.lags_s))
        lags = taper > 0
        data = self._data[:, lags] * np.sqrt(taper[lags] / taper.sum())
        noise = self._noise @ (taper / taper.sum())
        energy = np.vecdot(data, data)
        heart = energy - noise
        distances = np.maximum(heart[:, None] + heart - 2 * data @ data.T, 0)
        np.fill_diagonal(distances, np.inf)
        distances[:, ~self.present] = np.inf
        count = min(NEAREST, self.present.sum() - 1)
        if count < 1:
            return np.zeros_like(distances)
        nearest = np.partition(distances, count - 1, axis=1)[:, :count].mean(axis=1)
        chance = 2 * noise / np.sqrt(self._guide.independent * taper.sum())
        usual = nearest + chance + SAME * np.median(energy[self.present]) + TINY
        distances /= usual[:, None]
        distances[:, ~self.present] = 1
        distances[~self.present] = 0
        return distances

    def lateness(self, likeness: Singles) -> tuple[Singles, Singles]:
        """Give the slope and curvature of the log-likelihood of a shift of each QRS, in frames."""
        predicted, taper, noise, lags = self._predict(likeness, 1)
        slope = np.gradient(predicted, axis=1) * GUIDE_PER_FRAME
        misfit = predicted - self._data[:, lags]
        noise += np.vecdot(misfit * taper, misfit) / (taper.sum(axis=1) + TINY)
        return np.vecdot(slope * taper, misfit) / noise, np.vecdot(slope * taper, slope) / noise

    def fit(self, likeness: Singles, wave: int) -> tuple[Floats, Floats]:
        """Fit the size of a wave, and pull it towards 1 as far as noise can explain it."""
        predicted, taper, noise, lags = self._predict(likeness, wave)
        energy = np.vecdot(predicted * taper, predicted) + TINY
        change = np.vecdot(predicted * taper, self._data[:, lags] - predicted) / energy
        squared, error = change.astype(float) ** 2, noise.astype(float) / energy
        spread = np.median(squared) + 1e-6
        for _ in range(4):
            seen = np.minimum(squared, _CHANCE * (spread + error)) - error
            spread = max(np.average(seen, weights=(spread + error) ** -2), 1e-6)
        own = np.maximum(spread, squared - _CHANCE * error / 2)
        size = np.clip(1 + change * own / (own + error), 0, 2)
        left = self._data[:, lags] - size[:, None] * predicted
        beyond = np.vecdot(left**2 - 2 * self._noise[:, lags], taper)
        return size, np.clip(beyond / (size**2 * energy + TINY), 0, 1)

    def _predict(self, likeness: Singles, wave: int) -> tuple[Singles, Singles, Singles, slice]:
        """Give a wave's prediction, its taper, the noise of a projection on it, and its lags."""
        share = self._windows.waves()[wave]
        lags = extent(share)
        taper = self._shares[:, lags] * share[lags]
        noise = np.vecdot(self._noise[:, lags], taper) / (taper.sum(axis=1) + TINY)
        predicted = average(likeness, self._weights[:, lags], self._data[:, lags])
        return predicted, taper, noise * self._guide.projected + TINY, lags


def soft_nearest(distances: np.ndarray) -> np.ndarray:
    """Turn distances into weights. The nearest few count alike, so that none rests on one other."""
    rank = int(np.clip(distances.shape[-1] - 2, 0, 3))
    beyond = distances - np.partition(distances, rank)[..., rank, None]
    return np.exp(-np.clip(beyond, 0, 20))


def extent(share: Singles) -> slice:
    """Give the lags at which a wave has a share."""
    lags = np.flatnonzero(share)
    return slice(lags[0], lags[-1] + 1)


def _mend_strays(leads: Sequence[_Lead]) -> Floats:
    """Move each beat that is like no other to where it is, should it just be marked badly."""
    stay = np.concatenate([lead.qrs(0.0) for lead in leads], axis=1)
    shifts, energy = np.zeros(len(stay)), np.vecdot(stay, stay)

    def unlike(moved: Singles, beats: Ints) -> Singles:
        apart = 1 - 2 * moved @ stay.T / (np.vecdot(moved, moved)[:, None] + energy + TINY)
        apart[np.arange(beats.size), beats] = 2
        return np.partition(apart, 1, axis=1)[:, 1]  # two strays can be alike

    apart = unlike(stay, np.arange(len(stay)))
    strays = np.flatnonzero(apart > _STRAY)
    if strays.size:
        tried = np.arange(-_STRAY_FRAMES, _STRAY_FRAMES + 0.1, 0.5)
        scores = np.array(
            [unlike(np.hstack([lead.qrs(t, strays) for lead in leads]), strays) for t in tried]
        )
        is_mended = scores.min(axis=0) < apart[strays] / 2
        shifts[strays[is_mended]] = tried[scores.argmin(axis=0)[is_mended]]
        for lead in leads:
            lead.move(shifts)
    return shifts


def _likeness(leads: Sequence[_Lead], wave: int) -> Singles:
    distances = np.asarray(sum(lead.distances(wave) for lead in leads)) / len(leads)
    np.fill_diagonal(distances, np.inf)
    likeness = soft_nearest(distances)
    np.fill_diagonal(likeness, 0)
    return likeness
