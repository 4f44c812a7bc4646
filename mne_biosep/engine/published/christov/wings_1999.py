"""The first dynamic filter, of Christov and Daskalov (1999)."""

from dataclasses import dataclass
from typing import ClassVar

from ...dsp.savgol import half_width
from .wings.method import WingsMethod
from .wings.steering import Range, Rule


@dataclass(frozen=True, kw_only=True)
class Wings1999(WingsMethod):
    """Smooth the ECG over a window that Wings alone sets, never leaving it unfiltered.

    It works in any unit.

    Parameters
    ----------
    min_window_s : float
        The Savitzky-Golay window at the centre of a QRS.
    max_window_s : float
        The window where the ECG is flat.

    Notes
    -----
    Built from the account in the review, which does not spell out the filters ahead of Wings. Here
    they are a 60 ms Savitzky-Golay filter and an average over one mains period (20 ms where no
    mains is stated or found), and Wings is smoothed by two 50 ms averages. Its extremes are medians
    over five frames of 2 s, not those of the whole record.

    Pieces are mirrored at their ends. A stream is about 140 ms late.

    References
    ----------
    Christov I, Daskalov I (1999). Med Eng Phys 21(10), 731-736, as described in Christov I et al.
    (2020). Int J Bioautomation 24(3).
    """

    _comb: ClassVar[bool] = False

    min_window_s: float = 0.005
    max_window_s: float = 0.075

    def __post_init__(self) -> None:
        self._require_positive("max_window_s")
        self._require_shorter("min_window_s", "max_window_s")

    def _max_half(self, sfreq: float) -> int:
        return half_width(self.max_window_s, sfreq)

    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        return Range(self.min_window_s * sfreq / 2, self._max_half(sfreq))
