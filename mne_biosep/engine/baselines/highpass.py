"""A plain high-pass filter."""

from dataclasses import dataclass
from typing import Literal

from ..dsp.butterworth import CausalHighpass, forward_highpass, zero_phase
from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats, Mask


@dataclass(frozen=True, kw_only=True)
class Highpass(Method):
    """Remove everything below a cutoff: most of the ECG, and the slow part of the EMG with it.

    Parameters
    ----------
    cutoff_hz : float
        The -3 dB frequency of one pass of the Butterworth filter.
    order : int
        The order of one pass, from 1 to 12.
    phase : {"zero", "forward"}
        ``"zero"`` filters forward and backward, which keeps the timing and doubles the
        attenuation in decibels. ``"forward"`` filters once.

    Notes
    -----
    The defaults are the filter that Christov et al. (2020) cite as usual practice. It needs no
    beats, and removes the offset. The ends are mirrored. A stream always filters forward, at no
    delay.
    """

    cutoff_hz: float = 30.0
    order: int = 4
    phase: Literal["zero", "forward"] = "zero"

    def __post_init__(self) -> None:
        self._require_positive("cutoff_hz", "order")
        self._require_one_of("order", *range(1, 13))
        self._require_one_of("phase", "zero", "forward")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq = recording.sfreq
        self._check_rate(sfreq)

        def clean(channel: Channel) -> ChannelOutcome:
            for piece in channel.slices():
                signal = channel.data[piece]
                if self.phase == "zero":
                    signal[:] = zero_phase(signal, sfreq, self.cutoff_hz, "highpass", self.order)
                else:
                    signal[:] = forward_highpass(signal, sfreq, self.cutoff_hz, self.order)
            return ChannelOutcome(f"high-passed at {self.cutoff_hz:g} Hz")

        return Outcome(recording.map(clean, recording.channels))

    def _start(self, setup: LiveSetup) -> LiveFilter:
        self._check_rate(setup.sfreq)
        return _Live(CausalHighpass(setup.n_channels, setup.sfreq, self.cutoff_hz, self.order))

    def _check_rate(self, sfreq: float) -> None:
        if self.cutoff_hz >= sfreq / 2:
            raise ValueError(
                f"Highpass: cutoff_hz={self.cutoff_hz:g} leaves nothing at sfreq={sfreq:g} Hz. "
                f"Choose a cutoff_hz below {sfreq / 2:g}."
            )


@dataclass
class _Live:
    stage: CausalHighpass
    delay_samples: int = 0

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        return self.stage.push(chunk, valid)
