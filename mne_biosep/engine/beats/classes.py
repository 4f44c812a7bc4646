"""Sort beats by the shape of their QRS, and align each to its class to a fraction of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..types import Floats, Ints, Singles
from .evidence import QRS_HALF_S, Clock, Evidence, excerpts
from .matching import SAMPLE_S, SHIFT_S, average, commonest, vertex

LONE = -1  # the class of a beat like no other
_MAX_CLASSES = 6
_LEAST_MEMBERS = 3
_SIZES = (0.6, 1.6)  # how far breathing and posture scale a beat
_UNLIKE = 0.1  # share of a template's energy by which a member may differ from it
_NOISE_ALLOWED = 3.0  # times the misfit that noise gives on average


@dataclass(frozen=True, eq=False)
class Sorted:
    """Beats at the rate of the evidence, their classes, and one QRS template per class."""

    times: Floats
    classes: Ints
    templates: Singles


def sort(evidence: Sequence[Evidence], times: Floats, clock: Clock) -> Sorted:
    """Learn the classes, the commonest first."""
    templates: list[Singles] = []
    left = np.ones(times.size, bool)
    for _ in range(_MAX_CLASSES):
        template = commonest(evidence, times[left], clock)
        for _ in range(2):
            moved, misfits = _fit(evidence, times[left], template, clock)
            members = misfits < 1
            if members.any():
                template = average(evidence, moved[members], clock)
        if members.sum() < _LEAST_MEMBERS and templates:
            break
        templates.append(template)
        left[left] = ~members
        if left.sum() < _LEAST_MEMBERS:
            break
    first = assign(evidence, times, np.array(templates), clock)
    counts = np.bincount(first.classes + 1, minlength=len(templates) + 1)[1:]
    order = np.argsort(-counts, kind="stable")[: max(1, (counts >= _LEAST_MEMBERS).sum())]
    return assign(evidence, times, first.templates[order], clock)


def assign(evidence: Sequence[Evidence], times: Floats, templates: Singles, clock: Clock) -> Sorted:
    """Give each beat the class that fits it best, if any fits."""
    moved, misfits = np.array([_fit(evidence, times, one, clock) for one in templates]).swapaxes(
        0, 1
    )
    best, beat = misfits.argmin(axis=0), np.arange(times.size)
    fits = misfits[best, beat] < 1
    return Sorted(np.where(fits, moved[best, beat], times), np.where(fits, best, LONE), templates)


def _fit(
    evidence: Sequence[Evidence], times: Floats, template: Singles, clock: Clock
) -> tuple[Floats, Floats]:
    """Give the times at which ``template`` fits best, and the misfit over the most allowed."""
    shift, half = clock.count(SHIFT_S), clock.count(QRS_HALF_S)
    centres = np.rint(times).astype(np.int64)
    cut, weights = excerpts(evidence, centres, half + shift)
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
    power = np.einsum("kr,krl->kl", weights, cut**2)
    energy = sliding_window_view(power, 2 * half + 1, axis=-1)[beat, best] @ taper
    size = np.clip(top / expected, *_SIZES)
    misfit = energy - 2 * size * top + size**2 * expected
    noise = taper.sum() * np.count_nonzero(weights, axis=1)
    allowed = _UNLIKE * np.minimum(expected, energy) + _NOISE_ALLOWED * noise + 1e-20
    return centres + best - shift + offset, misfit / allowed
