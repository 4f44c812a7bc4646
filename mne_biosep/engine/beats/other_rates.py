"""A look for a heart on another time scale: a small animal's, or under a wrong sampling rate."""

from dataclasses import replace

import numpy as np

from ..recording import Channel, Recording, runs
from ..types import Floats
from . import rhythm
from .detect import Finder
from .filter_bank import Clock

SMALL_BPM = (220.0, 750.0)  # from a rabbit to a mouse
_EXCERPT_S = 30.0  # of a human heart's time
_LEAST_SFREQ_HZ = 400.0  # a QRS of 10 ms needs this
_WRONG_BY = 4.0  # a stated rate that is half the true one gives a slow heart, which is found


def fast_heart(recording: Recording, clock: Clock, beats: Floats) -> str | None:
    """Tell where a heart that is too fast for ``clock`` shows: "reference", "channels" or None.

    ``beats`` are those that ``clock`` gave, in samples. Of a heart that is too fast, they are none
    or else every second or third.
    """
    shortest = clock.rr[0] * clock.step
    found = np.median(np.diff(beats)) if beats.size > 1 else np.inf
    if clock.heart_rate_bpm[1] >= SMALL_BPM[1] or 2 * shortest < found < np.inf:
        return None
    if recording.sfreq < _LEAST_SFREQ_HZ:
        return None
    interval, source = _look(recording, Clock(recording.sfreq, SMALL_BPM))
    return source if interval < min(shortest, found / 1.5) else None


def slow_heart_bpm(recording: Recording, clock: Clock) -> float | None:
    """Give the rate of a heart that is too slow for ``clock``, as under too low a stated rate."""
    faster = replace(recording, sfreq=_WRONG_BY * recording.sfreq)
    interval, _ = _look(faster, replace(clock, sfreq=faster.sfreq))
    return 60 * recording.sfreq / interval if clock.rr[1] * clock.step < interval < np.inf else None


def _look(recording: Recording, clock: Clock) -> tuple[float, str]:
    """Give the usual interval of a heart in samples, infinite if there is none, and its source."""
    excerpt = _excerpt(recording, _EXCERPT_S / clock.pace)
    if excerpt is None:
        return np.inf, ""
    beats = Finder(excerpt, clock).find()
    pieces = max((one.pieces for one in excerpt.channels), key=lambda spans: np.diff(spans).sum())
    _, lengths = rhythm.intervals(beats.samples, pieces)
    return float(np.median(lengths)) if lengths.size else np.inf, beats.source


def _excerpt(recording: Recording, seconds: float) -> Recording | None:
    """Cut out the middle of the good data."""
    best = max(recording.channels, key=lambda one: np.diff(one.pieces).sum())
    good = runs(best.trusted())
    if not len(good):
        return None
    first, last = good[np.diff(good).argmax()]
    size = round(seconds * recording.sfreq)
    start = max(0, (first + last - size) // 2)

    def part(channel: Channel) -> Channel:
        data = channel.data[start : start + size]
        pieces, rejected = (
            np.clip(spans - start, 0, data.size) for spans in (channel.pieces, channel.rejected)
        )
        pieces, rejected = (spans[spans[:, 1] > spans[:, 0]] for spans in (pieces, rejected))
        return replace(
            channel, data=data, pieces=pieces, rejected=rejected, pulses=channel.pulses - start
        )

    channels = [one for one in map(part, recording.channels) if len(one.pieces)]
    stimuli = tuple(one - start for one in recording.stimuli)
    lead = recording.reference and part(recording.reference)
    lead = lead if lead and len(lead.pieces) else None
    return replace(recording, channels=channels, reference=lead, stimuli=stimuli)
