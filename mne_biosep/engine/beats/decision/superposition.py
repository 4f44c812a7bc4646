"""Tell the heart from the waves of other sources where the two overlap, and take those out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...types import Floats, Singles
from .. import matching, rhythm
from ..averaging import fitted_waves
from ..filter_bank import QRS_HALF_S, Clock, FilteredSignal, excerpts, reweigh
from ..matching import CLEAR, SAMPLE_S, SHIFT_S, Search

_MISFIT = 0.01  # of its power, which the mean leaves of another source's wave
_FINER = 4  # steps to a sample in the joint search: under 2 ms
_SMALLEST = 0.25  # of a wave that is there, relative to its mean
_SIZE_SPREAD = 0.5  # of a response


def without(
    filtered: FilteredSignal, others: Sequence[Floats], clock: Clock, beats: Floats | None = None
) -> FilteredSignal:
    """Subtract the waves of other sources, and trust the bands less where they were."""
    if not others:
        return filtered
    heart = 0 if beats is None else _heart_beside(filtered, beats, others, clock)
    total = np.zeros_like(filtered.bands)
    for times in others:
        rest = replace(filtered, bands=filtered.bands - heart - total)
        total += fitted_waves(rest, times, clock, sized=True)
    weights = reweigh(filtered, total + heart).weights
    left = _MISFIT * (total**2).reshape(*weights.shape, -1).mean(axis=-1)
    return replace(filtered, bands=filtered.bands - total, weights=weights / (1 + weights * left))


def _heart_beside(
    filtered: FilteredSignal, beats: Floats, others: Sequence[Floats], clock: Clock
) -> Singles:
    """Give the waves of the heart, learned from the moments that other sources leave free."""
    middles = (np.arange(filtered.trusted.size) + 0.5) * filtered.block
    free = rhythm.distances(middles, np.sort(np.concatenate(others))) > clock.count(QRS_HALF_S)
    return fitted_waves(replace(filtered, trusted=filtered.trusted * free), beats, clock)


def resolve(
    pool: Sequence[FilteredSignal],
    template: Singles,
    beats: Floats,
    others: list[Floats],
    clock: Clock,
) -> tuple[Floats, list[Floats]]:
    """Find every event of the other sources, and the beats that they hide or displace.

    ``template`` is the QRS, and ``beats`` and ``others`` are the events that are plain so far.
    """
    found: list[Floats] = []
    for index, times in enumerate(others):
        known = [*found, *others[index:]]
        rest = [
            replace(one, bands=one.bands - _heart_beside(one, beats, known, clock)) for one in pool
        ]
        wave = matching.average(rest, times, clock)
        times = Search(rest, clock).occurrences(wave, _SMALLEST, CLEAR)
        if not times.size:
            continue
        times, is_there, hidden = _joint_fit(pool, template, wave, times, clock)
        beats = beats[rhythm.distances(beats, hidden) > clock.rr[0] / 2]
        beats = np.sort(np.r_[beats, hidden])
        found += [np.sort(times[is_there])] * bool(is_there.any())
    return beats, found


def _joint_fit(
    pool: Sequence[FilteredSignal], qrs: Singles, wave: Singles, times: Floats, clock: Clock
) -> tuple[Floats, np.ndarray, Floats]:
    """Search the times of a wave of any size and of a beat beside it together, near ``times``.

    Gives the waves' times, whether each is there at all, and the times of the beats that are.
    """
    half, shift = clock.count(QRS_HALF_S), clock.count(SHIFT_S)
    centres, reach = np.rint(times).astype(np.int64), 2 * half
    cut, weights = excerpts(pool, centres, reach + half)
    weights = weights / clock.count(SAMPLE_S)  # so that the gains are log likelihoods, doubled

    def matches(rows: Singles, template: Singles) -> Floats:
        moved = sliding_window_view(rows, template.shape[1], axis=-1)
        each = np.einsum("...rsl,rl->...rs", moved, template)
        return _finer((weights[..., None] * each).sum(axis=1))

    with_qrs, with_wave = matches(cut, qrs), matches(cut, wave)
    between = matches(np.pad(wave, ((0, 0), (reach + shift,) * 2)), qrs)
    qrs_energy, wave_energy = (weights @ (one**2).sum(axis=1) for one in (qrs, wave))
    steps = np.arange((reach - shift) * _FINER, (reach + shift) * _FINER + 1)
    apart = np.arange(with_qrs.shape[1])[:, None] - steps + (reach + shift) * _FINER
    times, is_there, hidden = times.copy(), np.ones(times.size, bool), []
    for k, centre in enumerate(centres):
        energy, prior = wave_energy[k] + _SIZE_SPREAD**-2, _SIZE_SPREAD**-2
        alone = np.maximum(with_wave[k, steps] + prior, 0) ** 2 / energy - prior
        sizes = np.maximum(with_wave[k, steps] - between[k, apart] + prior, 0) / energy
        both = (2 * with_qrs[k] - qrs_energy[k])[:, None] + sizes**2 * energy - prior
        beat, step = np.unravel_index(both.argmax(), both.shape)
        if both[beat, step] > alone.max():
            hidden.append(centre + beat / _FINER - reach)
            times[k] = centre + steps[step] / _FINER - reach
            is_there[k] = sizes[beat, step] > _SMALLEST
    beats = np.sort(hidden)
    return times, is_there, beats[np.diff(beats, prepend=-np.inf) > half]


def _finer(values: Floats) -> Floats:
    """Interpolate along the last axis, as a signal that is mirrored at its ends."""
    size = values.shape[-1] - 1
    return _FINER * fft.idct(fft.dct(values, 1), 1, _FINER * size + 1)
