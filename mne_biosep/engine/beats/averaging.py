"""Synchronous averaging of a wave that recurs, to take it out of the bands."""

import numpy as np

from ..types import Floats, Ints, Mask, Singles
from .filter_bank import QRS_HALF_S, Clock, FilteredSignal

_CYCLE_S = (0.25, 0.5)  # from the P wave to the QRS, and from there to the end of the T wave
_PER_PARAMETER = 4  # events, since the mean of fewer takes too much of the noise with it
ENOUGH_EVENTS = 120  # to learn a shape from


def cycles(times: Floats, n_times: int, clock: Clock) -> tuple[Ints, Ints, Mask]:
    """Give the lags of a cycle, its samples around each time, and those that each event owns."""
    centres = np.rint(times).astype(np.int64)
    before, after = (clock.count(seconds) for seconds in _CYCLE_S)
    lags = np.arange(-before, after)
    index = centres[:, None] + lags
    ends = np.r_[0, centres[1:] - np.minimum(np.diff(centres) // 3, before), n_times]
    return lags, index.clip(0, n_times - 1), (index >= ends[:-1, None]) & (index < ends[1:, None])


def fitted_waves(
    filtered: FilteredSignal, times: Floats, clock: Clock, *, sized: bool = False
) -> Singles:
    """Give the part of the bands that recurs at ``times``, which ascend.

    The wave is a polynomial in the fraction of a sample. If ``sized``, each has its own size.
    """
    waves, n_terms = np.zeros_like(filtered.bands), min(3, times.size // _PER_PARAMETER)
    if not (n_terms or (sized and times.size)):
        return waves
    lags, index, own = cycles(times, waves.shape[1], clock)
    design = np.vander(times - np.rint(times), max(n_terms, 1), increasing=True)
    some = slice(None) if sized else slice(0, None, 1 + times.size // ENOUGH_EVENTS)
    cut = filtered.bands.take(index[some], axis=1)
    weights = filtered.weights.take(index[some] // filtered.block, axis=1) * own[some]
    trusted = weights * (filtered.trusted[index[some] // filtered.block] + 1e-3)
    for turn in range(1 + 2 * sized):
        pairs = design[some, :, None] * design[some, None]
        gram = np.tensordot(trusted, pairs, (1, 0))
        gram += (1e-3 * gram[..., :1, :1] + 1e-20) * np.eye(design.shape[1])
        match = np.tensordot(trusted * cut, design[some], (1, 0))
        fitted = design @ np.linalg.solve(gram, match[..., None])[..., 0].swapaxes(1, 2)
        if sized and turn < 2:
            weighted = fitted * weights * (np.abs(lags) <= clock.count(QRS_HALF_S))
            sizes = (weighted * cut).sum(axis=(0, 2)) / ((weighted * fitted).sum(axis=(0, 2)) + 1)
            design = design * sizes[:, None]
    where = index[own]
    for band, wave in zip(waves, fitted, strict=True):
        band[where] = wave[own]
    return waves
