"""The dynamic filter of Bortolan and Christov (2014), set by what it takes away."""

from dataclasses import dataclass

import numpy as np

from ..dsp.savgol import Halves, VariableSavgol, half_width
from ..dsp.stages import MovingAverage, run_piece
from ..recording import Channel
from ..types import Floats, Mask
from ..wings.method import Course, WingsMethod
from ..wings.steering import QRS_FLATNESS, Cues, Rule

_TRANSITION_S = 0.020  # the review says only that it is smooth


@dataclass(frozen=True, kw_only=True)
class ResidualRatio(WingsMethod):
    """Smooth the QRS as much as can be done without taking more from it than from the rest.

    Outside the QRS the Savitzky-Golay window is fixed. Inside, it is the longest that leaves a
    smaller residual than that. It works in any unit, and only offline.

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

    def _filter(self, channel: Channel, course: Course, sfreq: float) -> None:
        longest, trusted, in_qrs = self._max_half(sfreq), channel.trusted(), course.halves > 0
        half = half_width(self.max_qrs_window_s, sfreq)
        allowed = _residual(channel, longest, trusted & ~in_qrs)
        while half > half_width(self.min_qrs_window_s, sfreq):
            if _residual(channel, half, trusted & in_qrs) < allowed:
                break
            half -= 1
        target = np.where(in_qrs, float(half), float(longest))
        for piece in channel.slices():
            run_piece(MovingAverage(1, _TRANSITION_S * sfreq), [target[piece]], [target[piece]])
        course.halves[:] = np.rint(target)
        super()._filter(channel, course, sfreq)


def _mark_qrs(cues: Cues) -> Halves:
    return (cues.flatness < QRS_FLATNESS).astype(np.int32)


def _residual(channel: Channel, half: int, where: Mask) -> float:
    """Give the standard deviation of what a fixed filter takes away at the marked samples."""
    smooth: Floats = np.zeros(channel.data.size)
    for piece in channel.slices():
        run_piece(VariableSavgol(1, half), [channel.data[piece]], [smooth[piece]])
    return float(np.std(smooth[where] - channel.data[where])) if where.any() else 0.0
