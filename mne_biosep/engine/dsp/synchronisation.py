"""Alignment of two recordings' clocks by events that both saw: heartbeats or sync pulses."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..recording import Channel
from ..types import Floats, Mask
from .butterworth import zero_phase

#: Two systems place one event within this of each other: a slow sample, or a noisy QRS complex.
TOLERANCE_S = 0.015
#: Timing errors below this say nothing about which of two alignments is right.
RESOLUTION_S = 0.001
#: The share of the events in the common stretch that must have a partner.
MIN_MATCHED_SHARE = 0.6
#: Any other pairing must fit this many times worse, or the rhythm is too even to tell.
MIN_RIVAL_RATIO = 2.0
#: Fewer heartbeats can match by chance. Pulses are sharp, and need only outnumber the unknowns.
MIN_BEATS, MIN_PULSES = 20, 3
#: Over less than this, one sample of timing error looks like more drift than clocks have.
MIN_DRIFT_SPAN_S = 10.0
#: The search starts from runs of this many events, at this many places, and follows the best few.
_RUN, _PLACES, _FOLLOWED = 16, 12, 3
#: A pulse stands this many times above the noise of its channel.
_PULSE_OVER_NOISE = 10.0
#: Edges closer than this are the bounce of one.
_BOUNCE_S = 0.02
#: Before a change to a slower rate, the lead is cut at this share of that rate.
_ANTI_ALIAS = 0.4


class Alignment(NamedTuple):
    """``own = offset_s + (1 + drift) * other`` for times in seconds on the two clocks."""

    offset_s: float
    drift: float
    n_matched: int
    error_s: float  # the median distance from an event to its partner

    def to_own(self, other: Floats) -> Floats:
        """Convert times on the other system's clock."""
        return self.offset_s + (1 + self.drift) * other

    def inverse(self) -> "Alignment":
        """Swap the two clocks."""
        rate = 1 + self.drift
        return self._replace(offset_s=-self.offset_s / rate, drift=1 / rate - 1)


class NoAlignment(ValueError):
    """No pairing of the events is credible. The message says why."""


def pulse_times(data: Floats, sfreq: float) -> Floats:
    """Give the front edge of each pulse in seconds, whichever way the pulses point."""
    finite = data[np.isfinite(data)]
    if not finite.size:
        return np.empty(0)
    height = abs(data - np.median(finite))
    top = np.nanmax(height)
    if top <= _PULSE_OVER_NOISE * np.nanmedian(height):
        return np.empty(0)
    before = np.flatnonzero((height[:-1] < top / 2) & (height[1:] >= top / 2))
    times = (before + (top / 2 - height[before]) / (height[before + 1] - height[before])) / sfreq
    return times[np.diff(times, prepend=-np.inf) > _BOUNCE_S]


def align_pulses(own: Floats, other: Floats, max_drift: float) -> Alignment:
    """Pair pulses in order if both systems saw as many, and else by their intervals."""
    if own.size != other.size:
        return align_events(own, other, max_drift, MIN_PULSES)
    if np.ptp(own) < MIN_DRIFT_SPAN_S:
        alignment = Alignment(float(np.mean(own - other)), 0.0, own.size, 0.0)
    else:
        alignment = _fit(own, other)
    errors = abs(alignment.to_own(other) - own)
    if abs(alignment.drift) > max_drift or errors.max() > TOLERANCE_S:
        return align_events(own, other, max_drift, MIN_PULSES)
    return alignment._replace(error_s=float(np.median(errors)))


def align_events(own: Floats, other: Floats, max_drift: float, min_events: int) -> Alignment:
    """Find the one offset and drift under which two irregular series of times coincide.

    Either series may miss events, hold false ones, or cover only a part of the other.
    """
    if other.size > own.size:
        return align_events(other, own, max_drift, min_events).inverse()
    if other.size < min_events:
        raise NoAlignment(f"one recording has only {other.size}, and {min_events} are needed")
    run = min(_RUN, max(min_events, other.size // 2))
    firsts = np.unique(np.linspace(0, other.size - run, _PLACES).astype(int))
    fits = [
        _follow(own, other, seed, other[first : first + run])
        for first in firsts
        for seed in _seeds(own, other[first : first + run], max_drift)
    ]
    judged = [(fit, _n_common(own, other, fit)) for fit in fits if abs(fit.drift) <= max_drift]
    credible = [fit for fit, n in judged if fit.n_matched >= max(min_events, MIN_MATCHED_SHARE * n)]
    if not credible:
        raise NoAlignment(f"no offset and no drift within {max_drift:.2%} makes them coincide")
    best = max(credible, key=lambda fit: fit.n_matched / max(fit.error_s, RESOLUTION_S))
    for fit, n_common in judged:
        apart = abs(fit.to_own(other) - best.to_own(other)).min() > 2 * TOLERANCE_S
        as_good = fit.error_s < MIN_RIVAL_RATIO * max(best.error_s, RESOLUTION_S)
        if apart and as_good and n_common >= best.n_matched / 2:
            raise NoAlignment("they come so evenly that several offsets fit about as well")
    return best


def first_slip_s(own: Floats, other: Floats, fit: Alignment, n_events: int) -> float | None:
    """Give the own time of the first ``n_events`` in a row of which most have no partner."""
    mapped = fit.to_own(other)
    common = own[_within(own, mapped)]
    if common.size < n_events:
        return None
    matched = abs(_nearest(mapped, common) - common) <= TOLERANCE_S
    share = np.convolve(matched, np.ones(n_events) / n_events, "valid")
    slipped = np.flatnonzero(share < 1 - MIN_MATCHED_SHARE)
    return float(common[slipped[0] + n_events // 2]) if slipped.size else None


def _nearest(times: Floats, wanted: Floats) -> Floats:
    after = np.clip(np.searchsorted(times, wanted), 1, times.size - 1)
    return times[after - (wanted - times[after - 1] < times[after] - wanted)]


def _fit(own: Floats, other: Floats) -> Alignment:
    drift, offset = np.polyfit(other, own - other, 1)
    return Alignment(float(offset), float(drift), own.size, 0.0)


def _seeds(own: Floats, run: Floats, max_drift: float) -> list[Alignment]:
    """Lay a run of events on each event of ``own`` in turn, and keep the best fits."""
    length = run[-1] - run[0]
    rates = (_nearest(own, own + length) - own) / length
    rates = np.clip(rates, 1 - max_drift, 1 + max_drift)
    laid = own[:, None] + rates[:, None] * (run - run[0])
    misfit = np.minimum(abs(_nearest(own, laid) - laid), TOLERANCE_S).sum(axis=1)
    best = np.argsort(misfit)[:_FOLLOWED]
    return [Alignment(own[i] - rates[i] * run[0], rates[i] - 1, 0, 0.0) for i in best]


def _follow(own: Floats, other: Floats, fit: Alignment, run: Floats) -> Alignment:
    """Refit on an ever longer stretch around the run, then judge the fit on all of the overlap."""
    middle, reach = run.mean(), np.ptp(run)
    while reach < 4 * np.ptp(other):
        near = other[abs(other - middle) <= reach]
        partners = _nearest(own, fit.to_own(near))
        matched = abs(partners - fit.to_own(near)) <= TOLERANCE_S
        if matched.sum() > 1:
            fit = _fit(partners[matched], near[matched])
        reach *= 2
    mapped = fit.to_own(other)
    errors = abs(_nearest(own, mapped) - mapped)[_within(mapped, own)]
    n_matched = int((errors <= TOLERANCE_S).sum())
    return fit._replace(n_matched=n_matched, error_s=float(np.median(errors)))


def _within(times: Floats, span: Floats) -> Mask:
    return (times >= span[0] - TOLERANCE_S) & (times <= span[-1] + TOLERANCE_S)


def _n_common(own: Floats, other: Floats, fit: Alignment) -> int:
    """Count the events in the common stretch, in the series that has fewer there."""
    mapped = fit.to_own(other)
    return int(min(_within(mapped, own).sum(), _within(own, mapped).sum()))


def resample_onto(
    lead: Channel, lead_sfreq: float, alignment: Alignment, n_times: int, sfreq: float
) -> Floats:
    """Give the lead at the samples of the own recording, NaN where it has none."""
    positions = alignment.inverse().to_own(np.arange(n_times) / sfreq) * lead_sfreq
    resampled = np.full(n_times, np.nan)
    for piece in lead.slices():
        first, last = np.searchsorted(positions, [piece.start - 0.5, piece.stop - 0.5])
        values = lead.data[piece]
        if last == first or values.size < 2:
            continue
        if sfreq < lead_sfreq:
            values = zero_phase(values, lead_sfreq, _ANTI_ALIAS * sfreq, "lowpass", order=8)
        at = positions[first:last] - piece.start
        resampled[first:last] = ndimage.map_coordinates(values, [at], order=3, mode="mirror")
    return resampled
