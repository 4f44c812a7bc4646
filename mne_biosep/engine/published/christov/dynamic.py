"""ECG out of EMG by the dynamic filter of Christov, Raikova and Angelova (2018)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...dsp.savgol import Halves, half_width
from .wings.method import WingsMethod
from .wings.steering import Features, Range, Rule

# The published range of the level L, as a window. It is 11 ms at rest and 21 ms under load, which
# in the review's Table 1 is ten times the EMG, so L grows by 10 ms per decade.
_LEAST_LEVEL_S, _REST_LEVEL_S, _MOST_LEVEL_S = 0.007, 0.011, 0.025
_LEVEL_PER_DECADE_S = 0.010
# The EMG's mean absolute value over the root of the depth of Wings, for that table's resting
# muscle (0.2 mV from peak to peak) beside a lead II of 1 mV.
_REST_RATIO = 0.17


@dataclass(frozen=True, kw_only=True)
class Dynamic(WingsMethod):
    """Take the dynamically smoothed signal as the ECG, and keep the rest.

    The Savitzky-Golay window is long between the beats and short in each QRS, but never below a
    level that grows with the EMG. The method needs no beats and no ECG lead, and works in any unit.
    It does not ask whether there is an ECG: it always removes the baseline and what lies below
    about 5 Hz, and where it takes a burst for a QRS, EMG up to about 50 Hz.

    Parameters
    ----------
    min_window_s : float
        Where the window heads at the centre of a QRS. It is negative, which widens the zone in
        which the EMG level sets the window.
    max_window_s : float
        The window between the beats.

    Notes
    -----
    The review's level L (Eq. 16) has no unit and includes the ECG. Here it is the EMG's mean
    absolute value over 34 ms, held through the QRS, relative to the size of the QRS, and mapped
    onto the published 7 to 25 ms. The review gives neither the smoothing of Wings, here two 100 ms
    averages, nor ``min_window_s``. The extremes of Wings are medians over five frames of 2 s. Mains
    is kept out of Wings by an average over one period, 20 ms where no mains is stated or found.

    Pieces are mirrored at their ends. A stream is 250 ms late.

    References
    ----------
    Christov I, Raikova R, Angelova S (2018). Med Eng Phys 57, 1-10, as described in Christov I et
    al. (2020). Int J Bioautomation 24(3).
    """

    _min_sfreq_hz: ClassVar[float] = 200.0
    _action: ClassVar[str] = "dynamically smoothed signal subtracted"
    _comb: ClassVar[bool] = False
    _smoothing_s: ClassVar[float] = 0.100
    _noise_window_s: ClassVar[float] = 0.034
    _relative_noise: ClassVar[bool] = True
    _gives_rest: ClassVar[bool] = True

    min_window_s: float = -0.040
    max_window_s: float = 0.200

    def __post_init__(self) -> None:
        self._require_positive("max_window_s")
        self._require_shorter("min_window_s", "max_window_s")

    def _max_half(self, sfreq: float) -> int:
        return max(half_width(self.max_window_s, sfreq), 2)

    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        return _NeverBelowLevel(Range(self.min_window_s * sfreq / 2, self._max_half(sfreq)), sfreq)


@dataclass(frozen=True)
class _NeverBelowLevel:
    by_wings: Range
    sfreq: float

    def __call__(self, features: Features) -> Halves:
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat signal gives the least level
            decades = np.log10(features.noise / _REST_RATIO)
        level_s = np.fmax(_REST_LEVEL_S + _LEVEL_PER_DECADE_S * decades, _LEAST_LEVEL_S)
        floor = np.rint(np.minimum(level_s, _MOST_LEVEL_S) * self.sfreq / 2).astype(np.int32)
        floor = np.clip(
            floor, 2, self.by_wings.longest
        )  # any less, and all the EMG would count as ECG
        return np.maximum(self.by_wings(features), floor)
