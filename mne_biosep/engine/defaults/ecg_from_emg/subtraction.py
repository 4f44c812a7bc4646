"""The heart's part of one channel: fitted beats, and a Wiener filter for what they leave."""

from dataclasses import dataclass

import numpy as np

from ...beats import edges, shapes, variances
from ...beats.frames import BEFORE, GAP, Frames, Spectra, is_slow, waveform
from ...beats.variances import Cells, Variances, blur
from ...dsp.bands import Signal
from ...recording import Channel
from ...types import Floats, Singles
from . import wiener as leftover

_STEPS = 2  # of each iterative fit
_OUTLIER = 3.0  # times the expected power, from which a frame counts less in the mean
_DRIFT_HZ = 4.0  # a baseline that moves is taken out below this, and put back
_DRIFT = 30.0  # times the power at 16 Hz, from which a frame's window lets the baseline through
_PROVEN = 4.0  # standard errors by which known beats must show in new data


@dataclass(frozen=True, eq=False)
class ChannelModel:
    """What was learned from one channel. Spectra and powers are in units of ``unit``.

    Attributes
    ----------
    beat : ndarray
        The commonest beat, over its usual cycle.
    means : ndarray of complex, shape (n_classes + 2, n_places, n_bins)
        The mean beat of each class, as the frames of :class:`Frames`.
    modes : ndarray of complex, shape (n_modes, 3, n_slow_bins)
        The ways in which the commonest QRS changes.
    prior : ndarray, shape (n_classes + 2, n_terms, n_terms)
        Covariance of the terms that are fitted to each beat.
    """

    unit: float
    beat: Floats
    means: Spectra
    modes: Spectra
    prior: Floats
    variances: Variances

    def mean_beat(self) -> tuple[Floats, int]:
        """Give the commonest beat in the channel's unit, and the index of its QRS centre."""
        return self.unit * self.beat, (BEFORE + 1) * (self.means.shape[-1] - 1)


def learn(
    channel: Channel, frames: Frames, n_classes: int, unit: float
) -> tuple[Singles, ChannelModel]:
    """Give the heart's part of ``channel`` in units of ``unit``, and the model that it gave."""
    cells, signal = Cells(frames, n_classes), frames.detrend(channel.data, unit)
    spectra = frames.analyse(signal)
    means, power, known, activity = _first_means(cells, spectra)
    if _drifts(cells, known):
        means = shapes.mean_beats(cells, spectra, 1 / known.expected(cells, activity))
        signal = _steadied(channel, frames, cells.spread(means), unit)
        spectra = frames.analyse(signal)
        means, power, known, activity = _first_means(cells, spectra)

    weights = 1 / known.expected(cells, activity)
    outlying = np.maximum(blur(power * weights, 1.0, axis=1) / _OUTLIER, 1)
    means = shapes.mean_beats(cells, spectra, weights / outlying)
    modes = shapes.modes_of(cells, spectra, means, weights, known)
    prior = shapes.first_prior(n_classes)
    for _ in range(_STEPS):
        terms = shapes.Terms(cells, means, modes, spectra, 1 / known.expected(cells, activity))
        prior = terms.refine_prior(prior)
        power = cells.power_left(spectra, terms.fit(prior))
        known, activity = _settle(cells, power, known, activity, means)
    del spectra
    heart = frames.synthesise(terms.fit(prior), signal.size)
    beat = waveform(means[0] * (cells.counts[0] > cells.counts[0].max() / 2))
    if not is_slow(channel):
        heart += edges.cut_beats(signal - heart, channel.pieces, beat, frames)
        rest = frames.analyse(_fast_part(np.subtract(signal, heart, out=signal), channel, frames))
        power = cells.power(rest)
        known, activity = _settle(cells, power, known, activity, means)
        gains = leftover.gains(cells, power, known, activity, shapes.mean_power(cells, means))
        heart += frames.synthesise(cells.scale(rest, gains), signal.size)
    return heart, ChannelModel(unit, beat, means, modes, prior, known)


def apply(channel: Channel, frames: Frames, model: ChannelModel) -> Singles | None:
    """Give the heart's part of ``channel`` in units of ``model.unit``, or None if it shows none.

    The channel may be another subject's, so the beats have to prove themselves first.
    """
    cells, known = Cells(frames, len(model.means) - 2), model.variances
    usual = cells.spread(model.means)
    if _drifts(cells, known):
        signal = _steadied(channel, frames, usual, model.unit)
    else:
        signal = frames.detrend(channel.data, model.unit)
    spectra = frames.analyse(signal)
    power = cells.power_left(spectra, usual)
    activity = _activity(cells, power, known)
    known = variances.adapted(cells, power, known, activity)
    terms = shapes.Terms(
        cells, model.means, model.modes, spectra, 1 / known.expected(cells, activity)
    )
    size, error = terms.common_size()
    proven = size > max(0.5, _PROVEN * error)
    proven = proven or leftover.peaks_at_beats(cells, cells.power(spectra), known, activity)
    heart = frames.synthesise(terms.fit(model.prior) * proven, signal.size)
    if not is_slow(channel):
        heart += edges.cut_beats(signal - heart, channel.pieces, model.beat, frames)
    if not heart.any() and not proven:
        return None
    if not is_slow(channel):
        rest = frames.analyse(_fast_part(np.subtract(signal, heart, out=signal), channel, frames))
        power = cells.power(rest)
        activity = _activity(cells, power, known)
        gains = leftover.gains(cells, power, known, activity, shapes.mean_power(cells, model.means))
        heart += frames.synthesise(cells.scale(rest, gains), signal.size)
    return heart


def _first_means(cells: Cells, spectra: Spectra) -> tuple[Spectra, Singles, Variances, Singles]:
    """Give rough mean beats, the power that they leave, its variances and the muscle's activity."""
    loudness = blur(cells.power(spectra)[:, cells.fast].mean(axis=1), 1.0)
    weights = 1 / (loudness + np.quantile(loudness, 0.3) + 1e-9)[:, None]
    means = cells.total((spectra.view(np.float32) * weights).view(np.complex64))
    means /= cells.total(weights) + 1e-20
    means[GAP:] = 0
    power = cells.power_left(spectra, cells.spread(means))
    known, activity = variances.first_guess(cells, power)
    return means, power, *_settle(cells, power, known, activity, means)


def _drifts(cells: Cells, known: Variances) -> bool:
    """Tell whether the baseline moves so much that it leaks into the bins of the QRS."""
    usual = known.floor + known.muscle
    return bool(usual[0] > _DRIFT * usual[2])


def _steadied(channel: Channel, frames: Frames, beats: Spectra, unit: float) -> Singles:
    """Give the data in units of ``unit``, less all that is slow and is not ``beats``."""
    heart = frames.synthesise(beats, channel.data.size).astype(float)
    baseline = _baseline(channel.data - unit * heart, channel, frames)
    signal = np.zeros(heart.size, np.float32)
    for piece in channel.slices():
        signal[piece] = (channel.data[piece] - baseline[piece]) / unit
    return signal


def _fast_part(rest: Singles, channel: Channel, frames: Frames) -> Singles:
    """Take out the baseline, which a gain per bin would chop into ripple."""
    rest -= _baseline(rest.astype(float), channel, frames)
    return rest


def _baseline(data: Floats, channel: Channel, frames: Frames) -> Floats:
    return Signal(data, channel.pieces, 2 * frames.hop * frames.bin_hz).baseline(_DRIFT_HZ)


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
