"""Choose, among any number of channels, the few signals that show the heart best."""

from collections.abc import Sequence

import numpy as np

from .filter_bank import FilteredSignal, weigh

POOLED = 8  # signals whose filtered is added up
_MIXTURES = 3  # the heart is a dipole
_SAMPLES = 20_000  # enough for the covariance of a few hundred channels
_CLIP = 4.0  # standard deviations, so that an artefact does not make a component


def clearest(filtered: Sequence[FilteredSignal]) -> list[FilteredSignal]:
    """Give at most ``POOLED`` signals, those with the highest peaks first.

    Where there are more channels, their principal components compete with them: a heart too
    faint for any one electrode is common to all.
    """
    if len(filtered) > POOLED:
        filtered = [*filtered, *_components(filtered)]
    return sorted(filtered, key=_peakiness, reverse=True)[:POOLED]


def _peakiness(filtered: FilteredSignal) -> float:
    """Give the power over the noise's in the loudest moments, which a QRS would fill."""
    energy = filtered.bands[:, :: filtered.block] ** 2 * filtered.weights
    return float(np.quantile(energy.sum(axis=0) * filtered.trusted, 0.97))


def _components(filtered: Sequence[FilteredSignal]) -> list[FilteredSignal]:
    scales = np.array([np.sqrt(np.median(one.weights[1])) for one in filtered])
    step = 1 + filtered[0].bands.shape[1] // _SAMPLES
    rows = np.array([one.bands[:2, ::step].sum(axis=0) for one in filtered]) * scales[:, None]
    rows = rows.clip(-_CLIP, _CLIP)
    vectors = np.linalg.eigh(rows @ rows.T)[1][:, -_MIXTURES:]
    alive = np.mean([one.weights[0] > 0 for one in filtered], axis=0) > 0.5
    trusted = np.mean([one.trusted for one in filtered], axis=0) > 0.5
    pieces = max((one.pieces for one in filtered), key=lambda spans: np.diff(spans).sum())
    components = []
    for shares in vectors.T * scales:
        bands, fast = np.zeros(filtered[0].bands.shape), np.zeros(alive.size)
        baseline = np.zeros(filtered[0].baseline.size)
        for share, one in zip(shares, filtered, strict=True):
            bands += share * one.bands
            baseline += share * one.baseline
            fast += share**2 * one.fast
        components.append(weigh(bands, baseline, fast, alive, trusted, pieces))
    return components
