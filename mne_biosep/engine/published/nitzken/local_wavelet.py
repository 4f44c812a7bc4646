"""Removal of Morlet scales around each heartbeat only."""

from dataclasses import dataclass

import numpy as np

from ...beats.at_beats import TOO_FEW_BEATS, bridge, pieces_with_beats
from ...outcome import ChannelOutcome
from ...recording import Channel
from ...types import Floats
from . import morlet_scales as morlet

#: The narrowest QRS complex reaches this far from its middle. No window is refined to less.
MIN_HALF_WIDTH_S = 0.04


@dataclass(frozen=True, kw_only=True)
class LocalWavelet(morlet.MorletFilter):
    """Remove, from each QRS complex alone, the wavelet scales that resemble the ECG.

    Each window is narrowed to the base of its spike and split into Morlet scales. These are
    ranked by their correlation with the same scale of the ECG, and removed one by one. All other
    samples stay bit for bit, and with them the P and T waves.

    Parameters
    ----------
    window_s : float
        Width of the window at each beat, before it is narrowed.
    n_scales : int
        Number of scales, spaced evenly in octaves from 4 to 512 Hz.

    Notes
    -----
    Algorithms II-B to II-D of Nitzken et al. (2013), with these departures:

    - The paper removes scales until the spikiness (Eq. 3) is least, which it is when nothing is
      left. Here removal stops at the spikiness of the signal beside the window.
    - The ECG to correlate with is the channel's own median beat, so a lead is not required.
    - The paper's test for ECG does not decide whether a channel is cleaned, because it misses
      weak ECG. It is available as :func:`mne_biosep.detect_ecg`.
    - The line that joins the two sides of a window is kept, so an offset makes no step.

    A beat cut by the end of the data is cleaned as far as it goes. The method cannot stream: it
    needs the median beat of the whole recording.
    """

    def _clean_channel(
        self, channel: Channel, beats: Floats, sfreq: float, beat: morlet.MedianBeat | None
    ) -> tuple[ChannelOutcome, morlet.MedianBeat | None]:
        beat = beat or morlet.align_beats(channel, beats, self.window_s, sfreq)
        if beat is None:
            return TOO_FEW_BEATS, None
        middle, half = beat.wave.size // 2, round(self.window_s * sfreq / 2)
        gains = morlet.responses(self.n_scales, morlet.padded_length(2 * half + 1), sfreq)
        first, last = middle - half, middle + half + 1
        ecg = morlet.decompose(beat.wave[first:last] - bridge(beat.wave, first, last, sfreq), gains)
        counts = []
        for piece, local in pieces_with_beats(channel, beats):
            signal = channel.data[piece]
            for centre in np.rint(local + beat.lag).astype(int).tolist():
                start, stop = _refine(signal, centre, half, sfreq)
                if stop <= start:
                    continue
                line = bridge(signal, start, stop, sfreq)
                components = morlet.decompose(signal[start:stop] - line, gains)
                of_ecg = ecg[:, start - centre + half : stop - centre + half]
                left = morlet.leftovers(
                    components, np.argsort(-morlet.correlation(components, of_ecg))
                )
                target = morlet.spikiness_beside(signal, start, stop)
                counts.append(morlet.count_to_remove(morlet.spikiness(left), target))
                if counts[-1]:
                    signal[start:stop] = line + left[counts[-1]]
        found = {"lag_s": beat.lag / sfreq, "scales_removed": float(np.median(counts or [0]))}
        return ChannelOutcome("ECG scales removed at the heartbeats", found=found), beat


def _refine(signal: Floats, centre: int, half: int, sfreq: float) -> tuple[int, int]:
    """Give ``[start, stop)`` between the minima of the profile on the two sides of a spike."""
    start, stop = max(centre - half, 0), min(centre + half + 1, signal.size)
    if stop <= start:
        return start, stop
    slope = np.diff(morlet.profile(signal[start:stop], sfreq))
    minima = start + 1 + np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0))
    least = MIN_HALF_WIDTH_S * sfreq
    before, after = minima[minima <= centre - least], minima[minima >= centre + least]
    return int(before.max(initial=start)), int(after.min(initial=stop - 1)) + 1
