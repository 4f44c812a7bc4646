"""What all channels share: when the heart beats, and in which shape."""

from dataclasses import dataclass, replace

import numpy as np

from ..recording import Recording
from ..types import Floats, Ints, Singles
from . import classes, matching, verdicts
from .detect import Finder
from .evidence import Clock, gather, reweigh

_REFERENCE = -1
_WITNESSES = 4  # the clearest channels tell the classes apart as well as all would
_CLEAR = 6.0  # standard deviations from which one channel can time and class a single beat

_OUT_OF_STEP = (
    "The ECG channel {} is out of step with the heartbeats in the other channels, and was not "
    "used. Check that it is of the same subject and clock, or pass ecg_channel=None."
)
_WRONG_BEATS = (
    "The channels hold heartbeats, but not at the given times, and were left unchanged. "
    "Give beats in seconds on the axis of raw.times, or leave them out."
)


@dataclass(frozen=True, eq=False)
class Signature:
    """How to know the beats of one heart again.

    Attributes
    ----------
    sources : tuple of int
        The channels that show them best; -1 is the reference.
    units : tuple of float
        The unit of each source's evidence.
    templates : ndarray, shape (n_classes, n_rows, n_lags)
        The QRS of each class in the bands of the sources.
    """

    sources: tuple[int, ...]
    units: tuple[float, ...]
    templates: Singles


@dataclass(frozen=True, eq=False)
class Survey:
    """The beats of a recording, and the channels that hold them.

    Attributes
    ----------
    samples, classes : ndarray, shape (n_beats,)
        The beats, aligned to their class.
    units : list of float | None
        The size of each channel's peaks, or None if nothing in it is locked to the beats.
    coverage : float
        The share of the time in which beats were found.
    """

    samples: Floats
    classes: Ints
    units: list[float | None]
    signature: Signature | None
    coverage: float
    warnings: tuple[str, ...]


def survey(recording: Recording, clock: Clock) -> Survey:
    """Find the beats, sort them by shape, and see which channels hold them."""
    finder = Finder(recording, clock)
    beats = finder.find()
    times, labels = beats.samples / clock.step, np.zeros(beats.samples.size, np.int64)
    evidence = finder.evidence if times.size else []
    clarities = recording.map(
        lambda one: verdicts.is_locked(one, times, clock) and verdicts.clarity(one, times, clock),
        evidence,
    )
    if not any(clarities):
        warnings = beats.warnings
        if beats.source != "channels" and finder.in_channels().size:
            if recording.beats is None and recording.reference is not None:
                own = survey(replace(recording, reference=None), clock)
                return replace(own, warnings=(_OUT_OF_STEP.format(recording.reference.name),))
            warnings = (_WRONG_BEATS,)
        return Survey(beats.samples, labels, [None] * len(recording.channels), None, 1.0, warnings)
    sources = [int(k) for k in np.argsort(clarities)[::-1][:_WITNESSES] if clarities[k]]
    clear = [k for k in sources if clarities[k] > _CLEAR]
    sortable = bool(clear or finder.lead)
    sources = clear if sortable else sources
    pool = recording.map(lambda k: reweigh(evidence[k], times, clock), sources)
    if finder.lead:
        sources, pool = [*sources, _REFERENCE], [*pool, finder.lead]
    if sortable:
        found = classes.sort(pool, times, clock)
        if finder.lead:  # a beat that is usual in the lead has only met an artefact elsewhere
            lone, rows = (
                found.classes == classes.LONE,
                found.templates[:, -len(finder.lead.bands) :],
            )
            again = classes.assign([finder.lead], times[lone], rows, clock)
            found.times[lone], found.classes[lone] = again.times, again.classes
    else:
        found = classes.Sorted(times, labels, matching.average(pool, times, clock)[None])
    order = np.argsort(found.times, kind="stable")
    return Survey(
        found.times[order] * clock.step,
        found.classes[order],
        [one.unit if clarity else None for one, clarity in zip(evidence, clarities, strict=True)],
        Signature(tuple(sources), tuple(one.unit for one in pool), found.templates),
        verdicts.coverage(times, pool, clock),
        beats.warnings,
    )


def recognise(recording: Recording, clock: Clock, signature: Signature) -> tuple[Floats, Ints]:
    """Give the samples and classes of the beats of a known heart, however short the recording."""
    channels = [*recording.channels, recording.reference]
    evidence, rows = [], []
    templates = np.split(signature.templates, len(signature.sources), axis=1)
    for source, unit, own in zip(signature.sources, signature.units, templates, strict=True):
        if (channel := channels[source]) is not None:
            evidence.append(gather(channel, clock, unit))
            rows.append(own)
    if not evidence:
        return np.empty(0), np.empty(0, np.int64)
    known = np.concatenate(rows, axis=1)
    if recording.beats is None:
        times = matching.Search(evidence, clock).follow(known, np.empty(0)).times
    else:
        times = recording.beats / clock.step
    found = classes.assign(evidence, times, known, clock)
    order = np.argsort(found.times, kind="stable")
    return found.times[order] * clock.step, found.classes[order]
