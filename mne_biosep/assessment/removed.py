"""What the removed part is locked to: the stimuli, or a rhythm that a heart could have."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..bridge.plan import Plan
from ..bridge.request import REMOVE_ECG
from ..engine.recording import Channel, no_spans
from ..engine.types import Floats, Ints
from .beat_frames import qrs_half
from .doubtful import Spans
from .estimate import BAND_EDGE_HZ, ECG_EDGE_HZ, highpass, removed_part, significant_mean

#: This share of the height of a response may be removed.
MOST_LOST = 0.05
_PULSES = ("stimulus", "clipped")  # a stimulus can drive the amplifier to its rail
_RESPONSE_S = {True: (0.003, 0.1), False: (0.003, 0.4)}  # after the stimulus, in EMG and elsewhere
LEAST_EVENTS, _MOST_EVENTS = 5, 500
_EARLY = 0.1  # of a wave's power lies before the event if that marks it, and does not evoke it
NO_SLOW_WAVES = 10**-3.5  # of a beat's power; P and T waves of 118 real hearts held over 10**-2.8
_PACED = 0.8  # of the pulses of a pacemaker are followed by a beat
CLOCK = 0.003  # of an interval: no sinus rhythm is steadier
_JITTER = (
    0.03  # of an interval: a sinus rhythm that changes more from beat to beat does so in waves
)
_MEMORY = 0.2  # correlation of an interval with the next


class Evoked(NamedTuple):
    """The responses to the known stimuli."""

    spans: Ints
    lost: float  # the largest share of a mean response that was removed


def stimulus_trains(plan: Plan, marked: Spans) -> list[Ints]:
    """Give the user's events, and the pulses that the channel itself shows."""
    return [*plan.stimuli, *(marked[name][:, 0] for name in _PULSES if name in marked)]


def is_blind(plan: Plan) -> bool:
    """Tell whether an ECG was removed with neither a lead nor given beats to vouch for it."""
    return plan.job == REMOVE_ECG and plan.reference is None and plan.beats is None


def measure_evoked(
    before: Channel, after: Channel, trains: Iterable[Ints], beats: Floats, sfreq: float
) -> Evoked:
    """Find the trains of events that evoke something, and see how much of it was removed."""
    trains = [train for train in trains if train.size >= LEAST_EVENTS]
    if not trains:
        return Evoked(no_spans(), 0.0)
    is_emg, trusted = before.kind == "emg", before.trusted()
    mixed, removed = (
        highpass(channel, sfreq, BAND_EDGE_HZ if is_emg else ECG_EDGE_HZ)
        for channel in (before, removed_part(before, after))
    )
    spans, lost = [no_spans()], 0.0
    first, last = (int(np.ceil(time_s * sfreq)) for time_s in _RESPONSE_S[is_emg])
    for train in trains:
        period = int(np.median(np.diff(train)))
        lags = np.arange(first, min(last, period))
        events = train[(train >= last) & (train < mixed.size - last)]
        events = events[:: events.size // _MOST_EVENTS + 1, None]
        events = events[trusted[events + lags].all(axis=1)]
        if len(events) < LEAST_EVENTS or lags.size < first:
            continue
        trials = mixed[events + lags]
        response = locked_power(trials, trials)
        # What begins before its event was marked by it, as by a list of heartbeats.
        early = mixed[events - lags[: lags.size // 4 * (period > last)]]
        if response <= 0 or locked_power(early, early) > _EARLY * response:
            continue
        on_beats = np.diff(np.searchsorted(beats, train[:, None] + [0, last])).mean()
        if on_beats > _PACED and _has_slow_waves(before, after, beats, sfreq):
            continue
        lost = max(lost, locked_power(removed[events + lags], trials) / response)
        spans.append(train[:, None] + np.array([0, lags[-1]]))
    return Evoked(np.concatenate(spans), min(lost, 1.0))


def locked_power(some: Floats, trials: Floats) -> float:
    """Give the mean product of each row with the mean of the other trials, or 0 if it is chance."""
    others = (trials.sum(axis=0) - trials) / (len(trials) - 1)
    return significant_mean((some * others).sum(axis=1))


def is_like_a_stimulator(before: Channel, after: Channel, beats: Floats, sfreq: float) -> bool:
    """Tell whether the removed waves have neither a heart's timing nor its P and T waves.

    Either alone proves nothing: a heart may be paced or fibrillate, or be seen through a high-pass.
    """
    if beats.size < 2 * LEAST_EVENTS:
        return False
    intervals = np.diff(beats)
    usual = np.median(intervals)
    change = np.clip(intervals / usual - 1, -0.25, 0.25)
    jitter = np.median(np.abs(np.diff(change)))
    is_random = jitter > _JITTER and np.corrcoef(change[1:], change[:-1])[0, 1] < _MEMORY
    return bool(is_random or jitter < CLOCK) and not _has_slow_waves(before, after, beats, sfreq)


def _has_slow_waves(before: Channel, after: Channel, beats: Floats, sfreq: float) -> bool:
    """Tell whether the median beat that was removed has P or T waves, or else is nothing at all."""
    half = qrs_half(beats, sfreq)
    lags = np.arange(-3 * half, 5 * half)
    centres = np.rint(beats[:: beats.size // _MOST_EVENTS + 1]).astype(np.int64)
    removed = highpass(removed_part(before, after), sfreq, 2 * ECG_EDGE_HZ)
    power = np.median(removed.take(centres[:, None] + lags, mode="clip"), axis=0) ** 2
    return bool(power[np.abs(lags) > 2 * half].sum() >= NO_SLOW_WAVES * power.sum())
