"""How much heart is in an EMG, and how much muscle in an ECG, read from the heartbeats.

The heart repeats with the beats and is strongest in the QRS complexes. Muscle does neither: its
power inside the complexes is the same as beside them.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ..engine.recording import Channel, join_spans
from ..engine.types import Floats, Ints, Mask
from .estimate import Estimate, highpass, removed_part, significant_mean

#: Powers are taken above this. Below it, movement and T waves outweigh the muscle.
BAND_EDGE_HZ = 10.0
#: With fewer beats than this, nothing is estimated.
LEAST_BEATS = 4
#: The ECG's own power is taken above this, which leaves out baseline wander.
ECG_EDGE_HZ = 1.0
_MUSCLE_EDGE_HZ = 20.0  # between the complexes, the heart has next to nothing above this
_QRS_HALF_S = 0.08  # holds a wide ventricular complex
_QRS_HALF_SHARE = 0.14  # of the interval, for fast hearts
_FLANK = 2.5  # the flanks of a complex reach to this many half-widths from its centre
_OWN_SHARE = 0.6  # of an interval belongs to the beat that starts it: its T wave
_LONGEST_LAG_S = 1.0
_BEATS_PER_MEAN = 100  # few enough to follow posture, enough to average the muscle away
_SPIKE = 10.0  # power in a complex over that in its flanks which muscle alone rarely reaches
_GAP = 1.75  # of the usual interval: more than a compensatory pause, less than a missed beat
_MISSED_HEIGHT = 0.5  # of a usual complex


class _Parts(NamedTuple):
    """A signal's power: the part that repeats, and the rest of it in each beat."""

    locked: float  # below zero where a mean beat was subtracted, and the muscle's mean with it
    qrs: Floats
    flank: Floats
    far: Floats
    between: Floats  # flank and far together


class _Grid:
    """The place of each trusted sample in its heartbeat."""

    def __init__(self, trusted: Mask, beats: Floats, sfreq: float) -> None:
        self.centres = np.rint(beats).astype(np.int64)
        intervals = np.diff(self.centres)
        self.half = max(1, round(min(_QRS_HALF_S * sfreq, _QRS_HALF_SHARE * np.median(intervals))))
        edges = np.r_[0, self.centres[:-1] + (_OWN_SHARE * intervals).astype(int), trusted.size]
        self.spans = np.column_stack([edges[:-1], edges[1:]])
        owner = np.repeat(np.arange(beats.size), np.diff(edges))
        lag = np.arange(trusted.size) - self.centres[owner]
        reach = round(_LONGEST_LAG_S * sfreq)
        self._used = trusted & (np.abs(lag) <= reach)
        owner, lag = owner[self._used], lag[self._used]
        n_means = max(1, beats.size // _BEATS_PER_MEAN)
        self._place = owner * n_means // beats.size * (2 * reach + 1) + lag + reach
        self._count = np.bincount(self._place)
        self._zone = 3 * owner + (np.abs(lag) > self.half) + (np.abs(lag) > _FLANK * self.half)
        self._sizes = np.bincount(self._zone, minlength=3 * beats.size).reshape(-1, 3)
        #: The beats that have both a complex and flanks to compare.
        self.whole = (self._sizes[:, :2] > self.half).all(axis=1)
        self.qrs_share = self._sizes[:, 0].sum() / max(lag.size, 1)

    def split(self, data: Floats) -> _Parts:
        """Split the power without bias: no sample is compared with a mean that contains it."""
        data = data[self._used]
        count = self._count[self._place]
        others = (np.bincount(self._place, data)[self._place] - data) / np.maximum(count - 1, 1)
        rest = (data - others) ** 2 * np.where(count > 1, 1 - 1 / count, 1)
        sums = np.bincount(self._zone, rest, self._sizes.size).reshape(-1, 3)[self.whole]
        sizes = self._sizes[self.whole]
        qrs, flank, far = (sums / np.maximum(sizes, 1)).T
        between = sums[:, 1:].sum(axis=1) / sizes[:, 1:].sum(axis=1)
        return _Parts(float(np.mean(data * others)), qrs, flank, far, between)

    def spans_of(self, flagged: Mask) -> Ints:
        """Give the spans of some of the whole beats."""
        return join_spans(self.spans[self.whole][flagged])


def _grid(channel: Channel, beats: Floats, sfreq: float) -> _Grid | None:
    if beats.size < LEAST_BEATS:
        return None
    grid = _Grid(channel.trusted(), beats, sfreq)
    return grid if grid.whole.sum() >= LEAST_BEATS else None


def ecg_in_emg(before: Channel, after: Channel, beats: Floats, sfreq: float) -> Estimate:
    """Estimate the heart's part in an EMG channel. ``beats`` are in samples."""
    if (grid := _grid(before, beats, sfreq)) is None:
        return Estimate()
    mixed, cleaned = (highpass(channel, sfreq, BAND_EDGE_HZ) for channel in (before, after))
    old, new = grid.split(mixed), grid.split(cleaned)
    taken = grid.split(highpass(removed_part(before, after), sfreq, _MUSCLE_EDGE_HZ))
    # Odd beats leave their mark between the complexes too, but only in a few intervals.
    share_taken = np.median(taken.between / np.maximum(old.between, np.finfo(float).tiny))
    wanted = min(old.between.mean(), new.between.mean() / max(1 - share_taken, 1e-3) ** 2)
    spiky = (new.qrs > _SPIKE * new.flank) & (new.qrs > wanted) & (taken.qrs < _SPIKE * new.qrs)
    odd = (old.qrs > _SPIKE * old.flank) & (old.qrs > wanted)
    excess, lack = grid.qrs_share * _surplus(new, spiky)
    return Estimate(
        wanted=wanted,
        before=max(old.locked, 0) + grid.qrs_share * _surplus(old, odd)[0],
        left=max(new.locked, 0) + excess,
        lost=max(-new.locked, 0) + lack + min(share_taken * wanted, taken.between.mean()),
        doubtful={
            "ecg_left": grid.spans_of(spiky),
            "missed_beat": _missed_beats(mixed, cleaned, grid, before.trusted()),
        },
    )


def emg_in_ecg(before: Channel, after: Channel, beats: Floats, sfreq: float) -> Estimate:
    """Estimate the muscle noise in an ECG channel. ``beats`` are in samples."""
    if (grid := _grid(before, beats, sfreq)) is None:
        return Estimate()
    mixed, cleaned = (highpass(channel, sfreq, BAND_EDGE_HZ) for channel in (before, after))
    old, new, taken = grid.split(mixed), grid.split(cleaned), grid.split(mixed - cleaned)
    wanted = np.mean(highpass(after, sfreq, ECG_EDGE_HZ)[after.trusted()] ** 2)
    wanted -= new.between.mean()
    # A complex hides its noise. It held as much as its flanks, less what was taken out of it; if
    # more than that was taken, the rest was ECG. If neither shows, it keeps as much as they do.
    kept = grid.qrs_share * (significant_mean(old.flank - taken.qrs) or new.flank.mean())
    noisy = (old.between > 4 * wanted) | (new.between > wanted / 4)
    return Estimate(
        wanted=wanted,
        before=old.between.mean(),
        left=(1 - grid.qrs_share) * new.between.mean() + max(kept, 0),
        lost=max(taken.locked, 0) + max(-kept, 0),
        doubtful={"muscle_noise": grid.spans_of(noisy)},
    )


def _surplus(parts: _Parts, spiky: Mask) -> Floats:
    """Give the power that the complexes have over their flanks, and the power that they lack.

    A few spikes would not pass for more than chance in a mean, so they are counted apart.
    """
    difference = parts.qrs - parts.flank
    usual = significant_mean(difference[~spiky]) * np.mean(~spiky)
    # What is added to every beat shows best while the muscle rests.
    level = np.maximum(parts.far, np.quantile(parts.far, 0.2)) + np.finfo(float).tiny
    at_rest = significant_mean(difference, (level.min() / level) ** 2)
    return np.array([max(np.mean(difference * spiky) + max(usual, 0), at_rest), max(-usual, 0)])


def _missed_beats(mixed: Floats, cleaned: Floats, grid: _Grid, trusted: Mask) -> Ints:
    """Find the long intervals in which something as tall as a complex is left."""
    centres, half = grid.centres, grid.half
    near = np.clip(centres[grid.whole, None] + np.arange(-half, half + 1), 0, mixed.size - 1)
    height = np.abs(np.median(mixed[near], axis=0)).max()
    edges = np.r_[-half, centres, mixed.size + half]
    usual = np.pad(median_filter(np.diff(centres), 15, mode="mirror"), 1, "edge")
    gaps = np.column_stack([edges[:-1] + half, edges[1:] - half])[np.diff(edges) > _GAP * usual]
    peaks = [np.abs(cleaned[a:b] * trusted[a:b]).max(initial=0) for a, b in gaps.tolist()]
    broken = [not trusted[a:b].all() for a, b in gaps.tolist()]
    return gaps[(np.array(peaks) > _MISSED_HEIGHT * height) & ~np.array(broken, bool)]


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
