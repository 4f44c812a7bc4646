"""How much muscle noise is in an ECG, read from the heartbeats.

The heart repeats with the beats and is strongest in the QRS complexes. Muscle does neither: its
power inside the complexes is the same as beside them.
"""

from typing import NamedTuple

import numpy as np

from ..engine.recording import Channel, join_spans
from ..engine.types import Floats, Ints, Mask
from .beat_frames import LEAST_BEATS, qrs_half, shares_of_time
from .estimate import BAND_EDGE_HZ, ECG_EDGE_HZ, Estimate, highpass, significant_mean

_FLANK = 2.5  # the flanks of a complex reach to this many half-widths from its centre
_LONGEST_LAG_S = 1.0
_BEATS_PER_MEAN = 100  # few enough to follow posture, enough to average the muscle away


class _Parts(NamedTuple):
    """A signal's power: the part that repeats, and the rest of it in each beat."""

    locked: float  # below zero where a mean beat was subtracted, and the muscle's mean with it
    qrs: Floats
    flank: Floats
    between: Floats  # all but the complex


class _Grid:
    """The place of each trusted sample in its heartbeat."""

    def __init__(self, trusted: Mask, beats: Floats, sfreq: float) -> None:
        self.centres = np.rint(beats).astype(np.int64)
        self.half, edges = qrs_half(beats, sfreq), shares_of_time(self.centres, trusted.size)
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
        qrs, flank = (sums[:, :2] / sizes[:, :2]).T
        between = sums[:, 1:].sum(axis=1) / sizes[:, 1:].sum(axis=1)
        return _Parts(float(np.mean(data * others)), qrs, flank, between)

    def spans_of(self, flagged: Mask) -> Ints:
        """Give the spans of some of the whole beats."""
        return join_spans(self.spans[self.whole][flagged])


def emg_in_ecg(before: Channel, after: Channel, beats: Floats, sfreq: float) -> Estimate:
    """Estimate the muscle noise in an ECG channel. ``beats`` are in samples."""
    if beats.size < LEAST_BEATS:
        return Estimate()
    grid = _Grid(before.trusted(), beats, sfreq)
    if grid.whole.sum() < LEAST_BEATS:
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
