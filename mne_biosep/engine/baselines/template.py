"""Subtraction of the average heartbeat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..beats.at_beats import (
    MIN_BEATS_TO_AVERAGE,
    TOO_FEW_BEATS,
    clean_at_beats,
    pieces_with_beats,
    whole_windows,
)
from ..dsp.butterworth import zero_phase
from ..method import Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats, Mask

#: Drift below the slowest heart rate is kept out of the average.
DRIFT_HZ = 0.5
#: One beat's share of the signal fades into the next one's over this long.
FADE_S = 0.04
#: Shapes are compared this far to either side of the beat, which covers a wide QRS complex.
QRS_HALF_S = 0.1
#: Most of a QRS complex lies in this band, and most of the EMG above it.
QRS_BAND_HZ = (3.0, 30.0)
#: A beat is ectopic if it differs from the usual one by this share of that one's energy...
ECTOPIC_ENERGY = 0.5
#: ...and by this many times the energy above the band, which no muscle would explain.
ECTOPIC_OVER_MUSCLE = 3.0
#: A beat this many times further from the usual one than the median beat is not averaged.
OUTLIER_DISTANCE = 3.0


class AverageBeat(NamedTuple):
    """What is learned from one channel."""

    qrs: Floats  # the median QRS complex, by which ectopic beats are told
    wave: Floats  # from ``before_s`` ahead of the beat to ``after_s`` past it


@dataclass(frozen=True, kw_only=True)
class Template(Method):
    """Subtract the channel's average PQRST complex at every heartbeat.

    Parameters
    ----------
    before_s : float
        Start of the template ahead of the QRS complex. It should cover the P wave.
    after_s : float
        End of the template after the QRS complex. It should cover the T wave.

    Notes
    -----
    The averaged template without ectopic beats that Christov et al. (2020) review. Beats are
    placed to a fraction of a sample. Where two are closer than the template is long, each gets
    its share of the interval. Ectopic beats, artefacts and BAD spans stay out of the average.
    An ectopic beat is left in the signal, with a warning, since the template does not fit it.

    The offset and the drift of the channel are kept. At the edge of an epoch or a gap, the waves
    of a beat whose QRS complex lies outside remain, so clean a Raw before you cut it. The method
    cannot stream: it averages the whole recording first.
    """

    before_s: float = 0.25
    after_s: float = 0.45

    _citation = "Christov, Dobreva and Raikova (2019), doi:10.1109/ET.2019.8878620"

    def __post_init__(self) -> None:
        self._require_positive("before_s", "after_s")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        return clean_at_beats(recording, self._clean_channel, model)

    def _clean_channel(
        self, channel: Channel, beats: Floats, sfreq: float, average: AverageBeat | None
    ) -> tuple[ChannelOutcome, AverageBeat | None]:
        half = round(QRS_HALF_S * sfreq)
        whole = np.isin(np.rint(beats), whole_windows(channel, beats, half))
        if average is None and whole.sum() < MIN_BEATS_TO_AVERAGE:
            return TOO_FEW_BEATS, None
        centres = np.rint(beats[whole]).astype(np.int64)
        shapes = channel.data[centres[:, None] + np.arange(-half, half + 1)]
        shapes -= shapes.mean(axis=1, keepdims=True)
        usual = np.median(shapes, axis=0) if average is None else average.qrs
        ectopic, typical = np.zeros((2, beats.size), bool)
        if whole.any():
            ectopic[whole], typical[whole] = _judge(shapes, usual, sfreq)
        if average is None:
            average = AverageBeat(usual, self._average(channel, beats, typical, sfreq))

        lags = self._lags(sfreq)
        for span, beat, share in self._shares(channel, beats, ~ectopic, sfreq):
            at = np.arange(span.start, span.stop) - beat
            channel.data[span] -= share * np.interp(at, lags, average.wave)
        warning = (
            f"{ectopic.sum()} of {beats.size} heartbeats have another shape and were left in. "
            "method='auto' removes those too."
        )
        outcome = ChannelOutcome(
            "average heartbeat subtracted",
            (warning,) if ectopic.any() else (),
            {"template_peak_to_peak": float(np.ptp(average.wave))},
        )
        return outcome, average

    def _lags(self, sfreq: float) -> Floats:
        return np.arange(-np.ceil(self.before_s * sfreq), np.ceil(self.after_s * sfreq) + 1)

    def _average(self, channel: Channel, beats: Floats, chosen: Mask, sfreq: float) -> Floats:
        """Average the chosen beats, counting from the level at the template's two ends."""
        steady = np.zeros(channel.data.size)
        for piece in channel.slices():
            steady[piece] = zero_phase(channel.data[piece], sfreq, DRIFT_HZ, "highpass", order=2)
        trusted, lags = channel.trusted(), self._lags(sfreq)
        total, weight = np.zeros((2, lags.size))
        for span, beat, share in self._shares(channel, beats, chosen, sfreq):
            at = np.arange(span.start, span.stop) - beat
            counts = np.interp(lags, at, share * trusted[span], left=0, right=0)
            total += counts * np.interp(lags, at, steady[span])
            weight += counts
        seen = np.flatnonzero(weight)
        if not seen.size:
            return total
        wave = np.interp(lags, lags[seen], total[seen] / weight[seen])
        usual = wave[weight >= weight.max() / 2]
        edge = max(round(FADE_S * sfreq), 1)
        wave -= (usual[:edge].mean() + usual[-edge:].mean()) / 2
        # Lags that only a few long intervals reach would add those beats' EMG to the others.
        return wave * np.minimum(weight / min(weight.max(), MIN_BEATS_TO_AVERAGE), 1)

    def _shares(
        self, channel: Channel, beats: Floats, chosen: Mask, sfreq: float
    ) -> Iterator[tuple[slice, float, Floats]]:
        """Yield the samples of each chosen beat, the beat, and how much of each is its own."""
        before, after = self.before_s * sfreq, self.after_s * sfreq
        fade = min(FADE_S * sfreq, before, after)
        wanted = set(beats[chosen].tolist())
        for piece, local in pieces_with_beats(channel, beats):
            own = beats[np.searchsorted(beats, piece.start - 0.5) :][: local.size]
            borders = own[:-1] + np.diff(own) * after / (before + after)
            starts = np.maximum(own - before, np.r_[-np.inf, borders - fade / 2])
            stops = np.minimum(own + after, np.r_[borders + fade / 2, np.inf])
            for beat, start, stop in zip(own.tolist(), starts, stops, strict=False):
                first, last = max(int(start) + 1, piece.start), min(int(stop) + 1, piece.stop)
                if beat in wanted and first < last:
                    at = np.arange(first, last)
                    share = np.clip(np.minimum(at - start, stop - at) / fade, 0, 1)
                    yield slice(first, last), beat, share


def _judge(shapes: Floats, usual: Floats, sfreq: float) -> tuple[Mask, Mask]:
    """Tell which QRS complexes are ectopic, and which are fit to be averaged."""
    freqs, taper = fft.rfftfreq(usual.size, 1 / sfreq), np.hanning(usual.size)
    low, high = QRS_BAND_HZ
    slow, fast = (freqs >= low) & (freqs <= high), freqs > high
    misfit = abs(fft.rfft((shapes - usual) * taper)) ** 2
    cardiac, muscular = misfit[:, slow].sum(axis=1), misfit[:, fast].sum(axis=1)
    size = (abs(fft.rfft(usual * taper)[slow]) ** 2).sum()
    ectopic = cardiac > np.maximum(ECTOPIC_ENERGY * size, ECTOPIC_OVER_MUSCLE * muscular)
    distance = np.sqrt(cardiac + muscular)
    return ectopic, ~ectopic & (distance <= OUTLIER_DISTANCE * np.median(distance))
