"""The LMS canceller with a delayed reference, after Widrow in Yacoub and Raoof."""

from dataclasses import dataclass
from typing import ClassVar

from ...dsp import stages
from ...dsp.butterworth import CausalHighpass
from ...types import Floats, Mask
from . import CITATION
from .self_referenced import Reference, SelfReferenced

# The lower edge of the paper's amplifier, and the time in which such a filter settles.
_HIGHPASS_HZ = 10.0
_SETTLING_S = 0.2


@dataclass(frozen=True, kw_only=True)
class Delay(SelfReferenced):
    """Cancel the mains by LMS, with the signal's own past as the reference.

    Whatever can be predicted that far ahead goes: all harmonics, but also other steady rhythms.
    The reference holds the whole signal, so an echo of it is added. ``harmonics`` does not apply.

    Parameters
    ----------
    time_constant_s : float
        The time in which the error of a lone line falls to 1/e. It sets the step size, which the
        paper leaves open.
    delay_s : float
        The age of the reference, by which the EMG must have lost its correlation.

    Notes
    -----
    The reference is high-passed at 10 Hz, as the paper's amplifier does, so that slow waves are
    not cancelled. The LMS is normalised, and its taps span 1.56 periods as in the paper. Offline,
    the mains at the start of each piece is continued backwards, and the weights rehearse on the
    opening. A stream has no delay, and settles in about two seconds.

    References
    ----------
    Yacoub S, Raoof K. Noise removal from surface respiratory EMG signal. Section IV.

    Widrow B et al. (1975). Adaptive noise cancelling: principles and applications. Proc IEEE 63,
    1692-1716.
    """

    _citation: ClassVar[str | None] = CITATION
    _selective: ClassVar[bool] = False

    delay_s: float = 0.150

    def __post_init__(self) -> None:
        self._require_positive("time_constant_s", "delay_s")

    def _reference(self, n_channels: int, sfreq: float, cycles: Floats) -> Reference:
        return _Past(n_channels, sfreq, max(round(self.delay_s * sfreq), 1))


class _Past:
    def __init__(self, n_channels: int, sfreq: float, lag: int) -> None:
        self.settling_samples = lag + round(_SETTLING_S * sfreq)
        self._highpass = CausalHighpass(n_channels, sfreq, _HIGHPASS_HZ, 2)
        self._line = stages.Delay.from_zeros(n_channels, lag)

    def push(self, chunk: Floats, valid: Mask) -> Floats:
        return self._line.push(self._highpass.push(chunk, valid))
