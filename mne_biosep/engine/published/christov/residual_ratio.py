"""The dynamic filter of Bortolan and Christov (2014), set by what it takes away."""

from dataclasses import dataclass

import numpy as np

from ...dsp.savgol import Halves, VariableSavgol, half_width
from ...dsp.stages import Blockwise, Delay, MovingAverage, Stage, run_piece
from ...recording import Channel
from ...types import Floats, Mask
from .wings.method import Control, LiveSmoother, WingsMethod
from .wings.steering import QRS_FLATNESS, Features, Rule

_TRANSITION_S = 0.020  # the review says only that it is smooth
_CHOICE_S, _MEMORY_S = 1.0, 10.0  # how often a stream chooses, and from how long: a resting ECG


@dataclass(frozen=True, kw_only=True)
class ResidualRatio(WingsMethod):
    """Smooth the QRS as much as can be done without taking more from it than from the rest.

    Outside the QRS the Savitzky-Golay window is fixed. Inside, it is the longest that leaves a
    smaller residual than that. It works in any unit.

    Parameters
    ----------
    window_s : float
        The window outside the QRS.
    min_qrs_window_s, max_qrs_window_s : float
        The range of the window inside. If none qualifies, the shortest is used.

    Notes
    -----
    The paper takes the limits of the QRS from a separate program. Here they are where Wings is
    beyond 18 percent of its range, with a linear transition of 20 ms. One window is chosen per
    channel, from the spans that are not marked bad. Pieces are mirrored at their ends.

    A stream is about 135 ms late. It starts with the shortest window, and chooses anew every second
    from the last ten.

    References
    ----------
    Bortolan G, Christov I (2014). Computing in Cardiology 41, 1089-1092, as described in Christov I
    et al. (2020). Int J Bioautomation 24(3), Eq. 5 and 6.
    """

    window_s: float = 0.030
    min_qrs_window_s: float = 0.008
    max_qrs_window_s: float = 0.024

    def __post_init__(self) -> None:
        self._require_positive("window_s", "min_qrs_window_s", "max_qrs_window_s")
        self._require_shorter("max_qrs_window_s", "window_s")
        self._require_shorter("min_qrs_window_s", "max_qrs_window_s")

    def _max_half(self, sfreq: float) -> int:
        return half_width(self.window_s, sfreq)

    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        return _mark_qrs

    def _qrs_half(self, channel: Channel, trusted: Mask, in_qrs: Mask, sfreq: float) -> int:
        half = half_width(self.max_qrs_window_s, sfreq)
        allowed = _residual(channel, self._max_half(sfreq), trusted & ~in_qrs)
        while half > half_width(self.min_qrs_window_s, sfreq):
            if _residual(channel, half, trusted & in_qrs) < allowed:
                break
            half -= 1
        return half

    def _live_filter(self, n_channels: int, sfreq: float, lag: int) -> Stage:
        return _LiveRatio(self, n_channels, sfreq, lag)

    def _filter(self, channel: Channel, control: Control, sfreq: float) -> None:
        in_qrs = control.halves > 0
        half = self._qrs_half(channel, channel.trusted(), in_qrs, sfreq)
        target = np.where(in_qrs, float(half), float(self._max_half(sfreq)))
        for piece in channel.slices():
            run_piece(MovingAverage(1, _TRANSITION_S * sfreq), [target[piece]], [target[piece]])
        control.halves[:] = np.rint(target)
        super()._filter(channel, control, sfreq)


class _LiveRatio:
    def __init__(self, method: ResidualRatio, n_channels: int, sfreq: float, lag: int) -> None:
        self._method, self._sfreq, self._hop = method, sfreq, round(_CHOICE_S * sfreq)
        past = round(_MEMORY_S * sfreq) - self._hop
        self._choices = Blockwise(self._choose, n_channels, self._hop, past)
        self._signal, self._valid = Delay(lag), Delay(lag)
        self._fade = MovingAverage(n_channels, _TRANSITION_S * sfreq)
        self._smoother = LiveSmoother(method._smoother(n_channels, sfreq), lag + self._fade.delay)
        self.delay = self._smoother.delay

    def push(self, chunk: Floats, valid: Mask, control: Control) -> Floats:
        method, in_qrs = self._method, control.halves > 0
        half = self._choices.push(self._signal.push(chunk), self._valid.push(valid), in_qrs)
        half = np.maximum(half, half_width(method.min_qrs_window_s, self._sfreq))
        target = self._fade.push(np.where(in_qrs, half, method._max_half(self._sfreq)))
        halves = np.rint(target).astype(np.int32)
        return self._smoother.push(chunk, valid, control._replace(halves=halves))

    def _choose(self, signal: Floats, valid: Mask, in_qrs: Mask) -> Floats:
        halves = [
            self._method._qrs_half(Channel.of(x), trusted, marks, self._sfreq)
            for x, trusted, marks in zip(signal, valid, in_qrs, strict=True)
        ]
        return np.outer(halves, np.ones(self._hop))


def _mark_qrs(features: Features) -> Halves:
    return (features.flatness < QRS_FLATNESS).astype(np.int32)


def _residual(channel: Channel, half: int, where: Mask) -> float:
    """Give the standard deviation of what a fixed filter takes away at the marked samples."""
    smooth: Floats = np.zeros(channel.data.size)
    for piece in channel.slices():
        run_piece(VariableSavgol(1, half), [channel.data[piece]], [smooth[piece]])
    return float(np.std(smooth[where] - channel.data[where])) if where.any() else 0.0
