"""Shrinkage of the stationary wavelet transform, with thresholds taken between the beats."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pywt

from ..beats.at_beats import clean_at_beats, gates, pieces_with_beats
from ..dsp.running_median import running_median
from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats, Mask

#: The median magnitude of Gaussian noise, in standard deviations.
MEDIAN_MAGNITUDE = 0.6745
_LIVE_STRIDES = 3  # a stream transforms about every 100 ms: adds to its delay, divides its cost


@dataclass(frozen=True, kw_only=True)
class SWT(Method):
    """Remove the slowest wavelet band, and whatever stands out from the EMG in the others.

    Parameters
    ----------
    cutoff_hz : float
        Everything below about this frequency counts as ECG. The depth of the transform is the
        one whose last band ends nearest to it; the default is three levels at 1024 Hz.
    wavelet : str
        Name of a discrete wavelet of PyWavelets.
    threshold : float
        Coefficients above this many standard deviations of the EMG count as ECG.
    mode : {"hard", "soft"}
        Whether all of such a coefficient is removed, or only its excess.
    gate_s : float
        Width of the window at each beat that is left out of the estimate of the EMG's level.
    noise_window_s : float
        Length of the running median that gives that level.

    Notes
    -----
    After Petersen, Sauer, Graßhoff and Rostalski (IEEE Access, 2020), with the values of the
    authors' own example as defaults. They suit an envelope. For the waveform or the spectrum,
    lower ``cutoff_hz`` to about 16. The offset is removed with the slowest band.

    Departures: the ends are mirrored rather than padded with zeros, the median is interpolated
    between quarter windows, and BAD spans are left out of it.

    A stream waits for the second half of ``noise_window_s``, since a level from the past alone
    would take the onset of a contraction for ECG. It is about 600 ms late by default. It shrinks
    from the start, heart or none, and leaves the beats out of the level once it has found them.
    """

    cutoff_hz: float = 64.0
    wavelet: str = "db2"
    threshold: float = 4.5
    mode: Literal["hard", "soft"] = "hard"
    gate_s: float = 0.1
    noise_window_s: float = 1.0

    _citation = "Petersen, Sauer, Grasshoff and Rostalski (2020), IEEE Access 8"

    def __post_init__(self) -> None:
        self._require_positive("cutoff_hz", "threshold", "gate_s", "noise_window_s")
        self._require_one_of("mode", "hard", "soft")
        self._require_one_of("wavelet", *pywt.wavelist(kind="discrete"))

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        self._require_a_band(recording.sfreq)
        return clean_at_beats(recording, self._clean_channel, model)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        from ..beats.causal.windowed import LiveAtBeats

        self._require_a_band(setup.sfreq)
        reach = max(round(self.noise_window_s * setup.sfreq / 2), self._margin(setup.sfreq))
        return LiveAtBeats(setup, self._shrink, reach, _LIVE_STRIDES)

    def _require_a_band(self, sfreq: float) -> None:
        if self._levels(sfreq) < 1:
            raise ValueError(
                f"SWT: cutoff_hz={self.cutoff_hz:g} leaves no band at sfreq={sfreq:g} Hz. Choose "
                f"a cutoff_hz of at most {sfreq / 4:g}."
            )

    def _margin(self, sfreq: float) -> int:
        return pywt.Wavelet(self.wavelet).dec_len * 2 ** self._levels(sfreq)

    def _levels(self, sfreq: float) -> int:
        return round(np.log2(sfreq / 2 / self.cutoff_hz))

    def _clean_channel(
        self, channel: Channel, beats: Floats, sfreq: float, _: None
    ) -> tuple[ChannelOutcome, None]:
        trusted = channel.trusted()
        for piece, local in pieces_with_beats(channel, beats):
            self._shrink(channel.data[piece], local, trusted[piece], sfreq)
        found = {"cutoff_hz": sfreq / 2 ** (self._levels(sfreq) + 1)}
        return ChannelOutcome("ECG removed by wavelet shrinkage", found=found), None

    def _shrink(self, signal: Floats, beats: Floats, trusted: Mask, sfreq: float) -> None:
        """Leave the EMG in one piece. Its level is measured on trusted samples between beats."""
        levels, margin, quiet = self._levels(sfreq), self._margin(sfreq), trusted.copy()
        for start, stop in gates(beats, self.gate_s * sfreq, quiet.size).tolist():
            quiet[start:stop] = False
        padding = (margin, margin + -signal.size % 2**levels)
        slow, *bands = pywt.swt(
            np.pad(signal, padding, "symmetric"), self.wavelet, levels, trim_approx=True
        )
        measured = margin + (np.flatnonzero(quiet) if quiet.any() else np.arange(signal.size))
        width = round(self.noise_window_s * sfreq * measured.size / signal.size)
        for band in bands:
            level = running_median(abs(band[measured]), width) / MEDIAN_MAGNITUDE
            limit = self.threshold * np.interp(np.arange(band.size), measured, level)
            if self.mode == "hard":
                band[abs(band) > limit] = 0
            else:
                np.clip(band, -limit, limit, out=band)
        emg = pywt.iswt([np.zeros_like(slow), *bands], self.wavelet)
        signal[:] = emg[margin : margin + signal.size]
