"""The last beats of a stream, and the prediction of a new beat from those most like it."""

from dataclasses import dataclass

import numpy as np

from ....types import Floats, Mask, Singles
from ..wiener.nonlocal_means import COMPARED_S, NEAREST, SAME, extent, soft_nearest
from ..wiener.windows import Windows, cut, rise

_KEPT = 48  # beats: most of a minute, so that a recurring ectopic beat finds its like
_NOISE_HZ = 30.0  # the width of the noise in the guide
_QUIET = 0.003  # noise under this share of a beat's power makes it no better to learn from
_SIZE_VARIANCE = 0.04**2  # breathing changes the size of a wave by a few percent
_MOST_SHIFT_FRAMES = 2.0
_TINY = 1e-60


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One beat's window in all channels: ``data`` per sample, the rest per frame.

    ``shares`` is the part of each frame that belongs to this beat, is trusted and has arrived.
    """

    data: Singles
    guide: Floats
    noise: Floats
    shares: Floats

    @classmethod
    def at(
        cls, frames: Floats, beat: int, frame_hz: float, hop: int, *tracks: np.ndarray
    ) -> "Excerpt":
        """Cut one of the beats at ``frames`` from data, guide, noise and trust."""
        data, guide, noise, trusted = tracks
        fine, coarse = Windows(frames, frame_hz, hop), Windows(frames, frame_hz, 1)
        starts = fine.starts[beat] + data.shape[1] * np.arange(len(data))
        lags = np.clip(round(coarse.starts[beat]) + np.arange(coarse.lags_s.size), 0, None)
        lags = np.minimum(lags, noise.shape[1] - 1)
        return cls(
            cut(data.ravel(), starts, fine.lags_s.size),
            cut(guide.ravel(), starts, fine.lags_s.size)[:, ::hop].astype(float),
            noise[:, lags],
            coarse.shares(slice(beat, beat + 1)).astype(float) * trusted[:, lags],
        )


@dataclass(frozen=True, eq=False)
class Prediction:
    """A predicted wave per sample, and per frame the noise left in it and its misfit."""

    data: Singles
    noise: Floats
    misfit: Floats


class Library:
    """Holds aligned beats of all channels, each weighted by the inverse of its noise."""

    def __init__(self, n_channels: int, frame_hz: float, hop: int) -> None:
        coarse, fine = (Windows(np.zeros(1), frame_hz, per_frame) for per_frame in (1, hop))
        self._hop, self._frame_hz = hop, frame_hz
        self._waves, self._fine_waves = coarse.waves(), fine.waves()
        self._tapers = np.array(
            [rise(np.minimum(coarse.lags_s - a, b - coarse.lags_s)) for a, b in COMPARED_S]
        )
        self._weighted = np.zeros((n_channels, _KEPT, fine.lags_s.size), np.float32)
        per_frame = np.zeros((5, n_channels, _KEPT, coarse.lags_s.size))
        self._guides, self._noises, self._weights = per_frame[:3]
        self._weighted_guides, self._weighted_noises = per_frame[3:]
        self.count = 0

    def keep(self, beat: Excerpt) -> None:
        """Put a whole beat in the place of the oldest."""
        slot = self.count % _KEPT
        quiet = _QUIET * (beat.guide**2).mean(axis=1, keepdims=True)
        weights = beat.shares * (quiet > 1e-30) / (beat.noise + quiet + _TINY)
        self._guides[:, slot], self._noises[:, slot] = beat.guide, beat.noise
        self._weights[:, slot], self._weighted_guides[:, slot] = weights, weights * beat.guide
        self._weighted_noises[:, slot] = weights**2 * beat.noise
        self._weighted[:, slot] = beat.data * weights.repeat(self._hop, axis=1)
        self.count += 1

    def lateness(self, beat: Excerpt, arrived: Mask) -> float:
        """Give the frames by which the QRS is later than its prediction."""
        likeness = self._likeness(beat, arrived, 1)
        predicted = likeness @ self._weighted_guides / (likeness @ self._weights + _TINY)
        taper = beat.shares * self._waves[1]
        slope = _slope(predicted)
        misfit = predicted - beat.guide
        noise = np.vecdot(taper, beat.noise + misfit**2) / (taper.sum(axis=1) + _TINY) + _TINY
        pull, stiffness = (np.vecdot(slope * taper, x) @ (1 / noise) for x in (misfit, slope))
        return float(np.clip(pull / (stiffness + 1), -_MOST_SHIFT_FRAMES, _MOST_SHIFT_FRAMES))

    def predict(self, beat: Excerpt, arrived: Mask, wave: int) -> Prediction:
        """Predict the P wave (0), QRS (1) or T wave (2) from as much of the beat as has arrived."""
        share, fine_share = self._waves[wave], self._fine_waves[wave]
        likeness = self._likeness(beat, arrived, wave)
        total = likeness @ self._weights + _TINY
        size, misfit = self._fit(
            beat, likeness @ self._weighted_guides / total, beat.shares * share
        )
        lags, data = extent(fine_share), np.zeros_like(beat.data)
        scale = (size[:, None] / total).repeat(self._hop, axis=1)[:, lags] * fine_share[lags]
        data[:, lags] = likeness.astype(np.float32) @ self._weighted[..., lags] * scale
        noise = likeness**2 @ self._weighted_noises / total**2
        return Prediction(data, share * noise, share * misfit[:, None])

    def _likeness(self, beat: Excerpt, arrived: Mask, wave: int) -> Floats:
        """Weigh the kept beats by how little they differ from this one beyond their noise."""
        taper = self._tapers[wave] * arrived
        lags, kept = extent(taper), min(self.count, _KEPT)
        independent = 2 * _NOISE_HZ / self._frame_hz * taper.sum()
        taper = taper[lags] / taper.sum()
        noise, own = beat.noise[:, lags] @ taper, beat.guide[:, lags]
        apart = ((self._guides[:, :kept, lags] - own[:, None]) ** 2) @ taper
        apart = np.maximum(apart - self._noises[:, :kept, lags] @ taper - noise[:, None], 0)
        nearest = np.sort(apart)[:, :NEAREST].mean(axis=1)
        usual = nearest + 2 * noise / np.sqrt(independent) + SAME * (own**2 @ taper) + _TINY
        seen = beat.shares.any(axis=1)
        likeness = np.zeros(_KEPT)
        likeness[:kept] = soft_nearest((seen / usual) @ apart / np.sqrt(max(1, seen.sum())))
        return likeness

    def _fit(self, beat: Excerpt, predicted: Floats, taper: Floats) -> tuple[Floats, Floats]:
        """Give the size of a wave over its prediction, and the misfit that is left."""
        energy = np.vecdot(predicted * taper, predicted) + _TINY
        change = np.vecdot(predicted * taper, beat.guide - predicted) / energy
        noise = np.vecdot(beat.noise, taper) / (taper.sum(axis=1) + _TINY)
        error = noise * self._frame_hz / (2 * _NOISE_HZ) / energy
        own = np.maximum(_SIZE_VARIANCE, change**2 - 4.5 * error)
        size = np.clip(1 + change * own / (own + error), 0, 2)
        beyond = np.vecdot((beat.guide - size[:, None] * predicted) ** 2 - 2 * beat.noise, taper)
        return size, np.clip(beyond / (size**2 * energy + _TINY), 0, 1)


def _slope(values: Floats) -> Floats:
    """Differentiate along the last axis; neighbouring frames are too far apart for a difference."""
    spectrum = np.fft.rfft(values)
    return np.fft.irfft(spectrum * 2j * np.pi * np.fft.rfftfreq(values.shape[-1]), values.shape[-1])
