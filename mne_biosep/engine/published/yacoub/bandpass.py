"""The LMS canceller with a band-passed reference, after Bahoura in Yacoub and Raoof."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import signal

from ...dsp.butterworth import Levelled
from ...types import Floats, Mask
from . import CITATION
from .self_referenced import Reference, SelfReferenced

_ORDER = 2
# The ringing of a band has died down to a hundredth after this many times its inverse width.
_SETTLING = 2.5


@dataclass(frozen=True, kw_only=True)
class Bandpass(SelfReferenced):
    """Cancel the mains by LMS, with narrow bands of the signal itself as the reference.

    It cancels the fundamental and the third harmonic unless ``harmonics`` lists others. The
    reference holds some of the signal, so some of that goes too.

    Parameters
    ----------
    time_constant_s : float
        The time in which the error of a lone line falls to 1/e. It sets the step size, which the
        paper leaves open.
    band_hz : float
        The full width of the band around each line.

    Notes
    -----
    The paper does not name its band-pass: here it is a causal Butterworth filter with two pairs
    of poles. The LMS is normalised, and its taps span 1.56 periods as in the paper. Offline, the
    mains at the start of each piece is continued backwards to settle the bands, and the weights
    rehearse on the opening. A stream has no delay, and settles in about three seconds.

    References
    ----------
    Yacoub S, Raoof K. Noise removal from surface respiratory EMG signal. Method B_F, which
    they credit to Bahoura.
    """

    _citation: ClassVar[str | None] = CITATION

    band_hz: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("time_constant_s", "band_hz")

    def _reference(self, n_channels: int, sfreq: float, cycles: Floats) -> Reference:
        lines_hz = cycles[1:] * sfreq
        if self.band_hz / 2 >= min(lines_hz.min(), sfreq / 2 - lines_hz.max()):
            raise ValueError(
                f"Bandpass: band_hz={self.band_hz:g} reaches past the edge of the spectrum at "
                f"sfreq={sfreq:g} Hz. Narrow it."
            )
        return _Bands(n_channels, sfreq, lines_hz, self.band_hz)


class _Bands:
    def __init__(self, n_channels: int, sfreq: float, lines_hz: Floats, band_hz: float) -> None:
        self.settling_samples = round(_SETTLING * sfreq / band_hz)
        edges = lines_hz[:, None] + [-band_hz / 2, band_hz / 2]
        self._bands = [signal.butter(_ORDER, e, "bandpass", fs=sfreq, output="sos") for e in edges]
        self._states = np.zeros((len(edges), _ORDER, n_channels, 2))
        self._levelled = Levelled(n_channels)

    def push(self, chunk: Floats, valid: Mask) -> Floats:
        levelled, total = self._levelled.push(chunk, valid), np.zeros(chunk.shape)
        for band, state in zip(self._bands, self._states, strict=True):
            passed, state[:] = signal.sosfilt(band, levelled, zi=state)
            total += passed
        return total
