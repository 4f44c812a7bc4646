"""Which odd events are the heart's own, by what they do to its rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import expit

from ...types import Floats, Ints, Mask, Singles
from .. import classes, locking, rhythm
from ..averaging import fitted_waves
from ..classes import LONE
from ..filter_bank import QRS_HALF_S, Clock, FilteredSignal
from ..matching import SHIFT_S, Train
from . import likelihood

_COUPLED = -5.0  # log odds that odd events keep a fixed delay after the beats, with no pause
_STRAY = -2.3  # log share of the events in a class that do not belong there
_ON_TIME = 0.85  # of the usual interval


@dataclass(frozen=True, eq=False)
class Context:
    """What is known apart from the signals, with times at the rate of the bands.

    ``stimuli`` are trains that may evoke responses, and ``protected`` are ``[start, stop)`` spans.
    """

    clock: Clock
    stimuli: Sequence[Floats]
    protected: Floats
    is_ecg: bool

    @property
    def ectopic(self) -> float:
        """The log odds that an odd event beside a heart is a beat, before its timing is seen."""
        return 1.0 + 2.0 * self.is_ecg


def relation(
    times: Floats, beats: Floats, odd: Floats, train: Train, context: Context
) -> Literal["beats", "waves", "other"]:
    """Tell whether events of one shape are ectopic beats, waves of ``beats``, or another source's.

    ``odd`` are all events that are not among the beats, and ``train`` is that of the beats.
    """
    clock, second = context.clock, context.clock.second
    apart = train.times[rhythm.distances(train.times, times) > clock.count(SHIFT_S)]
    if np.mean(rhythm.distances(times, apart) < 1.5 * clock.count(QRS_HALF_S)) > 0.75:
        return "waves"  # the second half of a wide complex
    evoked = max((rhythm.coupling_ratio(times, one, second) for one in context.stimuli), default=0)
    prior = (
        context.ectopic + np.median(likelihood.event_ratios(train, times, clock)) - max(evoked, 0)
    )
    in_rhythm = _in_rhythm(times, beats, odd, _is_even(times, train.times, beats), clock)
    # So many events would hide beats, and make pauses of their own.
    if times.size < 1.5 * beats.size and prior + in_rhythm > 0:
        return "beats"
    if (
        prior + _COUPLED + rhythm.coupling_ratio(times, beats, second) > 0
    ):  # as in bigeminy, which shows no pause
        is_chosen = np.median(rhythm.distances(times, train.times)) < clock.count(SHIFT_S)
        return "beats" if is_chosen else "waves"
    return "other"


def _in_rhythm(times: Floats, beats: Floats, odd: Floats, even: Mask, clock: Clock) -> float:
    """Give the log likelihood ratio that events of one shape belong to the rhythm of ``beats``."""
    ratios = np.where(
        _is_due(times, beats) | even, 1, _pause_ratios(times, beats, odd, clock.second)
    )
    own = rhythm.distances(times, beats) > clock.count(QRS_HALF_S)  # the rest may be their misfit
    return float(ratios[own].clip(_STRAY).sum()) if own.any() else -np.inf


def is_a_shape(
    pool: Sequence[FilteredSignal], times: Floats, beats: Floats, qrs: Singles, clock: Clock
) -> bool:
    """Tell whether some events differ from the usual beat in one way, and not each by chance."""
    aligned = np.sort(classes.fit(pool, times, qrs, clock).times)
    every = np.sort(np.r_[beats, aligned])
    rests = (replace(one, bands=one.bands - fitted_waves(one, every, clock)) for one in pool)
    return _is_due(times, beats).mean() < 0.5 or any(
        locking.is_locked(rest, aligned, clock) for rest in rests
    )


def vouch(
    train: Train, found: classes.Sorted, others: list[Floats], context: Context
) -> tuple[Floats, Ints, Floats]:
    """Decide on the events like no other. Give the beats, their classes, and those in doubt.

    They are ectopic beats in an unknown share, which their timing shows: in a lab that stimulates
    or moves, few are. One that is no odd beat, but comes when a beat is due, hides a usual one.
    """
    clock, times, labels = context.clock, found.times.copy(), found.classes.copy()
    kept = np.isin(train.events, train.times)
    is_part = ~kept & (rhythm.distances(train.events, train.times) < 2 * clock.count(QRS_HALF_S))
    lone = np.flatnonzero((labels == LONE) & ~is_part)
    odd, classed = times[lone], np.sort(times[kept & (labels != LONE)])
    due = _is_due(odd, classed)
    ratios = _pause_ratios(odd, classed, np.r_[odd, times[labels > 0]], clock.second)
    ratios += likelihood.event_ratios(train, odd, clock)
    shares = expit(context.ectopic + np.linspace(-4, 4, 9))[:, None]
    each = shares * np.exp(ratios) + 1 - shares
    posterior = np.log(each).sum(axis=1) + np.log(shares * (1 - shares))[:, 0] / 2
    posterior = np.exp(posterior - posterior.max())
    is_beat = posterior @ (shares * np.exp(ratios) / each) > posterior.sum() / 2

    guarded = np.searchsorted(context.protected.ravel(), odd) % 2 == 1
    for one in others:
        guarded |= rhythm.distances(odd, one) < clock.count(QRS_HALF_S)
    is_beat &= ~guarded & kept[lone]
    labels[lone], kept[lone] = np.where(is_beat, LONE, 0), kept[lone] & (is_beat | due)
    hidden = lone[~is_beat & due]
    times[hidden] = classes.fit(train.filtered, times[hidden], found.templates[0], clock).times
    order = np.flatnonzero(kept)[np.argsort(times[kept], kind="stable")]
    return times[order], labels[order], odd[~is_beat & ~guarded & ~due]


def _pause_ratios(times: Floats, beats: Floats, odd: Floats, second: float) -> Floats:
    """Weigh each event by the pause around it. One that comes when a beat is due says nothing."""
    due = _is_due(odd, beats)
    ratios = rhythm.pause_ratios(times, np.union1d(beats, odd[due]), odd[~due], second)
    return np.where(_is_due(times, beats), 0, ratios)


def _is_even(times: Floats, train: Floats, beats: Floats) -> Mask:
    """Mark the times that are beats of ``train`` with a usual interval on both sides.

    That is no shorter than the closest of ``beats`` are apart, or the train is a stimulator's.
    """
    if min(train.size, beats.size) < 3:
        return np.zeros(times.size, bool)
    lengths = np.diff(train)
    usual = rhythm.usual_intervals(lengths).clip(_ON_TIME * np.quantile(np.diff(beats), 0.1))
    even = np.abs(lengths / usual - 1) < 1 - _ON_TIME
    return rhythm.distances(times, train[1:-1][even[1:] & even[:-1]]) < (1 - _ON_TIME) * np.median(
        usual
    )


def _is_due(times: Floats, beats: Floats) -> Mask:
    """Mark the times that lie about a usual interval or more from the beats on both sides."""
    if beats.size < 3:
        return np.zeros(times.size, bool)
    usual = np.interp(times, beats[1:], rhythm.usual_intervals(np.diff(beats)))
    return rhythm.distances(times, beats) > _ON_TIME * usual
