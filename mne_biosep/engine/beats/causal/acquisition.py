"""Look for a heart in a stream's last seconds with the offline detector, and sort its beats."""

from threading import Thread

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ...recording import Channel, Recording, runs
from ...types import Floats, Ints
from ..detect import find_beats
from .ring_buffer import RingBuffer, moving
from .stft import BeatSTFT
from .template import LEAST_BEATS

_DUE_S = 0.7  # enough even where data come many times faster than they were recorded
_SLOPE_S = 0.012  # the derivative of a Gaussian this wide passes the band of a QRS
_QRS_HALF_S = 0.1
_UNLIKE = 0.15  # share of their energy by which two beats of a class may differ
_NOISE_ALLOWED = 1.5  # times the energy just before them


def peakiest_row(ring: RingBuffer, stft: BeatSTFT, span: int, n_rows: int) -> int:
    """Give the row whose largest slopes stand furthest above its usual ones."""
    data = ring.read(max(ring.now - span, 0), ring.now, slice(n_rows), stft.hop // 3)
    steps = np.sort(abs(np.diff(data, axis=1)).astype(np.float32))
    usual, high = (steps[:, int(share * steps.shape[1])] for share in (0.8, 0.97))
    return int(np.argmax(np.divide(high, usual, out=np.zeros(n_rows), where=usual > 0)))


class Search:
    """A search of the last ``span`` samples of one row, which has until sample ``due``.

    It takes longer than a push may, so it runs in a thread. Its result is taken at a fixed sample
    count, and so does not depend on when the thread ends. ``pulses`` are times of stimuli.
    """

    def __init__(
        self, ring: RingBuffer, stft: BeatSTFT, span: int, row: int, kind: str, pulses: Ints
    ) -> None:
        sfreq, self._bpm = stft.clock.sfreq / stft.step, stft.clock.heart_rate_bpm
        self.row, self.end, self.due = row, ring.now, ring.now + round(_DUE_S * sfreq)
        self._start = start = ring.now - min(ring.now, span) // stft.hop * stft.hop
        data = ring.read(start, ring.now, slice(row, row + 1))
        pieces = stft.hop * runs(moving(data, stft.hop)[0])
        channel = Channel(str(row), kind, data[0], pieces, pulses=pulses[pulses >= start] - start)
        self._recording = Recording(sfreq, [channel])
        self._times: Floats | None = None if len(pieces) else np.empty(0)
        self._thread: Thread | None = Thread(target=self._find, name="mne-biosep search")
        self._thread.start()

    def __getstate__(self) -> dict[str, object]:
        self.result()
        return vars(self)

    def result(self) -> Floats:
        """Give the times of the beats, or none if they are too few to learn from."""
        if self._thread:
            self._thread.join()
            self._thread = None
        times = self._find()  # once more if the thread was lost in a fork, or failed
        return self._start + times if times.size > LEAST_BEATS else np.empty(0)

    def _find(self) -> Floats:
        if self._times is None:
            self._times = find_beats(self._recording, heart_rate_bpm=self._bpm).samples
        return self._times


def qrs_band(data: Floats, stft: BeatSTFT) -> Floats:
    """Give the smoothed slope along the last axis."""
    return ndimage.gaussian_filter1d(data, _SLOPE_S * stft.rate, order=1, mode="nearest")


def clusters(
    ring: RingBuffer, stft: BeatSTFT, row: int, times: Floats, reach: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Group waves around medoids, the largest group first.

    Gives the members of each, and their times aligned within ``reach`` samples.
    """
    half, centres = stft.count(_QRS_HALF_S), np.rint(times).astype(np.int64)
    size = 2 * half + 1
    limits = [(at - half - reach - size, at + half + reach + 1) for at in centres.tolist()]
    cut = qrs_band(np.vstack([ring.read(*one, slice(row, row + 1)) for one in limits]), stft)
    noise = _NOISE_ALLOWED * (cut[:, :size] ** 2).sum(axis=1)
    moved = sliding_window_view(cut[:, size:], size, axis=1)
    energy = np.einsum("isl,isl->is", moved, moved)
    both = energy[:, reach, None, None] + energy
    distances = both - 2 * np.einsum("ml,isl->mis", moved[:, reach], moved)
    allowed = np.minimum(
        _UNLIKE * both[..., reach] + noise + noise[:, None], 0.5 * both[..., reach]
    )
    near, left, groups = distances.min(axis=2) < allowed, np.ones(times.size, bool), []
    while (counts := (near & left).sum(axis=1) * left).max() >= LEAST_BEATS:
        medoid = int((counts - noise / (noise.max() + 1e-100) / 2).argmax())
        members = np.flatnonzero(near[medoid] & left)
        shifts = [_trough(distances[medoid, member]) - reach for member in members]
        groups.append((members, centres[members] + shifts))
        left[members] = False
    return groups


def _trough(values: Floats) -> float:
    """Give the position of the minimum, between the samples."""
    at = int(values.argmin())
    if not 0 < at < values.size - 1:
        return at
    before, least, after = values[at - 1 : at + 2]
    return float(at + (before - after) / (2 * (before - 2 * least + after)))
