"""The part of a channel that motion sensors predict, by least squares block by block."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...recording import Channel
from ...types import Floats, Ints, Mask
from .beat_average import SLOWEST_HZ
from .low_rate import LowRate

_TAP_HZ = 100.0  # taps lie no closer than this, so the filter reaches some 30 Hz
_AHEAD_S, _BEHIND_S = 0.1, 0.15  # a sensor's own filters can make it later than the artefact
_BLOCK_S, _LEAST_BLOCKS = 4.0, 4
_MEMORY_S = 30.0
_MOST_SENSORS = 6  # the axes of one electrode's sensor, and as many again
_SEGMENT = 128  # samples in which a sensor's coherence with the channel is measured
_RIDGE = 1e-4
_LEAST_EXPLAINED = 0.01  # share of the power; chance gives less than none on blocks not fitted


@dataclass(frozen=True, eq=False)
class Filter:
    """The sensors that a channel follows, and their taps, shape (n_sensors * n_taps,)."""

    sensors: Ints
    taps: Floats


class Sensors:
    """Motion channels at the rate of a channel to clean, without gravity and drift."""

    def __init__(self, sensors: Sequence[Channel], like: LowRate) -> None:
        rate, size = like.signal.sfreq, like.signal.data.size
        self._stride = max(1, int(rate / _TAP_HZ))
        self._behind, self._ahead = (round(s * rate / self._stride) for s in (_BEHIND_S, _AHEAD_S))
        self._rows = np.zeros((len(sensors), size))
        self._trusted, self._present = np.zeros((2, len(sensors), size), bool)
        for k, sensor in enumerate(sensors):
            low = LowRate.of(sensor, rate * like.step, like.step)
            if not low.is_flat:
                self._rows[k] = self._in_band(low, low.signal.data)
            self._trusted[k], self._present[k] = low.trusted, low.present

    @property
    def are_dead(self) -> bool:
        """Whether all are flat or missing."""
        return not self._rows.any()

    def learn(self, channel: LowRate, target: Floats, trusted: Mask) -> tuple[Floats, Filter]:
        """Predict ``target``, each block with a filter fitted to the other blocks around it.

        A filter that never saw a block cannot fit that block's own signal, and what it explains
        there is a fair test. The filter that is returned is that of all blocks.
        """
        target = self._in_band(channel, target)
        chosen = self._most_coherent(target * trusted)
        blocks = self._blocks(channel)
        nothing = np.zeros(target.size), Filter(chosen[:0], np.empty(0))
        if not chosen.size or len(blocks) < 2:
            return nothing
        scales = self._rows[chosen].std(axis=1)
        rows, trusted = self._rows[chosen] / scales[:, None], trusted & self._trusted[chosen].all(0)
        normals = []
        for piece, block in blocks:
            # Differences flatten the spectrum, or the slowest waves would rule the fit.
            both = np.column_stack(
                [self._lagged(rows, piece, block, self._stride), target[block][:: self._stride]]
            )
            used = trusted[block][:: self._stride]
            both = np.diff(both, axis=0)[used[1:] & used[:-1]]
            normals.append(both.T @ both)
        own = np.array(normals)
        times_s = np.array([block.start for _, block in blocks]) / channel.signal.sfreq
        nearness = np.exp(-abs(times_s[:, None] - times_s) / _MEMORY_S) - np.eye(len(blocks))
        taps = _solve(np.tensordot(nearness, own, 1))
        shared = np.vecdot(taps, own[:, -1, :-1]).sum()
        predicted = np.vecdot(taps, (own[:, :-1, :-1] @ taps[..., None])[..., 0]).sum()
        if shared <= 0 or shared**2 < _LEAST_EXPLAINED * predicted * own[:, -1, -1].sum():
            return nothing
        trust = min(shared / predicted, 1)
        whole = _solve(own.sum(axis=0)) / scales.repeat(self._ahead + self._behind + 1)
        learned = Filter(chosen, trust * whole)
        return self._predict(rows, blocks, trust * taps), learned

    def predict(self, channel: LowRate, learned: Filter) -> Floats:
        """Apply a filter as it is."""
        blocks = self._blocks(channel) if learned.sensors.size else []
        taps = np.tile(learned.taps, (len(blocks), 1))
        return self._predict(self._rows[learned.sensors], blocks, taps)

    def missing(self, channel: LowRate, learned: Filter) -> Mask:
        """Mark where a sensor that the channel follows has no samples."""
        return channel.present & ~self._present[learned.sensors].all(axis=0)

    def _in_band(self, channel: LowRate, data: Floats) -> Floats:
        signal = replace(channel.signal, data=data - channel.like(data).baseline(SLOWEST_HZ))
        return (
            signal.lowpass(0.45 * signal.sfreq / self._stride).data
            if self._stride > 1
            else signal.data
        )

    def _most_coherent(self, target: Floats) -> Ints:
        moving = np.flatnonzero(self._rows.any(axis=1))
        if moving.size <= _MOST_SENSORS:
            return moving
        slopes = np.diff(np.vstack([target, self._rows[moving]])[:, :: self._stride])
        length = min(_SEGMENT, slopes.shape[1])
        segments = sliding_window_view(slopes, length, axis=1)[:, ::length]
        spectra = np.fft.rfft(segments * np.hanning(length))
        cross = abs(np.sum(spectra[1:] * spectra[0].conj(), axis=1)) ** 2
        explained = np.sum(cross / (np.sum(abs(spectra[1:]) ** 2, axis=1) + 1e-300), axis=1)
        return np.sort(moving[np.argsort(explained)[-_MOST_SENSORS:]])

    def _blocks(self, channel: LowRate) -> list[tuple[slice, slice]]:
        """Give each block with the piece that it lies in."""
        longest = min(_BLOCK_S * channel.signal.sfreq, channel.present.sum() / _LEAST_BLOCKS)
        blocks = []
        for piece in channel.slices():
            count = int(np.ceil((piece.stop - piece.start) / longest))
            edges = np.linspace(piece.start, piece.stop, count + 1).astype(int).tolist()
            blocks += [(piece, slice(*pair)) for pair in pairwise(edges)]
        return blocks

    def _lagged(self, rows: Floats, piece: slice, block: slice, step: int) -> Floats:
        """Give the taps' inputs at every ``step``-th sample of a block, mirrored at its piece."""
        first, last = (
            block.start - self._behind * self._stride,
            block.stop + self._ahead * self._stride,
        )
        pad = max(piece.start - first, 0), max(last - piece.stop, 0)
        near = np.pad(rows[:, first + pad[0] : last - pad[1]], ((0, 0), pad), "reflect")
        span = (self._behind + self._ahead) * self._stride + 1
        return np.hstack(list(sliding_window_view(near, span, axis=1)[:, ::step, :: self._stride]))

    def _predict(self, rows: Floats, blocks: list[tuple[slice, slice]], taps: Floats) -> Floats:
        """Filter each block, passing evenly from one block's taps to the next's."""
        out = np.zeros(rows.shape[1])
        edges = (np.vstack([taps[:1], taps]) + np.vstack([taps, taps[-1:]])) / 2
        for k, (piece, block) in enumerate(blocks):
            early, late = edges[k : k + 2] @ self._lagged(rows, piece, block, 1).T
            out[block] = early + np.linspace(0, 1, early.size) * (late - early)
        return out


def _solve(normals: Floats) -> Floats:
    """Give the ridge solution of normal equations whose last row and column are the target's."""
    gram, cross = normals[..., :-1, :-1], normals[..., :-1, -1:]
    size = gram.shape[-1]
    ridge = _RIDGE * np.trace(gram, axis1=-2, axis2=-1)[..., None, None] / size + 1e-30
    return np.linalg.solve(gram + ridge * np.eye(size), cross)[..., 0]
