"""A quick look for the heart of a rat or a mouse, which a search at a human pace passes over."""

from dataclasses import replace

import numpy as np

from ..recording import Channel, Recording, runs
from ..types import Floats
from . import rhythm
from .detect import Finder
from .evidence import Clock

_SMALL_BPM = (220.0, 750.0)  # from a rabbit to a mouse
_EXCERPT_S = 6.0  # twenty beats and more
_LEAST_INTERVALS = 12
_LEAST_SFREQ_HZ = 400.0  # a QRS of 10 ms needs this
# The median relative change from one interval to the next. A stimulator or a machine has less,
# and a motor unit or a tremor, which come at the same rates, have more.
_SINUS_CHANGE = (0.0015, 0.04)
_ON_TIME = 0.15  # of the usual interval
_FILLED = 0.7  # share of the excerpt that such intervals must fill: a heart does not stop


def may_be_rodent(recording: Recording, clock: Clock, beats: Floats) -> bool:
    """Tell whether a heart that is too fast for ``clock`` is plainly there.

    ``beats`` are those that ``clock`` gave, in samples. Of a heart that is too fast, they are none
    or else every second or third.
    """
    if clock.heart_rate_bpm[1] >= _SMALL_BPM[1] or recording.sfreq < _LEAST_SFREQ_HZ:
        return False
    found = np.median(np.diff(beats)) if beats.size > 1 else None
    shortest = clock.rr[0] * clock.step
    if found and found > 2 * shortest:
        return False
    excerpt = _excerpt(recording)
    if excerpt is None:
        return False
    fast = Clock(recording.sfreq, _SMALL_BPM)
    pieces = max((one.pieces for one in excerpt.channels), key=lambda spans: np.diff(spans).sum())
    _, lengths = rhythm.intervals(Finder(excerpt, fast).find().samples, pieces)
    if lengths.size < _LEAST_INTERVALS:
        return False
    usual, change = np.median(lengths), np.median(np.abs(np.diff(lengths)) / lengths[1:])
    filled = lengths[np.abs(lengths / usual - 1) < _ON_TIME].sum() / np.diff(pieces).sum()
    too_fast = usual < (min(shortest, found / 1.5) if found else shortest)
    return bool(too_fast and filled > _FILLED and _SINUS_CHANGE[0] < change < _SINUS_CHANGE[1])


def _excerpt(recording: Recording) -> Recording | None:
    """Cut out the middle of the good data."""
    best = max(recording.channels, key=lambda one: np.diff(one.pieces).sum())
    good = runs(best.trusted())
    if not len(good):
        return None
    first, last = good[np.diff(good).argmax()]
    size = round(_EXCERPT_S * recording.sfreq)
    start = max(0, (first + last - size) // 2)

    def part(channel: Channel) -> Channel:
        data = channel.data[start : start + size]
        pieces, rejected = (
            np.clip(spans - start, 0, data.size) for spans in (channel.pieces, channel.rejected)
        )
        pieces, rejected = (spans[spans[:, 1] > spans[:, 0]] for spans in (pieces, rejected))
        return replace(channel, data=data, pieces=pieces, rejected=rejected)

    channels = [one for one in map(part, recording.channels) if len(one.pieces)]
    lead = recording.reference and part(recording.reference)
    lead = lead if lead and len(lead.pieces) else None
    return replace(recording, channels=channels, reference=lead, beats=None)
