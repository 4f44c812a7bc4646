"""Removal of Morlet scales from the whole recording."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from ...beats.at_beats import EDGE_S, TOO_FEW_BEATS, bridge, whole_windows
from ...outcome import ChannelOutcome
from ...recording import Channel
from ...types import Floats, Ints
from . import morlet_scales as morlet

#: The scales are chosen on at most this many beats, spread over the recording.
MAX_BEATS = 100
#: Length of the filter that removes them: eight standard deviations of the slowest wavelet.
FILTER_S = 2.0


@dataclass(frozen=True, kw_only=True)
class GlobalWavelet(morlet.MorletFilter):
    """Remove the wavelet scales that resemble the ECG, on and off the beats alike.

    Parameters
    ----------
    window_s : float
        Width of the window at each beat in which the scales are judged.
    n_scales : int
        Number of scales, spaced evenly in octaves from 4 to 512 Hz.

    Notes
    -----
    The baseline of Nitzken et al. (2013), who cite it without describing it. This version ranks
    the scales and stops as :class:`LocalWavelet` does, but on the mean over the beats. Their
    removal is then one zero-phase filter per channel, which takes the EMG in those scales too.
    The ends are mirrored, and the channel keeps its mean.

    The method cannot stream: it chooses the scales on the whole recording.
    """

    def _clean_channel(
        self, channel: Channel, beats: Floats, sfreq: float, scales: Ints | None
    ) -> tuple[ChannelOutcome, Ints | None]:
        if scales is None:
            beat = morlet.align_beats(channel, beats, self.window_s, sfreq)
            if beat is None:
                return TOO_FEW_BEATS, None
            scales = self._choose(channel, beats, beat, sfreq)
        found = {"scales_removed": float(scales.size)}
        if not scales.size:
            return ChannelOutcome("no spikes at the heartbeats, left unchanged", (), found), scales
        half = round(FILTER_S * sfreq / 2)
        response = morlet.responses(self.n_scales, 2 * half, sfreq)[scales].sum(axis=0)
        taps = fft.irfft(response)[np.arange(-half, half + 1)]
        for piece in channel.slices():
            padded = np.pad(channel.data[piece] - channel.data[piece].mean(), half, "reflect")
            channel.data[piece] -= signal.oaconvolve(padded, taps, "valid")
        return ChannelOutcome("ECG scales removed throughout", found=found), scales

    def _choose(
        self, channel: Channel, beats: Floats, beat: morlet.MedianBeat, sfreq: float
    ) -> Ints:
        """Give the scales to remove."""
        half = round(self.window_s * sfreq / 2)
        gains = morlet.responses(self.n_scales, morlet.padded_length(2 * half + 1), sfreq)
        centres = whole_windows(channel, beats + beat.lag, half + int(EDGE_S * sfreq))
        centres = centres[:: -(-centres.size // MAX_BEATS)]
        pieces = channel.pieces[np.searchsorted(channel.pieces[:, 0], centres, "right") - 1]
        spikes = [
            (channel.data[first:last], centre - first - half, centre - first + half + 1)
            for centre, (first, last) in zip(centres.tolist(), pieces.tolist(), strict=True)
        ]

        def components(piece: Floats, start: int, stop: int) -> Floats:
            return morlet.decompose(piece[start:stop] - bridge(piece, start, stop, sfreq), gains)

        ecg = components(beat.wave, beat.wave.size // 2 - half, beat.wave.size // 2 + half + 1)
        likeness = np.mean([morlet.correlation(components(*at), ecg) for at in spikes], axis=0)
        ranking = np.argsort(-likeness)
        scores = [morlet.spikiness(morlet.leftovers(components(*at), ranking)) for at in spikes]
        target = float(np.mean([morlet.spikiness_beside(*at) for at in spikes]))
        return ranking[: morlet.count_to_remove(np.mean(scores, axis=0), target)]
