"""Which beats resemble each other, and the prediction of each beat from the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....types import Floats, Ints, Singles
from .guide import GUIDE_PER_FRAME
from .noise import TINY
from .single_lead import Lead
from .windows import Windows, rise

_GROUP = 200  # beats that are compared with each other: a few minutes
_NEAREST = 5  # the likeness of this many neighbours sets how alike a beat has to be
_SAME = 0.002  # beats that differ by this share of their energy count as the same
_COMPARED_S = (-0.1, 0.15)  # beats with the same QRS have the same P and T waves too, but for size
_MOST_SHIFT_FRAMES = 2.0
_STRAY = 0.05  # a QRS that differs from all others by this share of its energy may be misplaced
_STRAY_FRAMES = 9  # by as much as half a wide QRS
_CHANCE = 9.0  # a squared deviation of this many variances is no accident


@dataclass(frozen=True, eq=False)
class Similarity:
    """What all leads together tell about a group of beats.

    Attributes
    ----------
    beats : slice
    shifts : ndarray, shape (n_beats,)
        Frames by which each beat is later than it was found.
    likeness : ndarray, shape (n_beats, n_beats)
        The weight of each other beat. A beat never predicts itself.
    sizes : ndarray, shape (n_leads, n_beats, 3)
        The size of the P wave, the QRS and the T wave over that of its prediction.
    misfits : ndarray, shape (n_leads, n_beats, 3)
        The energy by which each differs even so, beyond noise, over that of the prediction.
    """

    beats: slice
    shifts: Floats
    likeness: Singles
    sizes: Singles
    misfits: Singles


class Prediction(NamedTuple):
    """A lead's predicted beats; and per frame, their noise over the lead's, and their misfit."""

    signal: Singles
    inherited: Singles
    misfit: Singles


def groups(n_beats: int) -> list[slice]:
    """Divide the beats evenly into groups."""
    edges = np.linspace(0, n_beats, -(-n_beats // _GROUP) + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def compare(leads: Sequence[Lead], beats: slice) -> Similarity:
    """Align a group of beats, compare them, and fit the size of each wave."""
    stack = _Stack(leads, beats)
    shifts = stack.mend_strays()
    shifts += stack.lateness(stack.likeness())
    stack.move(shifts)
    likeness = stack.likeness()
    return Similarity(beats, shifts, likeness, *stack.fit(likeness))


def predict(
    lead: Lead, signal: Singles, similarities: Sequence[Similarity], row: int
) -> Prediction:
    """Give each beat of ``signal`` the weighted mean of the others. This is lead ``row``."""
    time, guide = lead.time, lead.guide
    out = Prediction(np.zeros_like(signal), np.zeros_like(guide.noise), np.zeros_like(guide.noise))
    if not similarities:
        return out
    frames = lead.frames + np.concatenate([group.shifts for group in similarities])
    fine, coarse = Windows(frames, time.frame_hz, time.hop), Windows(frames, time.frame_hz, 1)
    for group in similarities:
        beats, shares = group.beats, coarse.shares(group.beats)
        weights = shares * coarse.read(guide.weights, beats)
        inverse = 1 / (group.likeness @ weights + TINY)
        data = _scale(group.likeness @ _scale(fine.cut(signal, beats), weights), inverse)
        data *= group.sizes[row] @ fine.waves
        data *= fine.shares(beats)
        fine.add(data, beats, out.signal)
        variance = group.likeness**2 @ (weights**2 * coarse.read(guide.noise, beats))
        coarse.add(variance * inverse**2 * shares, beats, out.inherited)
        coarse.add(group.misfits[row] @ coarse.waves * shares, beats, out.misfit)
    time.mirror(out.signal)
    return Prediction(out.signal, (out.inherited / guide.noise).clip(0), out.misfit.clip(0))


class _Stack:
    """The windows of all leads' guides, in arrays of shape (n_leads, n_beats, n_lags)."""

    def __init__(self, leads: Sequence[Lead], beats: slice) -> None:
        windows = [Windows(lead.frames, lead.time.frame_hz, GUIDE_PER_FRAME) for lead in leads]
        self._pairs = [(lead.guide, w) for lead, w in zip(leads, windows, strict=True)]
        self._beats, self._lags_s, self._waves = beats, windows[0].lags_s, windows[0].waves
        self._qrs = _extent(self._waves[1])
        self._present = np.array([w.present[beats] for w in windows])
        self._shares = np.array([w.shares(beats) for w in windows])
        self._noise = np.array([w.read(guide.noise, beats) for guide, w in self._pairs])
        self._weights = self._shares * [w.read(guide.weights, beats) for guide, w in self._pairs]
        factors = [[[lead.guide.independent], [lead.guide.projected]] for lead in leads]
        self._independent, self._projected = np.array(factors, np.float32).swapaxes(0, 1)
        self.move(0.0)

    def move(self, shifts: Floats | float) -> None:
        self._data = np.array([w.cut(guide.data, self._beats, shifts) for guide, w in self._pairs])

    def mend_strays(self) -> Floats:
        """Move each beat that is like no other to where it is, should it just be marked badly."""
        data = (self._data * self._present[..., None]).swapaxes(0, 1)
        stay = data[..., self._qrs].reshape(len(data), -1)
        shifts, energy = np.zeros(len(stay)), np.vecdot(stay, stay)

        def unlike(moved: Singles, beats: Ints) -> Singles:
            apart = 1 - 2 * moved @ stay.T / (np.vecdot(moved, moved)[..., None] + energy + TINY)
            apart[..., np.arange(beats.size), beats] = 2
            return np.partition(apart, 1)[..., 1]  # two strays can be alike

        apart = unlike(stay, np.arange(len(stay)))
        strays = np.flatnonzero(apart > _STRAY)
        if strays.size:
            steps = np.arange(-_STRAY_FRAMES * GUIDE_PER_FRAME, _STRAY_FRAMES * GUIDE_PER_FRAME + 1)
            odd, first, stop = data[strays], self._qrs.start, self._qrs.stop
            moved = np.array([odd[..., first + step : stop + step] for step in steps])
            scores = unlike(moved.reshape(steps.size, strays.size, -1), strays)
            is_mended = scores.min(axis=0) < apart[strays] / 2
            shifts[strays[is_mended]] = steps[scores.argmin(axis=0)[is_mended]] / GUIDE_PER_FRAME
            self.move(shifts)
        return shifts

    def likeness(self) -> Singles:
        """Weigh the beats by how far they differ beyond their noise, against what is usual."""
        (start_s, stop_s), present = _COMPARED_S, self._present
        taper = rise(np.minimum(self._lags_s - start_s, stop_s - self._lags_s))
        lags, size = _extent(taper), taper.sum()
        data = self._data[..., lags] * np.sqrt(taper[lags] / size)
        noise, energy = self._noise @ (taper / size), np.vecdot(data, data)
        heart, diagonal = energy - noise, np.arange(data.shape[1])
        distances = (-2 * data) @ data.swapaxes(1, 2)
        distances += heart[..., None]
        distances += np.where(present, heart, np.inf)[:, None]
        distances.clip(0, out=distances)
        distances[:, diagonal, diagonal] = np.inf
        nearest = np.sort(distances)[..., :_NEAREST]
        is_beat = nearest < np.inf
        usual = nearest.sum(axis=-1, where=is_beat) / is_beat.sum(axis=-1, dtype="f").clip(1)
        usual += 2 * noise / np.sqrt(self._independent * size)
        usual += _SAME * _median(energy, present)[:, None] + TINY
        distances *= 1 / usual[..., None]
        distances.swapaxes(1, 2)[~present] = 1
        distances[~present] = 0
        pooled = distances.mean(axis=0)
        pooled[diagonal, diagonal] = np.inf
        rank = min(diagonal.size - 2, 3)  # the nearest few count alike, so none rests on one other
        likeness = np.exp(-(pooled - np.partition(pooled, rank)[:, rank, None]).clip(0, 20))
        likeness[diagonal, diagonal] = 0
        return likeness

    def lateness(self, likeness: Singles) -> Singles:
        """Give the frames by which each QRS is most likely later than its prediction."""
        lags = self._qrs
        taper = self._shares[..., lags] * self._waves[1, lags]
        predicted = self._average(likeness, lags)
        slope = np.gradient(predicted, axis=-1) * GUIDE_PER_FRAME
        misfit = predicted - self._data[..., lags]
        noise = self._noise[..., lags] * self._projected[..., None] + misfit**2
        noise = np.vecdot(noise, taper) / (taper.sum(axis=-1) + TINY) + TINY
        pull, stiffness = ((np.vecdot(slope * taper, x) / noise).sum(0) for x in (misfit, slope))
        return (pull / (stiffness + 1)).clip(-_MOST_SHIFT_FRAMES, _MOST_SHIFT_FRAMES)

    def fit(self, likeness: Singles) -> tuple[Singles, Singles]:
        """Fit the size of each wave, and pull it towards 1 as far as noise can explain it."""
        predicted, shares, waves = self._average(likeness, slice(None)), self._shares, self._waves.T
        rest, weighted = self._data - predicted, shares * predicted
        energy = (weighted * predicted) @ waves + TINY
        change, noise = (weighted * rest) @ waves / energy, (shares * self._noise) @ waves
        error = (noise / (shares @ waves + TINY) * self._projected[..., None] + TINY) / energy
        squared = change.astype(float) ** 2
        spread = _median((squared - error / 2).swapaxes(1, 2), self._present[:, None]).clip(1e-6)
        own = np.maximum(spread[:, None], squared - _CHANCE * error / 2)
        step = (change * own / (own + error)).clip(-1, 1)
        beyond = (shares * rest**2) @ waves - step * (2 * change - step) * energy - 2 * noise
        misfit = (beyond / ((1 + step) ** 2 * energy + TINY)).clip(0, 1)
        return (1 + step).astype(np.float32), misfit.astype(np.float32)

    def _average(self, likeness: Singles, lags: slice) -> Singles:
        """Give each beat the weighted mean of the others, lag by lag."""
        weights = self._weights[..., lags]
        return likeness @ (weights * self._data[..., lags]) / (likeness @ weights + TINY)


def _scale(windows: Singles, gains: Singles) -> Singles:
    """Multiply windows in place by one gain to a frame."""
    windows.reshape(gains.size, -1)[:] *= gains.reshape(-1, 1)
    return windows


def _extent(share: Singles) -> slice:
    """Give the lags at which a wave has a share."""
    lags = np.flatnonzero(share)
    return slice(lags[0], lags[-1] + 1)


def _median(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Give the median of the ``counted`` values along the last axis, or 1 where there are none."""
    ranked, count = np.sort(np.where(counted, values, np.inf)), counted.sum(axis=-1, keepdims=True)
    return np.where(count, np.take_along_axis(ranked, count // 2, axis=-1), 1)[..., 0]
