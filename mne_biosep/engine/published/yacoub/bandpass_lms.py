"""Adaptive cancelling with a reference cut from the EMG itself."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import signal

from ...dsp.butterworth import Levelled
from ...dsp.lms import LMS
from ...dsp.stages import History
from ...dsp.two_sided_lms import (
    LiveCanceller,
    bad_spans_apart,
    centred_lms,
    explained,
    filters_from,
    subtract,
)
from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Channel, Recording
from ...types import Floats, Mask
from . import CITATION

#: The band-pass is this many times as long as the inverse of its width: about the shortest that
#: keeps the stated band.
_LENGTH_IN_BANDWIDTHS = 1.5


@dataclass(frozen=True, kw_only=True)
class BandpassLMS(Method):
    """Subtract what an adaptive filter can predict of a channel from its own QRS band.

    Parameters
    ----------
    low_hz, high_hz : float
        The band that serves as the reference.
    taps_s : float
        Length of the adaptive filter. The default is the paper's 32 taps at 1024 Hz.
    time_constant_s : float
        How fast the filter learns. The default, about the width of an R wave, lets it follow the
        signal wherever the reference is strong, and so remove more than the band: QRS complexes,
        but also some EMG. From 0.2 s up it removes the band and little else.

    Notes
    -----
    The first step of Yacoub and Raoof's Fig. 7. It needs neither beats nor a lead, and does
    not ask whether there is any ECG. The channel keeps its offset.

    The paper gives neither the step nor the band-pass. The step is normalised, the band-pass is a
    windowed FIR filter of linear phase, and the taps are centred. Offline, the ends are mirrored
    and the filter is rehearsed on the first 30 s. With the defaults a stream is 0.17 s late.
    """

    low_hz: float = 10.0
    high_hz: float = 15.0
    taps_s: float = 32 / 1024
    time_constant_s: float = 0.02

    _citation = CITATION

    def __post_init__(self) -> None:
        self._require_positive("low_hz", "high_hz", "taps_s", "time_constant_s")
        if self.high_hz < self.low_hz + 1:
            raise ValueError(
                f"{type(self).__name__}: high_hz must be at least 1 Hz above low_hz="
                f"{self.low_hz:g}, got {self.high_hz:g}."
            )

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        filters = self._filters(model, recording.sfreq, len(recording.channels))

        def clean(job: tuple[Channel, LMS]) -> ChannelOutcome:
            channel, lms = job
            estimate = partial(self._estimate, sfreq=recording.sfreq)
            warnings = subtract(channel, bad_spans_apart(channel, estimate, lms))
            return ChannelOutcome("QRS band cancelled", warnings)

        outcomes = recording.map(clean, zip(recording.channels, filters, strict=True))
        return Outcome(outcomes, model=filters)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        filters = self._filters(setup.model, setup.sfreq, setup.n_channels)
        return _Live(filters, self._bandpass(setup.sfreq))

    def _filters(self, model: object, sfreq: float, n_channels: int) -> list[LMS]:
        return filters_from(
            model, centred_lms(sfreq, self.taps_s, self.time_constant_s), n_channels
        )

    def _bandpass(self, sfreq: float) -> Floats:
        """Give the band-pass, which has no gain at 0 Hz."""
        if self.high_hz >= sfreq / 2:
            raise ValueError(
                f"high_hz={self.high_hz:g} cannot be represented at sfreq={sfreq:g} Hz. Choose a "
                f"band below {sfreq / 2:g} Hz."
            )
        n_taps = 2 * round(_LENGTH_IN_BANDWIDTHS * sfreq / (self.high_hz - self.low_hz) / 2) + 1
        taps = signal.firwin(n_taps, (self.low_hz, self.high_hz), pass_zero=False, fs=sfreq)
        window = np.hamming(n_taps)
        return taps - window * taps.sum() / window.sum()

    def _estimate(self, channel: Channel, lms: LMS, sfreq: float) -> Floats:
        """Give the ECG of a channel."""
        taps = self._bandpass(sfreq)

        def reference(piece: slice) -> Floats:
            levelled = channel.data[piece] - channel.data[piece.start]
            return signal.oaconvolve(np.pad(levelled, taps.size // 2, "reflect"), taps, "valid")

        return explained(channel, reference, lms, sfreq)


class _Live(LiveCanceller):
    def __init__(self, filters: list[LMS], bandpass: Floats) -> None:
        super().__init__(filters, bandpass.size // 2)
        self._bandpass = bandpass
        self._levelled, self._history = Levelled(len(filters)), History(bandpass.size - 1)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        rows = self._history.extend(self._levelled.push(chunk, valid))
        bands = np.array([np.convolve(row, self._bandpass, "valid") for row in rows])
        return self.cancel(chunk, valid, bands)
