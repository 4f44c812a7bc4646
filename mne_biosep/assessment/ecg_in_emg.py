"""The error of an ECG removal, from its input, its output and the heartbeats.

Less its mean beat, each cell of the input's short-time spectrum is muscle plus a departure of the
heart. The muscle's variance follows from the fast bands, which the heart lacks. What exceeds it
counts as heart only where the rhythm has room for that. The two variances say what should have
been removed, and how much error even that would leave; any other removal adds its distance.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..engine.recording import Channel, join_spans, no_spans
from ..engine.types import Floats, Ints, Mask
from .beat_frames import LEAST_BEATS, QRS_HOPS, BeatFrames, qrs_half
from .doubtful import covered
from .estimate import BAND_EDGE_HZ, Estimate, highpass

_PART_S = 120.0  # short enough to follow posture, long enough to average the muscle away
_LEAST_FRAMES = 30
_SLOW_BINS = 8  # hold a QRS complex: up to 90 Hz in a human
_N_LEVELS = 6  # of contraction, each with a spectrum of its own
_ODD = 8.0  # times its variance, which the muscle's smoothed power seldom reaches
_SURPLUS = 2.0  # standard errors, for the heart's usual departure at one lag
_SHAPE_CHANGE = 2.0  # the muscle's spectrum changes by up to this factor as it relaxes
_OWN_NOISE = 0.01  # of its power, a sound EMG holds at rest as noise of its own
# The most that the heart can depart from its mean, as a share of the mean QRS's power:
_ECTOPIC, _SLOW_WAVE, _ATRIAL = 10.0, 0.1, 0.01
_PAUSE = 1.5  # times the usual interval has room for a beat that was missed
_PAUSE_HALVES = 15  # and so has any interval of 1.2 s, in halves of a QRS
_INSERTED = 1.2  # two intervals within this of a usual one: the event between them moved no beat
_CHANCE = 2.5  # a dozen random waves can fall this much more densely on the beats than between
_STRAY = 0.005  # of the signal's energy: less than this is a stray wave, not a train of responses
_TINY = 1e-30


class _Errors(NamedTuple):
    """Powers in each frame."""

    wanted: Floats
    before: Floats
    left: Floats
    lost: Floats
    wave: Floats  # of a brief wave that is no heartbeat; zero in most frames
    wave_taken: Floats
    is_spike: Mask  # a beat is left in it
    is_qrs: Mask
    centres: Ints


def ecg_in_emg(
    before: Channel, after: Channel, beats: Floats, sfreq: float, responses: Ints | None = None
) -> Estimate:
    """Estimate the heart's part in a channel. ``responses`` are spans that follow a stimulus."""
    mixed, cleaned = (highpass(channel, sfreq, BAND_EDGE_HZ) for channel in (before, after))
    unit, size = np.sqrt(np.mean(mixed**2)), mixed.size
    if not unit or 0 < beats.size < LEAST_BEATS:
        return Estimate()
    trusted, half = before.trusted(), qrs_half(beats, sfreq)
    trusted[before.pieces[:, 0]] = False  # so that no frame lies across a join
    is_evoked = covered(size, no_spans() if responses is None else responses)
    parts = []
    edges = np.linspace(0, size, max(1, round(size / sfreq / _PART_S)) + 1).astype(int)
    for start, stop in pairwise(edges):
        span, own = slice(start, stop), beats[(beats >= start) & (beats < stop)] - start
        frames = BeatFrames(trusted[span], own if own.size >= LEAST_BEATS else own[:0], half)
        if np.count_nonzero(~frames.is_qrs) >= _LEAST_FRAMES:
            room = _room_for_heart(frames, trusted[span], before.kind == "emg")
            evoked = is_evoked[span][frames.centres]
            room[evoked] = 0
            kept, removed = (
                frames.spectra(x / unit) for x in (cleaned[span], mixed[span] - cleaned[span])
            )
            parts.append(
                _errors(frames, kept, removed, room, evoked)._replace(
                    centres=frames.centres + start
                )
            )
    if not parts:
        return Estimate()
    errors = _Errors(*map(np.concatenate, zip(*parts, strict=True)))

    def spans(flagged: Mask) -> Ints:
        return join_spans(np.clip(errors.centres[flagged, None] + [-half, half], 0, size))

    taken = errors.wave_taken * (errors.wave_taken.sum() > _STRAY * errors.wanted.sum())
    return Estimate(
        wanted=unit**2 * errors.wanted.mean(),
        before=unit**2 * errors.before.mean(),
        left=unit**2 * errors.left.mean(),
        lost=unit**2 * errors.lost.mean(),
        doubtful={
            "ecg_left": spans(errors.is_spike & errors.is_qrs),
            "missed_beat": spans(errors.is_spike & ~errors.is_qrs & bool(beats.size)),
            "wave_removed": spans(taken > errors.wave / 2),
        },
        waves_lost=float(taken.sum() / (errors.wave.sum() + _TINY)),
    )


def _room_for_heart(frames: BeatFrames, trusted: Mask, is_emg: bool) -> Floats:
    """Give the most that the heart can depart from its mean in each frame, over a QRS's power."""
    beats = frames.beats
    if not beats.size:  # in EMG, any slow wave may then be a beat
        return np.full(frames.centres.size, 1 / _TINY if is_emg else 0.0)
    intervals = np.diff(beats)
    usual = ndimage.median_filter(intervals, 21, mode="mirror")
    edges = np.r_[0, beats, trusted.size - 1].astype(int)
    is_broken = np.diff(np.cumsum(~trusted)[edges]) > 0
    longest = np.minimum(_PAUSE * np.pad(usual, 1, "edge"), _PAUSE_HALVES * frames.half)
    is_pause = (np.diff(edges) > longest)[np.searchsorted(beats, frames.centres)]
    is_inserted = np.pad(intervals[1:] + intervals[:-1] < _INSERTED * usual[1:], 1)
    is_inserted &= ~is_broken[1:] & ~is_broken[:-1]
    is_beat = (np.abs(frames.lag) <= QRS_HOPS + 2) & ~is_inserted[frames.beat]
    is_t_wave = frames.is_near & (frames.lag > 0)
    return np.select([is_beat | is_pause, is_t_wave], [_ECTOPIC, _SLOW_WAVE], _ATRIAL)


def _errors(
    frames: BeatFrames, kept: Floats, removed: Floats, room: Floats, evoked: Mask
) -> _Errors:
    """Weigh the spectra of the output and of the removed part, cell by cell."""
    n_slow = min(_SLOW_BINS, 2 * kept.shape[1] // 3)
    is_slow = np.arange(kept.shape[1]) < n_slow
    # 1. Take out what repeats: the mean beat that was removed, and any that was left.
    beat = frames.median(removed)
    muscle = _muscle(_power(kept + removed - beat), n_slow, ~frames.is_qrs)
    weights = 1 / (muscle + 0.1 * _smooth(_power(kept + removed - beat)))
    total = frames.total(weights) + _TINY
    remnant = frames.total(weights * kept) / total
    noise = frames.total(weights**2 * _power(kept + removed - beat - remnant)) / total**2
    heart = np.maximum(_power(beat + remnant) - noise, 0)
    # Each mean holds some muscle, which goes with it as far as that mean was subtracted.
    in_mean = noise * _power(beat) / (_power(beat) + noise + _TINY)
    locked_left = max((_power(remnant) - noise + in_mean).sum(axis=1).mean(), 0)
    locked = max((_power(beat + remnant) - noise).sum(axis=1).mean(), 0)
    removed, in_fit = _less_height_and_timing(frames, removed - beat, beat, muscle)
    rest = kept - remnant + removed
    # 2. Share the rest between muscle and heart.
    power = _power(rest)
    muscle, smooth = _muscle(power, n_slow, ~frames.is_qrs), _smooth(power)
    is_odd = smooth > _ODD * muscle
    weights = ~is_odd / muscle**2
    total = frames.total(weights) + _TINY
    usual = frames.total(weights * (power - muscle)) / total
    departure = np.where(
        is_odd, smooth - muscle, usual * (usual**2 * total > _SURPLUS**2) * (usual > 0)
    )
    # An odd beat can be slower than the usual one, but not faster.
    qrs = heart[frames.lag == 0].max(axis=0, initial=0) if frames.beats.size else is_slow * 1.0
    qrs = np.maximum.accumulate(qrs[::-1])[::-1]
    # Odd waves that come as often between the beats as on them are not the heart's.
    if _is_chance(np.minimum(smooth, _ECTOPIC * qrs) * is_odd, room):
        room = np.minimum(room, _SLOW_WAVE)
    departure = np.minimum(departure, np.maximum(np.outer(room, qrs), _SLOW_WAVE * heart))
    muscle = np.where(is_odd, smooth - departure, muscle)
    share = departure / (departure + muscle + _TINY)
    # 3. Compare what was removed with the heart's share.
    unavoidable = share * muscle
    # The share is an estimate too, so a distance within the unavoidable error proves nothing.
    error = np.maximum(_power(removed - share * rest), unavoidable)
    is_left = _power(removed) < share**2 * power
    left, lost = (error * is_left).sum(axis=1), (error * ~is_left).sum(axis=1)
    wanted = ((1 - share) ** 2 * power + unavoidable).sum(axis=1)
    before = (share**2 * power + unavoidable).sum(axis=1) + locked
    # A response is no contraction, and its spectrum is not the muscle's.
    steady = _background(((1 - share) * kept)[~frames.is_qrs & ~evoked])
    floor = np.clip(steady - _OWN_NOISE * wanted.mean(), 0, None)
    floor = min(floor, before.mean() / 2, 0.8 * wanted.mean())
    is_wave = wanted > _ODD * ndimage.median_filter(wanted, 8 * QRS_HOPS + 1, mode="mirror")
    is_wave &= (wanted > wanted.mean()) & (share[:, :n_slow].max(axis=1) < 0.5)
    return _Errors(
        wanted=wanted - floor,
        before=before + floor,
        left=left + locked_left + floor,
        lost=lost + in_mean.sum(axis=1) + in_fit,
        wave=is_wave * power[:, : 2 * n_slow].sum(axis=1),  # not a stimulus's own spike
        wave_taken=is_wave * (removed * rest.conj()).real[:, : 2 * n_slow].sum(axis=1),
        is_spike=(room >= _ECTOPIC)
        & (left > wanted.mean())
        & (left > _ODD * ndimage.minimum_filter1d(wanted, 3)),
        is_qrs=frames.is_qrs,
        centres=frames.centres,
    )


def _is_chance(power: Floats, room: Floats) -> bool:
    """Tell whether power is about as dense where no beat has room as where one has."""
    on, off = power[room >= _ECTOPIC], power[(room > 0) & (room < _ECTOPIC)]
    return bool(on.size and off.size and _CHANCE * off.mean() > on.mean())


def _less_height_and_timing(
    frames: BeatFrames, removed: Floats, beat: Floats, muscle: Floats
) -> tuple[Floats, Floats]:
    """Fit each QRS's height and timing. Give what remains, and the muscle's power in those fits."""
    in_fit = np.zeros(len(removed))
    for slope in (1, 1j * np.arange(beat.shape[1])):
        shape = slope * beat * frames.is_qrs[:, None]
        energy = _power(shape).sum(axis=1)
        norm = np.bincount(frames.beat, energy) + _TINY
        size = np.bincount(frames.beat, (removed * shape.conj()).real.sum(axis=1)) / norm
        size = np.clip(size, -0.5, 0.5)  # beyond that it is another beat
        # Overlapping windows show each sample of the muscle three times, in two real parts.
        variance = 1.5 * np.bincount(frames.beat, (_power(shape) * muscle).sum(axis=1)) / norm**2
        in_fit += np.minimum(size**2, variance)[frames.beat] * energy
        removed = removed - size[frames.beat, None] * shape
    return removed, in_fit


def _muscle(power: Floats, n_slow: int, is_between: Mask) -> Floats:
    """Predict each cell from its frame's fast bands, as the frames between the beats show it."""
    activity = ndimage.convolve1d(power[:, n_slow - 2 :].sum(axis=1), [1.0, 2, 3, 2, 1]) + 1e-9
    # A sharp QRS reaches the fast bands too, but a contraction outlasts it.
    lasting = ndimage.grey_opening(activity, 4 * QRS_HOPS + 1)
    activity = np.where(is_between, activity, np.minimum(activity, _SHAPE_CHANGE * lasting))
    order = np.flatnonzero(is_between)[np.argsort(activity[is_between])]
    levels, shapes = np.empty(_N_LEVELS), np.empty((_N_LEVELS, power.shape[1]))
    for index, group in enumerate(np.array_split(order, _N_LEVELS)):
        ratios = power[group] / activity[group, None]
        levels[index] = np.log(activity[group]).mean()
        shapes[index] = np.minimum(ratios, _ODD * np.median(ratios, axis=0)).mean(axis=0)
    place = np.interp(np.log(activity), levels, np.arange(_N_LEVELS))
    nearness = np.maximum(1 - np.abs(place[:, None] - np.arange(_N_LEVELS)), 0)
    return activity[:, None] * (nearness @ shapes) + 1e-12


def _background(spectra: Floats) -> float:
    """Give the steady power at rest that has not the muscle's spectrum: flutter, tones, noise."""
    if len(spectra) < _LEAST_FRAMES:
        return 0.0
    power = _power(spectra)
    activity = ndimage.uniform_filter1d(power[:, power.shape[1] // 4 :].sum(axis=1), 15)
    quiet, _, loud = (power[third] for third in np.array_split(activity.argsort(), 3))
    # The median leaves out brief waves. Of a noise's power, it is ln 2 times the mean.
    rest = np.minimum(quiet.mean(axis=0), np.median(quiet, axis=0) / np.log(2))
    active = loud.mean(axis=0)
    is_clear = active >= 1e-2 * active.max()
    relaxed = _SHAPE_CHANGE * np.min(rest[is_clear] / (active[is_clear] + _TINY))
    return float(np.maximum(rest - relaxed * active, 0).sum())


def _power(spectra: Floats) -> Floats:
    return spectra.real**2 + spectra.imag**2


def _smooth(power: Floats) -> Floats:
    return ndimage.convolve(power, np.outer([1, 2, 1], [1, 2, 1]) / 16)
