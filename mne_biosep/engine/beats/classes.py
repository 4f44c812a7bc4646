"""Sort beats by the shape of their QRS, and align each to its class to a fraction of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..types import Floats, Ints, Singles
from .filter_bank import BAND_EDGES_HZ, QRS_HALF_S, Clock, FilteredSignal, excerpts
from .matching import SAMPLE_S, SHIFT_S, average, commonest, vertex

LONE = -1  # the class of a beat like no other
_MAX_CLASSES = 6
_LEAST_MEMBERS = 3
_SIZES = (0.6, 1.6)  # how far breathing and posture scale a beat
_UNLIKE = 0.1  # share of a template's energy by which a member may differ from it
_NOISE_ALLOWED = 3.0  # times the misfit that noise gives on average


@dataclass(frozen=True, eq=False)
class Sorted:
    """Beats at the rate of the bands, their classes, and one QRS template per class."""

    times: Floats
    classes: Ints
    templates: Singles


def sort(filtered: Sequence[FilteredSignal], times: Floats, clock: Clock) -> Sorted:
    """Learn the classes, the commonest first."""
    templates: list[Singles] = []
    left = np.ones(times.size, bool)
    for _ in range(_MAX_CLASSES):
        template = commonest(filtered, times[left], clock)
        for _ in range(2):
            moved, misfits, *_ = fit(filtered, times[left], template, clock)
            members = misfits < 1
            if members.any():
                template = average(filtered, moved[members], clock)
        if members.sum() < _LEAST_MEMBERS and templates:
            break
        templates.append(template)
        left[left] = ~members
        if left.sum() < _LEAST_MEMBERS:
            break
    first = assign(filtered, times, np.array(templates), clock)
    counts = np.bincount(first.classes + 1, minlength=len(templates) + 1)[1:]
    order = np.argsort(-counts, kind="stable")[: max(1, (counts >= _LEAST_MEMBERS).sum())]
    return assign(filtered, times, first.templates[order], clock)


def halves(
    filtered: Sequence[FilteredSignal], times: Floats, clock: Clock
) -> list[tuple[Singles, Floats]]:
    """Split aligned events in two by their shape and size; give each half's template and times."""
    centres = np.rint(times).astype(np.int64)
    cut, weights = excerpts(filtered, centres, clock.count(QRS_HALF_S))
    cut += (times - centres)[:, None, None] * np.gradient(cut, axis=-1)
    rows = (cut * np.sqrt(np.median(weights, axis=0))[:, None]).reshape(times.size, -1)
    rows -= np.median(rows, axis=0)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rows *= np.minimum(1, np.quantile(lengths, 0.7) / (lengths + 1e-20))  # overlaps are larger
    rows -= rows.mean(axis=0)
    side = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1] > 0
    parts = [times[side], times[~side]]
    if min(part.size for part in parts) < _LEAST_MEMBERS:
        return []
    return [(commonest(filtered, part, clock), part) for part in parts]


def assign(
    filtered: Sequence[FilteredSignal], times: Floats, templates: Singles, clock: Clock
) -> Sorted:
    """Give each beat the class that fits it best, if any fits."""
    matches = np.array([fit(filtered, times, one, clock) for one in templates])
    moved, misfits = matches[:, 0], matches[:, 1]
    best, beat = misfits.argmin(axis=0), np.arange(times.size)
    fits = misfits[best, beat] < 1
    return Sorted(np.where(fits, moved[best, beat], times), np.where(fits, best, LONE), templates)


class Match(NamedTuple):
    """Where a template fits best near some times, and how well.

    ``misfits`` are below 1 for a member of its class. ``errors`` are those of ``sizes``.
    """

    times: Floats
    misfits: Floats
    sizes: Floats
    errors: Floats


def fit(
    filtered: Sequence[FilteredSignal],
    times: Floats,
    template: Singles,
    clock: Clock,
    sizes: tuple[float, float] = _SIZES,
) -> Match:
    """Fit ``template`` near each of ``times``, with a size within ``sizes``."""
    shift, half = clock.count(SHIFT_S), clock.count(QRS_HALF_S)
    centres = np.rint(times).astype(np.int64)
    cut, weights = excerpts(filtered, centres, half + shift)
    taper = np.hanning(2 * half + 3)[1:-1].astype(np.float32) ** 0.5
    moved = sliding_window_view(cut * weights[..., None], 2 * half + 1, axis=-1)
    match = np.einsum("krsl,rl->ks", moved, template * taper)
    expected = weights @ (template**2 @ taper) + 1e-20
    # The given time counts for something, so that noise does not move a faint beat far.
    pull = clock.count(SAMPLE_S) * (3 * np.arange(-shift, shift + 1) / shift) ** 2 / 2
    best = (match - pull)[:, 1:-1].argmax(axis=1) + 1
    beat = np.arange(times.size)
    before, top, after = (match[beat, best + k] for k in (-1, 0, 1))
    offset = vertex(before, top, after)
    top = top + (after - before) * offset / 4
    size = np.clip(top / expected, *sizes)
    # Each signal is judged by itself, so that a clear one does not outvote the others.
    seen = np.take_along_axis(cut, (best[:, None] + np.arange(2 * half + 1))[:, None], axis=-1)
    shifted = template - offset[:, None, None].astype(np.float32) * np.gradient(template, axis=-1)
    left, energy, own, noise = (
        (weights * values).reshape(times.size, len(filtered), len(BAND_EDGES_HZ) - 1).sum(axis=-1)
        for values in (
            (seen - size[:, None, None] * shifted) ** 2 @ taper,
            seen**2 @ taper,
            template**2 @ taper,
            taper.sum() / np.where(weights > 0, weights, 1),
        )
    )
    misfits = left / (_UNLIKE * np.minimum(own, energy) + _NOISE_ALLOWED * noise + 1e-20)
    errors = np.sqrt(clock.count(SAMPLE_S) / expected)
    return Match(centres + best - shift + offset, misfits.max(axis=1), top / expected, errors)
