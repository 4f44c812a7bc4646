"""The ranking and removal of Morlet scales, which the local and the global filter share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from ...beats.at_beats import EDGE_S, MIN_BEATS_TO_AVERAGE, clean_at_beats, whole_windows
from ...method import Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Channel, Recording
from ...types import Floats, Ints

#: Cycles of the Morlet wavelet, in radians per standard deviation: the usual choice.
OMEGA = 6.0
#: Centres of the slowest and the fastest scale: seven octaves, from the T wave to the EMG's end.
SCALES_HZ = (4.0, 512.0)
#: The QRS complex in a channel is sought this far from the beat.
MAX_LAG_S = 0.06
#: The rectified signal is smoothed over this long, which joins Q, R and S into one hump.
SMOOTHING_S = 0.08


class MedianBeat(NamedTuple):
    """The ECG as one channel sees it."""

    lag: int  # samples from the beat to the middle of the QRS complex
    wave: Floats  # the median beat, centred there


@dataclass(frozen=True, kw_only=True)
class MorletFilter(Method):
    """What the two filters share. Their docstrings give the parameters."""

    window_s: float = 0.16
    n_scales: int = 128

    _citation = "Nitzken et al. (2013), Journal of Biomedical Science and Engineering 6"

    def __post_init__(self) -> None:
        self._require_positive("window_s")
        if not isinstance(self.n_scales, int | np.integer) or self.n_scales < 16:
            raise ValueError(
                f"{type(self).__name__}: n_scales must be a whole number of at least 16, got "
                f"{self.n_scales!r}."
            )

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        return clean_at_beats(recording, self._clean_channel, model)

    @abstractmethod
    def _clean_channel(
        self, channel: Channel, beats: Floats, sfreq: float, learned: Any, /
    ) -> tuple[ChannelOutcome, Any]:
        """Clean a channel in place, with what a fit learned or None; and give what it learned."""


def responses(n_scales: int, n_fft: int, sfreq: float) -> Floats:
    """Give the gain of each scale, shape (n_scales, n_fft // 2 + 1). They sum to one.

    The first and the last scale also take what lies beyond them.
    """
    freqs = np.clip(fft.rfftfreq(n_fft, 1 / sfreq), *SCALES_HZ)
    centres = np.geomspace(*SCALES_HZ, n_scales)[:, None]
    gains = np.exp(-((OMEGA * (freqs / centres - 1)) ** 2) / 2)
    return gains / gains.sum(axis=0)


def decompose(window: Floats, gains: Floats) -> Floats:
    """Split a window, padded with zeros, into components that sum to it: (n_scales, n_times)."""
    n_fft = 2 * (gains.shape[1] - 1)
    return fft.irfft(gains * fft.rfft(window, n_fft))[:, : window.size]


def padded_length(n_times: int) -> int:
    """Give an even length for the transform of a window, with as much room again."""
    return 2 * fft.next_fast_len(n_times, real=True)


def correlation(components: Floats, of_ecg: Floats) -> Floats:
    """Correlate the components of the same scale."""
    norms = np.sqrt(np.einsum("st,st->s", components, components))
    norms *= np.sqrt(np.einsum("st,st->s", of_ecg, of_ecg))
    products = np.einsum("st,st->s", components, of_ecg)
    return np.divide(products, norms, out=np.zeros_like(norms), where=norms > 0)


def spikiness(windows: Floats) -> Floats:
    """Give the mean of the RMS and the peak over the last axis (Eq. 3)."""
    return (np.sqrt(np.mean(windows**2, axis=-1)) + abs(windows).max(axis=-1)) / 2


def leftovers(components: Floats, ranking: Ints) -> Floats:
    """Give what is left with none, one, ... and all of the ranked scales removed."""
    left = np.zeros((ranking.size + 1, components.shape[1]))
    np.cumsum(components[ranking[::-1]], axis=0, out=left[-2::-1])
    return left


def count_to_remove(scores: Floats, target: float) -> int:
    """Give the fewest scales after whose removal the spikiness is down to ``target``."""
    return int(np.argmax(scores <= target))


def spikiness_beside(piece: Floats, start: int, stop: int) -> float:
    """Give the mean spikiness of the equally long stretches on both sides, without their trend."""
    width = stop - start
    sides = piece[max(start - width, 0) : start], piece[stop : stop + width]
    scores = [spikiness(_detrended(side)) for side in sides if side.size > max(width // 2, 2)]
    return float(np.mean(scores)) if scores else 0.0


def _detrended(window: Floats) -> Floats:
    ramp = np.linspace(-1, 1, window.size)
    return window - window.mean() - ramp * (ramp @ window) / (ramp @ ramp)


def profile(window: Floats, sfreq: float) -> Floats:
    """Give the rectified and smoothed signal, whose hump marks the QRS complex."""
    taper = signal.windows.hann(2 * round(SMOOTHING_S * sfreq / 2) + 1)
    return ndimage.convolve1d(abs(window - np.median(window)), taper, mode="nearest")


def align_beats(
    channel: Channel, beats: Floats, window_s: float, sfreq: float
) -> MedianBeat | None:
    """Align the beats with this channel (Algorithm II-B), or give None if they are too few."""
    half, most = round((window_s / 2 + EDGE_S) * sfreq), round(MAX_LAG_S * sfreq)
    centres = whole_windows(channel, beats, half + most)
    if centres.size < MIN_BEATS_TO_AVERAGE:
        return None
    windows = channel.data[centres[:, None] + np.arange(-half - most, half + most + 1)]
    wave = np.median(windows - windows.mean(axis=1, keepdims=True), axis=0)
    first = int(profile(wave, sfreq)[half : half + 2 * most + 1].argmax())
    return MedianBeat(first - most, wave[first : first + 2 * half + 1])
