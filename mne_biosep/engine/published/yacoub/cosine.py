"""The LMS canceller with a synthesised reference, after Yacoub and Raoof."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...dsp.lms import BASELINE_MEMORY_S
from ...jit import kernel
from ...method import LiveFilter
from ...powerline.demodulation import Phasors
from ...recording import Channel
from ...types import Floats, Mask
from ..common.mains_canceller import PublishedCanceller, opening_lines
from . import CITATION

# The steps of all lines together stay below this, far from the limit of stability at 2.
_LARGEST_STEP = 0.5


@dataclass(frozen=True, kw_only=True)
class Cosine(PublishedCanceller):
    """Cancel the mains by LMS, with a sum of cosines as the reference.

    It cancels the fundamental and the third harmonic unless ``harmonics`` lists others, and acts
    as a notch at each.

    Parameters
    ----------
    bandwidth_hz : float
        The full width of each notch at -3 dB. It sets the step size, which the paper leaves open.
        Mains that is a twentieth of this width off its nominal frequency keeps a tenth of its
        amplitude.

    Notes
    -----
    The paper's filter (Eqs. 3 and 4) has more taps than one period. Over a whole number of periods
    it is the same as one sine and one cosine weight per line, which is what runs here. A bias
    weight keeps an offset out of the update. Each piece starts from the weights that fit its first
    15 periods. A stream has no delay, and settles in about a second.

    References
    ----------
    Yacoub S, Raoof K. Noise removal from surface respiratory EMG signal. Method A_F.
    """

    _citation: ClassVar[str | None] = CITATION

    bandwidth_hz: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("bandwidth_hz")

    def _cancel(self, channel: Channel, sfreq: float, cycles: Floats) -> tuple[str, ...]:
        learn, constants = channel.trusted(), self._constants(sfreq, cycles)
        for piece in channel.slices():
            data, trusted = channel.data[piece], learn[piece]
            lines = opening_lines(data, trusted, cycles)
            level = float(data[trusted.argmax() :][: round(BASELINE_MEMORY_S * sfreq)].mean())
            _cancel_lines(data, trusted, lines, level, *constants)
        return ()

    def _live(self, n_channels: int, sfreq: float, cycles: Floats) -> LiveFilter:
        return _LiveCosine(n_channels, self._constants(sfreq, cycles))

    def _constants(self, sfreq: float, cycles: Floats) -> tuple[Phasors, float, float]:
        """Give the turn of each line per sample, the step, and the step of the bias."""
        step = 2 * np.pi * self.bandwidth_hz / sfreq
        if step * (cycles.size - 1) > _LARGEST_STEP:
            raise ValueError(
                f"Cosine: bandwidth_hz={self.bandwidth_hz:g} is too wide for {cycles.size - 1} "
                f"lines at sfreq={sfreq:g} Hz. Narrow it, or cancel fewer harmonics."
            )
        return np.exp(2j * np.pi * cycles[1:]), step, 1 / (BASELINE_MEMORY_S * sfreq)


class _LiveCosine:
    delay_samples = 0

    def __init__(self, n_channels: int, constants: tuple[Phasors, float, float]) -> None:
        self._constants = constants
        self._lines = np.zeros((n_channels, constants[0].size), np.complex128)
        self._levels = np.full(n_channels, np.nan)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        valid = np.ascontiguousarray(valid)
        for row, level in enumerate(self._levels.tolist()):
            self._levels[row] = _cancel_lines(
                chunk[row], valid[row], self._lines[row], level, *self._constants
            )
        return chunk


@kernel
def _cancel_lines(
    data: Floats,
    learn: Mask,
    lines: Phasors,
    level: float,
    turns: Phasors,
    step: float,
    level_step: float,
) -> float:
    """Clean ``data``, update ``lines`` (weights times reference), and give the new bias.

    A bias of NaN becomes the first sample that is learned from.
    """
    estimate = 0.0
    for k in range(lines.size):
        estimate += lines[k].real
    for i in range(data.size):
        data[i] -= estimate
        pull = 0.0
        if learn[i]:
            if np.isnan(level):
                level = data[i]
            error = data[i] - level
            level += level_step * error
            pull = step * error
        estimate = 0.0
        for k in range(lines.size):
            lines[k] = complex(lines[k].real + pull, lines[k].imag) * turns[k]
            estimate += lines[k].real
    return level
