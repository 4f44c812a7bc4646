"""The hybrid of Gotchev et al. (2002): smoothing in the QRS, shrinkage outside."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...dsp.savgol import half_width
from ...dsp.stages import Blockwise, Delay, MovingAverage, Stage, run_piece
from ...recording import Channel
from ...types import Floats, Mask
from .wings.method import Control, LiveSmoother, WingsMethod
from .wings.steering import Range, Rule

#: The rate of the authors' noise recordings. Noise is taken to be white up to half of it.
PAPER_SFREQ = 400.0
_SIGMA_PER_MEAN_ABS = np.sqrt(np.pi / 2)  # for Gaussian noise
_CROSSFADE_S = 0.020
_BLOCK_S = 60.0  # bounds the memory of a redundant transform
_HOP_S = 0.100  # between the transforms of a stream: adds to its delay, and divides its cost


@dataclass(frozen=True, kw_only=True)
class Hybrid(WingsMethod):
    """What the two hybrids share. Their docstrings give the parameters."""

    _comb: ClassVar[bool] = False
    _noise_window_s: ClassVar[float] = 0.150  # a threshold needs a steadier level than a trigger

    min_window_s: float = 0.005
    max_window_s: float = 0.075
    qrs_window_s: float = 0.050
    threshold: float = 3.7
    mode: str = "hard"

    def __post_init__(self) -> None:
        self._require_positive("max_window_s", "qrs_window_s", "threshold")
        self._require_shorter("min_window_s", "max_window_s")
        self._require_shorter("qrs_window_s", "max_window_s")
        self._require_one_of("mode", "hard", "soft")

    @abstractmethod
    def _reach(self, sfreq: float) -> int:
        """Give how many samples away a sample can still affect the shrinkage."""

    @abstractmethod
    def _denoise(self, x: Floats, limits: Floats, sfreq: float) -> Floats:
        """Shrink the orthonormal coefficients of each row. The ends, within reach, may be wrong."""

    def _shrink(self, coefficients: Floats, limits: Floats) -> Floats:
        """Eq. 14 of the review."""
        if self.mode == "hard":
            return coefficients * (abs(coefficients) > limits)
        return coefficients - np.clip(coefficients, -limits, limits)

    def _max_half(self, sfreq: float) -> int:
        return half_width(self.max_window_s, sfreq)

    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        return Range(self.min_window_s * sfreq / 2, self._max_half(sfreq))

    def _limits(self, noise: Floats, sfreq: float) -> Floats:
        return self.threshold * _SIGMA_PER_MEAN_ABS * np.sqrt(max(sfreq / PAPER_SFREQ, 1)) * noise

    def _live_filter(self, n_channels: int, sfreq: float, lag: int) -> Stage:
        return _LiveHybrid(self, n_channels, sfreq, lag)

    def _filter(self, channel: Channel, control: Control, sfreq: float) -> None:
        for piece in channel.slices():
            x, halves = channel.data[piece], control.halves[piece]
            shrunk = self._denoise_piece(x, self._limits(control.noise[piece], sfreq), sfreq)
            run_piece(self._smoother(1, sfreq), [x, halves], [x])
            outside = halves >= half_width(self.qrs_window_s, sfreq)
            share = outside.astype(np.float64)
            run_piece(MovingAverage(1, _CROSSFADE_S * sfreq), [share], [share])
            x += share * (shrunk - x)
            halves[outside] = -1

    def _denoise_piece(self, x: Floats, limits: Floats, sfreq: float) -> Floats:
        reach, block, out = self._reach(sfreq), round(_BLOCK_S * sfreq), np.empty(x.size)
        x, limits = np.pad(x, reach, "reflect"), np.pad(limits, reach, "reflect")
        for start in range(0, out.size, block):
            span = slice(start, start + block + 2 * reach)
            out[start : start + block] = self._denoise(x[span], limits[span], sfreq)[reach:-reach]
        return out


class _LiveHybrid:
    def __init__(self, method: Hybrid, n_channels: int, sfreq: float, lag: int) -> None:
        self._method, self._sfreq, self._lag = method, sfreq, lag
        reach, hop = method._reach(sfreq), round(_HOP_S * sfreq)
        self._smoother = LiveSmoother(method._smoother(n_channels, sfreq), lag)
        self._fade = MovingAverage(n_channels, _CROSSFADE_S * sfreq)
        # A limit is read at the centre of its coefficient, so it reaches half as far as a sample.
        ahead = max(reach, lag + reach // 2, self._smoother.delay, lag + self._fade.delay)
        self._shrinker = Blockwise(self._shrink, n_channels, hop, reach + ahead)
        self._due = slice(reach, reach + hop)
        self.delay = ahead + self._shrinker.delay
        self._smooth = Delay(self.delay - self._smoother.delay)
        self._share = Delay(self.delay - lag - self._fade.delay)

    def push(self, chunk: Floats, valid: Mask, control: Control) -> Floats:
        outside = control.halves >= half_width(self._method.qrs_window_s, self._sfreq)
        share = self._share.push(self._fade.push(outside.astype(np.float64)))
        smooth = self._smooth.push(self._smoother.push(chunk, valid, control))
        return smooth + share * (self._shrinker.push(chunk, control.noise) - smooth)

    def _shrink(self, x: Floats, late_noise: Floats) -> Floats:
        # What is rolled round to the end is out of reach of the samples that are due.
        limits = self._method._limits(np.roll(late_noise, -self._lag, axis=1), self._sfreq)
        return self._method._denoise(x, limits, self._sfreq)[:, self._due]
