"""The heartbeats as a time axis: their rate, and short-time spectra that keep step with them."""

import numpy as np
import scipy

from ..engine.types import Floats, Ints, Mask

#: With fewer beats than this, nothing is estimated.
LEAST_BEATS = 4
#: Hops in half a QRS complex, and in a frame: the squares of Hann windows then sum to a constant.
QRS_HOPS = 3
_QRS_HALF_S = 0.08  # holds a wide ventricular complex
_QRS_HALF_SHARE = 0.14  # of the interval, for fast hearts
_OWN_SHARE = 0.6  # of an interval belongs to the beat that starts it: its T wave
_BEFORE, _AFTER = 12, 21  # hops from a QRS to before its P wave, and to past its T wave


def qrs_half(beats: Floats, sfreq: float) -> int:
    """Give half the length of a wide QRS complex, in samples."""
    interval = np.median(np.diff(beats)) if beats.size > 1 else np.inf
    return max(2, round(min(_QRS_HALF_S * sfreq, _QRS_HALF_SHARE * interval)))


def shares_of_time(centres: Ints, n_times: int) -> Ints:
    """Give the edges between the beats' own stretches, shape (n_beats + 1,)."""
    return np.r_[0, centres[:-1] + (_OWN_SHARE * np.diff(centres)).astype(int), n_times]


def heart_rate_bpm(beats: Floats, pieces: Ints, sfreq: float) -> float:
    """Give the mean rate over the intervals that lie within one piece, or NaN."""
    count = np.diff(np.searchsorted(beats, pieces)).sum()
    if count < 2:
        return np.nan
    intervals = np.diff(beats)[np.diff(np.searchsorted(pieces[:, 0], beats, "right")) == 0]
    if intervals.size < count / 2:  # only the short intervals fit into such short pieces
        return float(60 * sfreq * count / np.diff(pieces).sum())
    # Bigeminy has no typical interval, so take the mean, but not over stretches without beats.
    return float(60 * sfreq / intervals[intervals < 3 * np.median(intervals)].mean())


class BeatFrames:
    """Frames half as long as a wide QRS, laid out from each beat, over the trusted samples.

    Attributes
    ----------
    centres, beat, lag : ndarray of int, shape (n_frames,)
        The middle sample of each frame, the beat that owns it, and its distance from that in hops.
    is_near, is_qrs : ndarray of bool, shape (n_frames,)
        Whether it lies between that beat's P wave and the end of its T wave, and in its QRS.
    """

    def __init__(self, trusted: Mask, beats: Floats, half: int) -> None:
        self.beats, self.half = beats, half
        self.hop = max(2, round(half / QRS_HOPS))
        self.length = length = QRS_HOPS * self.hop
        anchors = beats if beats.size else np.zeros(1)
        whole = np.rint(anchors).astype(np.int64)
        edges = shares_of_time(whole, trusted.size)
        first, last = (-((whole - edge) // self.hop) for edge in (edges[:-1], edges[1:]))
        counts = last - first
        beat = np.repeat(np.arange(whole.size), counts)
        lag = np.arange(beat.size) - (np.cumsum(counts) - counts - first)[beat]
        starts = whole[beat] + lag * self.hop - length // 2
        sums = np.r_[0, np.cumsum(trusted)]
        is_whole = (
            np.diff(sums[np.clip([starts, starts + length], 0, trusted.size)], axis=0)[0] == length
        )
        self.beat, self.lag, self._starts = beat[is_whole], lag[is_whole], starts[is_whole]
        self.centres = self._starts + length // 2
        self.is_near = (self.lag >= -_BEFORE) & (self.lag <= _AFTER) & bool(beats.size)
        self.is_qrs = self.is_near & (np.abs(self.lag) <= QRS_HOPS)
        self._phase = np.where(self.is_near, self.lag + _BEFORE, _BEFORE + _AFTER + 1)
        near = np.flatnonzero(self.is_near)
        shape = _BEFORE + _AFTER + 2, self.lag.size
        self._sums = scipy.sparse.csr_array((np.ones(near.size), (self._phase[near], near)), shape)
        self._turns = np.exp(2j * np.pi * np.outer(anchors - whole, scipy.fft.rfftfreq(length)))

    def spectra(self, data: Floats) -> Floats:
        """Give complex spectra, shape (n_frames, n_bins), whose squares sum to a frame's power."""
        window = scipy.signal.get_window("hann", self.length)
        frames = np.lib.stride_tricks.sliding_window_view(data, self.length)[self._starts]
        spectra = scipy.fft.rfft(frames * window * np.sqrt(2 / self.length / (window @ window)))
        spectra[:, 0] /= np.sqrt(2)
        return spectra * self._turns[self.beat]

    def total(self, values: Floats) -> Floats:
        """Give each frame the sum over all beats at its lag; zero for one far from any beat."""
        return (self._sums @ values)[self._phase]

    def median(self, values: Floats) -> Floats:
        """Give each frame the median of complex values over all beats at its lag."""
        table = np.zeros((self._sums.shape[0], values.shape[1]), complex)
        for phase in np.unique(self._phase[self.is_near]):
            table[phase] = np.median(values[self._phase == phase].view(float), axis=0).view(complex)
        return table[self._phase]
