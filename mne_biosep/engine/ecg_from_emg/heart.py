"""The heart's part of one channel: fitted beats, and a Wiener filter for what they leave."""

from dataclasses import dataclass

import numpy as np

from ..beats import shapes, variances
from ..beats.evidence import Singles
from ..beats.frames import BEFORE, Frames, Spectra, waveform
from ..beats.variances import Cells, Variances, blur
from ..types import Floats

_ROUNDS = 2  # of means, terms and variances, each from the others
_STEPS = 3  # of each iterative fit in a round
_OUTLIER = 3.0  # times the expected power, from which a frame counts less in the mean
_FREEDOM = 3.0  # of the Student distribution of a beat's departure from its fit
_UNEXPLAINED = 10.0  # times the power that the fast bands predict, which muscle does not reach


@dataclass(frozen=True, eq=False)
class ChannelModel:
    """What was learned from one channel. Spectra and powers are in units of ``unit``.

    Attributes
    ----------
    means : ndarray of complex, shape (n_classes + 2, n_places, n_bins)
        The mean beat of each class, as the frames of :class:`Frames`.
    prior : ndarray, shape (n_classes + 2, n_terms, n_terms)
        Covariance of the terms that are fitted to each beat.
    """

    unit: float
    means: Spectra
    prior: Floats
    variances: Variances

    def mean_beat(self) -> tuple[Floats, int]:
        """Give the commonest beat in the channel's unit, and the index of its QRS centre."""
        return self.unit * waveform(self.means[0]), (BEFORE + 1) * (self.means.shape[-1] - 1)


def learn(
    data: Floats, frames: Frames, n_classes: int, unit: float, *, locked_only: bool
) -> tuple[Singles, ChannelModel]:
    """Give the heart's part of ``data`` in units of ``unit``, and the model that it gave."""
    cells, signal = Cells(frames, n_classes), frames.detrend(data, unit)
    spectra = frames.analyse(signal)
    loudness = blur(cells.power(spectra)[:, cells.fast].mean(axis=1), 1.0)
    weights = 1 / (loudness + np.quantile(loudness, 0.3) + 1e-9)[:, None]
    means = cells.total(spectra * weights) / (cells.total(weights) + 1e-20)
    means[-2:] = 0
    power = cells.power(spectra - cells.spread(means))
    known, activity = variances.first_guess(cells, power)
    known, activity = _settle(cells, power, known, activity, means)

    prior, added = None, None
    for _ in range(_ROUNDS):
        weights = 1 / known.expected(cells, activity)
        outlying = np.maximum(blur(power * weights, 1.0, axis=1) / _OUTLIER, 1)
        means = shapes.mean_beats(
            cells, spectra if added is None else spectra - added, weights / outlying
        )
        usual = cells.spread(means)
        terms = shapes.Terms(cells, means, spectra - usual, weights)
        prior = terms.first_prior() if prior is None else prior
        for _ in range(_STEPS):
            prior = terms.refine_prior(prior)
        beats = _fitted(frames, usual, terms, prior)
        added, power = beats - usual, cells.power(spectra - beats)
        known, activity = _settle(cells, power, known, activity, means)
    del spectra, usual, added
    assert prior is not None
    heart = frames.synthesise(beats, data.size)
    if not locked_only:
        rest = frames.analyse(signal - heart)
        power = cells.power(rest)
        known, activity = _settle(cells, power, known, activity, means)
        heart += _left_over(cells, rest, power, known, activity, means, data.size)
    return heart, ChannelModel(unit, means, prior, known)


def apply(data: Floats, frames: Frames, model: ChannelModel, *, locked_only: bool) -> Singles:
    """Give the heart's part of ``data``, in units of ``model.unit``, without learning from it."""
    cells, signal = Cells(frames, len(model.means) - 2), frames.detrend(data, model.unit)
    usual, known = cells.spread(model.means), model.variances
    rest = frames.analyse(signal) - usual
    weights = 1 / known.expected(cells, _activity(cells, cells.power(rest), known))
    terms = shapes.Terms(cells, model.means, rest, weights)
    heart = frames.synthesise(_fitted(frames, usual, terms, model.prior), data.size)
    if not locked_only:
        rest = frames.analyse(signal - heart)
        power = cells.power(rest)
        activity = _activity(cells, power, known)
        heart += _left_over(cells, rest, power, known, activity, model.means, data.size)
    return heart


def _settle(
    cells: Cells, power: Singles, known: Variances, activity: Singles, means: Spectra
) -> tuple[Variances, Singles]:
    heart = shapes.mean_power(cells, means)
    for _ in range(_STEPS):
        activity = variances.refine_activity(cells, power, known, activity)
        known = variances.refine(cells, power, known, activity, heart)
    return known, activity


def _activity(cells: Cells, power: Singles, known: Variances) -> Singles:
    activity = variances.first_activity(cells, power, known.muscle)
    for _ in range(_STEPS):
        activity = variances.refine_activity(cells, power, known, activity)
    return activity


def _fitted(frames: Frames, usual: Spectra, terms: shapes.Terms, prior: Floats) -> Spectra:
    sizes, added = terms.fit(prior)
    beats = usual * sizes[frames.cycle, None]
    beats[frames.qrs, : terms.n_bins] += added
    return beats


def _left_over(
    cells: Cells,
    rest: Spectra,
    power: Singles,
    known: Variances,
    activity: Singles,
    means: Spectra,
    n_times: int,
) -> Singles:
    """Give the heart's part of what the fitted beats leave, by a Wiener gain per cell."""
    heart = shapes.mean_power(cells, means)
    # The heart's change from beat to beat is the power that recurs at its place in the cycle.
    change = np.maximum(known.steady - known.floor, 0)
    change[0] *= 1 - (known.error[0] / np.maximum(change[0], known.error[0])) ** 2
    change[0] = np.minimum(change[0], heart[0] + 3 * known.floor)
    usual, muscle = cells.spread(change), activity[:, None] * known.muscle + known.floor

    # Some beats change far more than others, so each cell's variance follows its neighbourhood.
    weight = np.sqrt(usual / (usual + muscle))
    cardiac, count = usual, _around(weight) + _FREEDOM
    for _ in range(_STEPS):
        gain = cardiac / (cardiac + muscle)
        seen = gain * (gain * power + muscle) / (usual + 1e-20)
        cardiac = usual * (_around(seen * weight) + _FREEDOM) / count

    # Beats that were missed or cut off show as slow energy that the fast bands do not explain.
    unexplained = blur(power, 1.0) - _UNEXPLAINED * (muscle + cardiac)
    slow = (cells.hz > 0) & (cells.hz < cells.hz[cells.fast][0])
    cardiac += np.clip(unexplained, 0, heart[0, BEFORE] * slow)
    rest *= (cardiac / (cardiac + muscle)).take(cells.band_of, axis=1)
    return cells.frames.synthesise(rest, n_times)


def _around(values: Singles) -> Singles:
    """Sum over about three cells: the bands on each side, and a little of the frames."""
    return 3 * blur(blur(values, 0.7, axis=1), 0.2)
