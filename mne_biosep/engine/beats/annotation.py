"""What all channels share: when the heart beats, in which shape, and what else recurs."""

from dataclasses import dataclass

import numpy as np

from ..recording import Recording
from ..types import Floats, Ints, Singles
from . import classes, locking, matching, rhythm
from .averaging import ENOUGH_EVENTS, fitted_waves
from .decision.sources import Explanation
from .decision.superposition import without
from .detect import Finder
from .filter_bank import QRS_HALF_S, Clock, FilteredSignal, filter_bank, reweigh
from .matching import CLEAR

_REFERENCE = -1
_CLEAREST = 4  # the clearest channels tell the classes apart as well as all would
_IN_DOUBT = -3.0  # log odds of a heart, above which a wave that is left in is warned of

_WRONG_BEATS = (
    "The channels hold heartbeats, but not at the given times, and were left unchanged. "
    "Give beats in seconds on the axis of raw.times, or leave them out."
)
_UNSURE = (
    "A wave recurs that may be a heartbeat, but may as well be an evoked response or movement, so "
    "it was left in. If it is ECG, pass ecg_channel or beats."
)


@dataclass(frozen=True, eq=False)
class Signature:
    """How to know the beats of one heart again.

    Attributes
    ----------
    sources : tuple of int
        The channels that show them best; -1 is the reference.
    units : tuple of float
        The unit of each source's bands.
    templates : ndarray, shape (n_classes, n_rows, n_lags)
        The QRS of each class in the bands of the sources.
    """

    sources: tuple[int, ...]
    units: tuple[float, ...]
    templates: Singles


@dataclass(frozen=True, eq=False)
class BeatAnnotation:
    """The beats of a recording, and the channels that hold them. Times are in samples.

    Attributes
    ----------
    samples, classes : ndarray, shape (n_beats,)
        The beats, aligned to their class.
    units : list of float | None
        The size of each channel's peaks, or None if nothing in it is locked to the beats.
    others, doubtful : ndarray
        The events of other sources, and odd events that may be beats but were not taken for any.
    coverage : float
        The share of the time in which beats were found.
    """

    samples: Floats
    classes: Ints
    units: list[float | None]
    others: Floats
    doubtful: Floats
    signature: Signature | None
    coverage: float
    warnings: tuple[str, ...]


def annotate(recording: Recording, clock: Clock) -> BeatAnnotation:
    """Find the beats, see which channels hold them, and sort them by shape."""
    finder = Finder(recording, clock)
    beats, own = finder.find(), finder.in_channels
    times, warnings = beats.samples / clock.step, beats.warnings
    others, doubtful, labels = own.others, own.doubtful, own.classes
    if beats.source == "given" and own.beats.size and finder.coincide(own.beats, times):
        times = finder.with_gaps_filled(times, own.beats)
    if beats.source != "channels":
        others = [
            one for one in [*others, own.beats] if one.size and not finder.coincide(one, times)
        ]
        labels = np.zeros(times.size, np.int64)
    elif not times.size and own.log_odds > _IN_DOUBT:
        warnings += (_UNSURE,)

    some = times[:: 1 + times.size // (3 * ENOUGH_EVENTS)]
    clarities = recording.map(
        lambda one: locking.is_locked(one, some, clock) and locking.clarity(one, some, clock),
        finder.filtered,
    )
    units = [one.unit if c else None for one, c in zip(finder.filtered, clarities, strict=True)]
    signature, coverage = None, 1.0
    if any(clarities):
        sources = [int(k) for k in np.argsort(clarities)[::-1][:_CLEAREST] if clarities[k]]
        clear = [k for k in sources if clarities[k] > CLEAR]
        sources = clear if clear or finder.lead else sources
        pool = [without(finder.filtered[k], others, clock, times) for k in sources]
        if beats.source != "channels" and (clear or finder.lead):
            times, labels, pool = _sort_known(pool, finder.lead, times, own, clock)
            sources += [_REFERENCE] * (finder.lead is not None)
        members = [times[labels == label] for label in range(max(labels.max(), 0) + 1)]
        some_of = [one[:: 1 + one.size // ENOUGH_EVENTS] if one.size else some for one in members]
        templates = np.array([matching.average(pool, one, clock) for one in some_of])
        for label, (template, one) in enumerate(zip(templates, some_of, strict=True)):
            offset = np.median(classes.fit(pool, one, template, clock).times - one)
            times = times + offset * (labels == label)  # as later beats will be timed
        signature = Signature(tuple(sources), tuple(one.unit for one in pool), templates)
        coverage = rhythm.coverage(times, pool, clock)
    elif beats.source == "given" and own.beats.size:
        warnings = (_WRONG_BEATS,)
    if beats.source != "channels":
        doubtful = doubtful[:0]
    foreign = np.sort(np.concatenate([np.empty(0), *others])) * clock.step
    return BeatAnnotation(
        times * clock.step,
        labels,
        units,
        foreign,
        doubtful * clock.step,
        signature,
        coverage,
        warnings,
    )


def _sort_known(
    pool: list[FilteredSignal],
    lead: FilteredSignal | None,
    times: Floats,
    own: Explanation,
    clock: Clock,
) -> tuple[Floats, Ints, list[FilteredSignal]]:
    """Align and class beats whose times are known. Also give the pool, with the lead."""
    pool = [reweigh(one, fitted_waves(one, times, clock)) for one in [*pool, lead] if one]
    found = classes.sort(pool, times, clock)
    if lead:  # a beat that is usual in the lead has met an artefact, unless it is plainly odd
        lone, rows = found.classes == classes.LONE, found.templates[:, -len(lead.bands) :]
        lone &= rhythm.distances(times, own.beats[own.classes > 0]) > clock.count(QRS_HALF_S)
        again = classes.assign(pool[-1:], times[lone], rows, clock)
        found.times[lone], found.classes[lone] = again.times, again.classes
    order = np.argsort(found.times, kind="stable")
    return found.times[order], found.classes[order], pool


def recognise(recording: Recording, clock: Clock, signature: Signature) -> tuple[Floats, Ints]:
    """Give the samples and classes of the beats of a known heart, however short the recording."""
    channels = [*recording.channels, recording.reference]
    filtered, rows = [], []
    templates = np.split(signature.templates, len(signature.sources), axis=1)
    for source, unit, own in zip(signature.sources, signature.units, templates, strict=True):
        if (channel := channels[source]) is not None:
            filtered.append(filter_bank(channel, clock, unit))
            rows.append(own)
    if not filtered:
        return np.empty(0), np.empty(0, np.int64)
    known = np.concatenate(rows, axis=1)
    if recording.beats is None:
        times = matching.Search(filtered, clock).follow(known, np.empty(0)).times
    else:
        times = recording.beats / clock.step
    found = classes.assign(filtered, times, known, clock)
    order = np.argsort(found.times, kind="stable")
    if recording.beats is None and (
        channels[_REFERENCE] is None or _REFERENCE not in signature.sources
    ):
        order = order[found.classes[order] != classes.LONE]  # no rhythm vouches for these
    return found.times[order] * clock.step, found.classes[order]
