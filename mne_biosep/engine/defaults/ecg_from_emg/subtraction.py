"""The heart's part of one channel: mean beats, fitted to each QRS, and the power they leave."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.bands import Signal
from ...recording import Channel
from ...types import Floats, Ints, Mask, Singles
from . import edges, templates, variances
from .cells import Cells, blur
from .stft import BEFORE, GAP, N_PLACES, Frames, Spectra
from .variances import Variances
from .wiener import Shares, split_power

_BASELINE_HZ = 4.0  # what is slower would leak through a frame's window into the bins of the QRS
_PROVEN = 4.0  # standard errors by which known beats must show in new data


@dataclass(frozen=True, eq=False)
class ChannelModel:
    """What was learned from one channel. Spectra and powers are in units of ``unit``.

    Attributes
    ----------
    beat : ndarray
        The commonest beat, over its usual cycle. Its QRS is centred on sample ``centre``.
    means, slow : ndarray of complex, shape (n_classes + 2, n_places, n_bins)
        The mean beat of each class, above and below ``_BASELINE_HZ``.
    modes : ndarray of complex, shape (n_modes, 3, n_bins)
        The ways in which the commonest QRS changes.
    prior : ndarray, shape (n_classes + 2, n_terms, n_terms)
        Covariance of the terms that are fitted to each beat.
    """

    unit: float
    beat: Floats
    centre: int
    means: Spectra
    slow: Spectra
    modes: Spectra
    prior: Floats
    variances: Variances
    shares: Shares

    def mean_beat(self) -> tuple[Floats, int]:
        """Give the commonest beat in the channel's unit, and the index of its QRS centre."""
        return self.unit * self.beat, self.centre


@dataclass(frozen=True, eq=False)
class Fit:
    """One channel as fitted beats and a rest, shape (n_frames, n_bins), in the model's unit.

    ``cardiac`` and ``other`` are the two parts of the rest's variance, shape (n_frames, n_bands).
    """

    channel: Channel
    cells: Cells
    model: ChannelModel
    beats: Spectra
    rest: Spectra
    cardiac: Singles
    other: Singles

    def wiener(self) -> Spectra:
        """Give the heart's part of the rest, from this channel alone."""
        return self.cells.scale(self.rest, self.cardiac / (self.cardiac + self.other))

    def subtract(self, remainder: Spectra, protected: Ints) -> float:
        """Take the beats and a ``remainder`` out of the channel, and give the RMS of what went."""
        channel, frames, model = self.channel, self.cells.frames, self.model
        remainder += self.beats
        remainder += self.cells.spread(model.slow)
        heart = frames.synthesise(remainder, channel.data.size)
        if not is_slow(channel):
            edges.add_cut_beats(heart, channel, model.unit, model.beat, frames, protected)
        rms = model.unit * float(np.sqrt(heart @ heart / np.diff(channel.pieces).sum()))
        heart *= model.unit
        for piece in channel.slices():
            channel.data[piece] -= heart[piece]
        return rms


def is_slow(channel: Channel) -> bool:
    """Tell whether a channel's own signal is as slow as the heart's, as EEG is."""
    return channel.kind not in ("emg", "ecg")


def learn(channel: Channel, frames: Frames, n_classes: int, unit: float, guarded: Mask) -> Fit:
    """Learn the beats of a channel and fit them. ``guarded`` frames get the mean beat alone."""
    cells = Cells(frames, n_classes, np.concatenate([channel.rejected, _holes(channel, frames)]))
    guarded = guarded | frames.touch(_holes(channel, frames))
    spectra, baseline = _analyse(channel, frames, unit)

    # Rough means, from where the muscle is quiet, give the variances for better ones.
    loudness = blur(cells.power(spectra)[:, cells.fast].mean(axis=1)[None], 0.0, 1.0).T
    weights = 1 / (loudness + np.float32(np.quantile(loudness, 0.3) + 1e-9))
    means = cells.total(spectra, weights[:, 0])
    means /= cells.total(weights) + 1e-20
    means[GAP:] = 0
    means[1:, np.abs(np.arange(N_PLACES) - BEFORE) > 0] *= (
        cells.band_of < cells.fast.start
    )  # few beats
    power = cells.power(cells.less(spectra, means))
    known = _refined(cells, power, variances.first_guess(cells, power), means)
    weights = known.weights(cells, power)
    means = templates.mean_beats(cells, spectra, weights)

    rest = cells.less(spectra, means)
    seen = templates.under_qrs(cells, rest, weights * ~guarded[:, None])
    modes = templates.principal_modes(cells, *seen, known)
    terms = templates.Terms(cells, means, modes, *seen)
    prior = terms.learn_prior()
    rest[frames.qrs] -= terms.fit(prior)
    power = cells.power(rest)
    known = _refined(cells, power, known, means)

    slow = templates.slow_beats(cells, baseline, unit)
    beat = frames.waveform((means + slow)[0] * (cells.counts[0] > cells.counts[0].max() / 2))
    shares = Shares.of(cells, power, known, templates.mean_power(cells, means))
    centre, stored = (BEFORE + 1) * frames.hop, replace(known, activity=known.activity[:0].copy())
    model = ChannelModel(unit, beat, centre, means, slow, modes, prior, stored, shares)
    return _fit(channel, cells, model, spectra, rest, power, known, guarded)


def apply(channel: Channel, frames: Frames, model: ChannelModel, guarded: Mask) -> Fit:
    """Fit known beats. The channel may be another subject's, so they have to prove themselves."""
    cells = Cells(frames, len(model.means) + GAP, channel.rejected)
    spectra, _ = _analyse(channel, frames, model.unit)
    rest = cells.less(spectra, model.means)
    known = variances.adapted(cells, cells.power(rest), model.variances)
    weights = known.weights(cells, cells.power(rest))
    seen = templates.under_qrs(cells, rest, weights)
    size, error = templates.Terms(cells, model.means, model.modes, *seen).common_size()
    if size < max(0.5, _PROVEN * error):
        nothing, ones = np.zeros_like(spectra), np.ones_like(weights)
        return Fit(
            channel, cells, replace(model, slow=0 * model.slow), nothing, rest, 0 * ones, ones
        )
    seen = templates.under_qrs(cells, rest, weights * ~guarded[:, None])
    rest[frames.qrs] -= templates.Terms(cells, model.means, model.modes, *seen).fit(model.prior)
    power = cells.power(rest)
    known = variances.adapted(cells, power, model.variances)
    return _fit(channel, cells, model, spectra, rest, power, known, guarded)


def _holes(channel: Channel, frames: Frames) -> Ints:
    """Give the bridged spans that are long enough to change a QRS."""
    return channel.bridged[np.diff(channel.bridged)[:, 0] > frames.hop // 4]


def _analyse(channel: Channel, frames: Frames, unit: float) -> tuple[Spectra, Floats]:
    """Give the spectra of a channel without its baseline in units of ``unit``, and the baseline."""
    signal = Signal(channel.data, channel.pieces, 2 * frames.hop * frames.bin_hz)
    baseline, fast = signal.baseline(_BASELINE_HZ), np.zeros(channel.data.size, np.float32)
    for piece in channel.slices():
        np.subtract(channel.data[piece], baseline[piece], out=fast[piece])
    fast *= 1 / unit
    return frames.analyse(fast), baseline


def _refined(cells: Cells, power: Singles, known: Variances, means: Spectra) -> Variances:
    beats = templates.mean_power(cells, means)
    return variances.refined(cells, power, variances.refined(cells, power, known, beats), beats)


def _fit(
    channel: Channel,
    cells: Cells,
    model: ChannelModel,
    spectra: Spectra,
    rest: Spectra,
    power: Singles,
    known: Variances,
    guarded: Mask,
) -> Fit:
    beats = templates.mean_power(cells, model.means)
    cardiac, other = split_power(cells, power, known, beats, model.shares)
    cardiac[guarded | is_slow(channel)] = 0
    return Fit(channel, cells, model, np.subtract(spectra, rest, out=spectra), rest, cardiac, other)
