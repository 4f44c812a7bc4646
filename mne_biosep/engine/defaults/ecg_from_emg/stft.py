"""A beat-synchronous short-time Fourier transform, and its inverse.

Each moment belongs to one beat, from before its P wave to the start of the next beat. A cell of the
spectra thus holds the same part of the heart's cycle in every beat, and statistics over beats give
its mean and its variance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ...beats.filter_bank import Clock
from ...jit import kernel
from ...recording import overlaps
from ...types import Floats, Ints, Mask, Singles

Spectra = NDArray[np.complex64]

_HOP_S = 0.064  # a frame is twice this, and holds a QRS
_TOP_HZ = 400.0  # over the heart, a QRS has notches as fast as this
BEFORE, _AFTER = 5, 28  # frames on each side of the QRS: a long PR interval, a slow heart's cycle
N_PLACES = BEFORE + _AFTER + 1
_QT_HOPS = 9  # what a beat owns where the heart rate is unknown, and the length of a gap's cycles
_NEARBY_BEATS = 21
_MISSED = 1.6  # times the usual interval, from which a beat may lie between two
_LEAD_SHARE = 0.35  # of an interval, which goes to the beat that ends it
_OTHER_CYCLE = 0.3  # weight of a frame that is centred in another cycle
_CUT_HOPS = 1.25  # a QRS this near to the end of a piece is not seen whole
_BATCH_SAMPLES = 2**17  # what fits the processor's cache
GAP = -2  # the class of a cycle without a beat


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames over some pieces, in order of time.

    The pieces are covered by cycles: one for each beat, and some without a beat to fill the gaps.

    Attributes
    ----------
    bin_hz : float
        Distance between the bins of a spectrum, on the time scale of a human heart.
    classes : ndarray of int, shape (n_cycles,)
        The class of each cycle's beat, or ``GAP``.
    cut : ndarray
        The beats at the very end of a piece, in samples. Their cycles count as gaps.
    qrs : ndarray of int, shape (n_cycles, 3)
        The frame that is centred on each QRS, between its two neighbours.
    cycle, place, middles : ndarray of int, shape (n_frames,)
        The cycle of each frame, its place in it (``BEFORE`` is the QRS), and its middle sample.
    whole, trust : ndarray, shape (n_frames,)
        Whether a frame lies inside a piece, and how much it may be learned from.
    """

    hop: int
    bin_hz: float
    classes: Ints
    cut: Floats
    qrs: Ints
    cycle: Ints
    place: Ints
    middles: Ints
    whole: Singles
    trust: Singles
    _limits: Ints  # per cycle: the start and stop of its piece, and its own
    _turns: Spectra  # per frame: the phases that make up for the fraction of a sample

    @classmethod
    def around(
        cls, beats: Floats, classes: Ints, pieces: Ints, clock: Clock, *, whole_only: bool = True
    ) -> "Frames":
        """Lay frames over ``pieces``, in step with ``beats``, given in samples."""
        hop = fft.next_fast_len(round(_HOP_S / clock.pace * clock.sfreq), real=True)
        bin_hz = clock.sfreq / clock.pace / hop / 2
        times, classes, limits = _cycles(beats, classes, pieces, hop)
        centres = np.rint(times).astype(np.int64)
        start, stop, begin, end = limits.T
        cut = (classes != GAP) & (np.minimum(centres - start, stop - centres) < _CUT_HOPS * hop)
        cut &= whole_only
        classes[cut] = GAP
        first = np.clip((begin - hop // 2 - centres) // hop, -BEFORE, -1)
        last = np.clip(-((centres - end - hop // 2) // hop), 1, _AFTER)
        cycle = np.repeat(np.arange(times.size), last - first + 1)
        qrs = np.cumsum(last - first + 1) - last - 1
        steps = np.arange(cycle.size) - qrs[cycle]
        middles = centres[cycle] + steps * hop
        whole = (middles - hop >= start[cycle]) & (middles + hop <= stop[cycle])
        own = (middles >= begin[cycle]) & (middles <= end[cycle])
        bins = np.arange(min(hop, int(_TOP_HZ / bin_hz)) + 1)
        turns = np.exp(1j * np.outer(times - centres, np.pi * bins / hop)).astype(np.complex64)
        return cls(
            hop,
            bin_hz,
            classes,
            times[cut],
            qrs[:, None] + np.arange(-1, 2),
            cycle,
            steps + BEFORE,
            middles,
            whole.astype(np.float32),
            (whole * np.where(own, 1, _OTHER_CYCLE)).astype(np.float32),
            limits,
            turns[cycle],
        )

    @property
    def n_bins(self) -> int:
        return self._turns.shape[1]

    def touch(self, spans: Ints) -> Mask:
        """Mark the frames that reach into any of the ``[start, stop)`` spans."""
        return overlaps(self.middles - self.hop, self.middles + self.hop, spans)

    def sample(self, slow: Floats) -> tuple[Floats, Floats]:
        """Give a slow signal at all places of each cycle, and the weight of each value.

        A line through the means of the cycles is taken off. Shape (n_cycles, N_PLACES).
        """
        start, stop, begin, end = self._limits.T[:, :, None]
        at = self.middles[self.qrs[:, 1:2]] + (np.arange(N_PLACES) - BEFORE) * self.hop
        weights = np.where((at >= begin) & (at <= end), 1, _OTHER_CYCLE)
        values = slow[at.clip(start, stop - 1)]
        means = slow[(begin + (end - begin) * (np.arange(N_PLACES) + 0.5) / N_PLACES).astype(int)]
        centres = (begin + end)[:, 0] / 2
        first, last = (np.searchsorted(centres, edge) for edge in (start, stop))
        line = np.interp(at.clip(centres[first], centres[last - 1]), centres, means.mean(axis=1))
        return values - line, weights * (at >= start) * (at < stop)

    def analyse(self, data: Singles) -> Spectra:
        """Give the spectra, shape (n_frames, n_bins)."""
        spectra, window = np.empty_like(self._turns), _window(self.hop)
        for some in self._batches():
            frames = np.empty((self.cycle[some].size, 2 * self.hop), np.float32)
            _cut(
                data, self.middles[some] - self.hop, self.cycle[some], self._limits, window, frames
            )
            np.multiply(fft.rfft(frames)[:, : self.n_bins], self._turns[some], out=spectra[some])
        return spectra

    def synthesise(self, spectra: Spectra, n_times: int) -> Singles:
        """Give the signal of ``spectra``. One cycle fades into the next."""
        data, window = np.zeros(n_times, np.float32), _window(self.hop)
        for some in self._batches():
            frames = fft.irfft(spectra[some] * self._turns[some].conj(), 2 * self.hop)
            starts = self.middles[some] - self.hop
            _paste(frames, starts, self.cycle[some], self._limits, window, data)
        return data

    def waveform(self, spectra: Spectra) -> Floats:
        """Give the signal of frames that follow each other."""
        hop = self.hop
        frames = fft.irfft(spectra, 2 * hop) * _window(hop)
        return np.pad(frames[:, :hop].ravel(), (0, hop)) + np.pad(frames[:, hop:].ravel(), (hop, 0))

    def interpolate(self, values: Floats) -> Spectra:
        """Give the spectra of a smooth curve through ``values``, shape (..., N_PLACES)."""
        taps = np.arange(-4, 5)
        lags = np.arange(-self.hop, self.hop) / self.hop - taps[:, None]
        lanczos = np.sinc(lags) * np.sinc(lags / 3) * (np.abs(lags) < 3)
        spectra = fft.rfft(lanczos / lanczos.sum(axis=0) * _window(self.hop))[:, : self.n_bins]
        near = values.take(np.arange(N_PLACES)[:, None] + taps, axis=-1, mode="clip")
        return (near @ spectra).astype(np.complex64)

    def _batches(self) -> list[slice]:
        size = 1 + _BATCH_SAMPLES // (2 * self.hop)
        return [slice(first, first + size) for first in range(0, self.cycle.size, size)]


def _window(hop: int) -> Singles:
    return np.sin(np.pi * np.arange(2 * hop) / (2 * hop)).astype(np.float32)


def _cycles(beats: Floats, classes: Ints, pieces: Ints, hop: int) -> tuple[Floats, Ints, Ints]:
    """Give the time, the class and the limits of each cycle."""
    piece = np.searchsorted(pieces[:, 0], beats, "right") - 1
    kept = (piece >= 0) & (beats < pieces[piece, 1])
    beats, classes, piece = beats[kept], classes[kept], piece[kept]
    joined, intervals = np.diff(piece) == 0, np.diff(beats)
    lead = np.full(beats.size, (BEFORE - 0.5) * hop)
    lead[1:][joined] = np.minimum(_LEAD_SHARE * intervals, lead[1:])[joined]
    # A beat's time runs on to the next beat, but not over the moment at which one was missed.
    usual = np.full(beats.size, _QT_HOPS * hop / (1 - _LEAD_SHARE))
    if joined.any():
        nearby = ndimage.percentile_filter(intervals[joined], 75, _NEARBY_BEATS, mode="reflect")
        usual = np.interp(beats, beats[:-1][joined], nearby)
    tail = usual - np.minimum(_LEAD_SHARE * usual, (BEFORE - 0.5) * hop)
    tail[:-1][joined & (intervals < _MISSED * usual[:-1])] = np.inf
    tail = tail.clip(2 * hop, (_AFTER - 0.5) * hop)
    begin = np.maximum(np.rint(beats - lead).astype(np.int64), pieces[piece, 0])
    end = np.minimum(np.rint(beats + tail).astype(np.int64), pieces[piece, 1])
    end[:-1] = np.minimum(end[:-1], begin[1:])

    gaps = np.sort(np.concatenate([pieces.ravel(), begin, end])).reshape(-1, 2)
    spans = [
        (left, min(left + _QT_HOPS * hop, right))
        for first, right in gaps[gaps[:, 1] > gaps[:, 0]].tolist()
        for left in range(first, right, _QT_HOPS * hop)
    ]
    left, right = np.array(spans, np.int64).reshape(-1, 2).T
    times = np.concatenate([beats, np.minimum(left + hop, (left + right) // 2)])
    own = np.column_stack([np.concatenate([begin, left]), np.concatenate([end, right])])
    order = np.argsort(own[:, 0], kind="stable")
    order = order[own[order, 1] > own[order, 0]]
    limits = np.hstack([pieces[np.searchsorted(pieces[:, 0], own[:, 0], "right") - 1], own])
    classes = np.concatenate([classes, np.full(left.size, GAP)])
    return times[order], classes[order], limits[order].astype(np.int64)


@kernel
def _cut(
    data: Singles, starts: Ints, cycle: Ints, limits: Ints, window: Singles, out: Singles
) -> None:
    for frame in range(starts.size):
        first, left, right = starts[frame], limits[cycle[frame], 0], limits[cycle[frame], 1] - 1
        if first >= left and first + window.size <= right:
            source, target = data[first:], out[frame]
            for index in range(window.size):
                target[index] = source[index] * window[index]
        else:  # mirrored, since a step would reach every bin
            for index in range(window.size):
                at = max(first + index, 2 * left - first - index)
                out[frame, index] = data[max(min(at, 2 * right - at), left)] * window[index]


@kernel
def _paste(
    frames: Singles, starts: Ints, cycle: Ints, limits: Ints, window: Singles, out: Singles
) -> None:
    slope, zero, half, one = (
        np.float32(2 / window.size),
        np.float32(0),
        np.float32(0.5),
        np.float32(1),
    )
    for frame in range(starts.size):
        own = limits[cycle[frame]]
        first, stop = max(own[0] - starts[frame], 0), min(own[1] - starts[frame], window.size)
        at = starts[frame] + first
        # Nothing fades at the ends of a piece.
        rise = half + slope * np.float32(at - own[2]) if own[2] > own[0] else one
        fall = half + slope * np.float32(at - own[3]) if own[3] < own[1] else -one - one
        source, taper, target = frames[frame, first:], window[first:], out[at:]
        for index in range(stop - first):
            run = slope * np.float32(index)
            share = min(max(rise + run, zero), one) - min(max(fall + run, zero), one)
            target[index] += source[index] * taper[index] * share
