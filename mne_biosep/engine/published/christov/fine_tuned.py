"""The fine-tuned dynamic filter of Christov, Neycheva and Schmid (2017)."""

from dataclasses import dataclass
from typing import ClassVar

from ...dsp.savgol import half_width
from ...method import LiveFilter, LiveSetup
from ...recording import Recording
from ..common.unit_check import LiveUnitCheck, check_volts
from .wings.method import WingsMethod
from .wings.steering import Range, Rule


@dataclass(frozen=True, kw_only=True)
class FineTuned(WingsMethod):
    """Smooth the ECG strongly where it is flat, and little or not at all in the QRS.

    A quadratic Savitzky-Golay filter changes its window at every sample, steered by the Wings
    function after two 100 ms averages. The noisier the signal, the less of the QRS is left
    unfiltered. The thresholds are in volts.

    Parameters
    ----------
    max_window_s : float
        The window where the ECG is flat, twice the paper's n_max.
    min_window_s : float
        Where the window heads at the centre of a quiet QRS, twice the paper's n_low. It is
        negative, which widens the zone that is not filtered, and rises to 0 with the noise.
    quiet_v, noisy_v : float
        The mean absolute noise at which that rise starts and ends. The paper's sums of 200 and
        1000 µV over 50 samples are 4 and 20 µV.
    unit_v : float
        The data's unit in volts, such as 1e-3 for millivolts. Data that plainly has another unit
        is refused; a stream warns after ten seconds.

    Notes
    -----
    Departures from the paper: the comb is centred, so that the control does not lag; the extremes
    of Wings are medians over five frames of 2 s, not those of the whole record; Eq. 5 is limited
    to its range; the QRS, in which the noise level is held, is where Wings is beyond 18 percent of
    its range. The comb uses 50 Hz where no mains is stated or found.

    Pieces are mirrored at their ends. A stream is 200 ms late.

    References
    ----------
    Christov I, Neycheva T, Schmid R (2017). Fine tuning of the dynamic low-pass filter for
    electromyographic noise suppression in electrocardiograms. Computing in Cardiology 44.
    """

    _citation: ClassVar[str | None] = (
        "Christov I, Neycheva T, Schmid R (2017). Fine tuning of the dynamic low-pass filter for "
        "electromyographic noise suppression in electrocardiograms. Computing in Cardiology 44."
    )
    _smoothing_s: ClassVar[float] = 0.100

    max_window_s: float = 0.080
    min_window_s: float = -0.042
    quiet_v: float = 4e-6
    noisy_v: float = 20e-6
    unit_v: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("max_window_s", "quiet_v", "noisy_v", "unit_v")
        self._require_shorter("min_window_s", "max_window_s")
        if self.quiet_v >= self.noisy_v:
            raise ValueError(
                f"FineTuned: quiet_v must be below noisy_v={self.noisy_v:g}, got {self.quiet_v!r}."
            )

    def _max_half(self, sfreq: float) -> int:
        return half_width(self.max_window_s, sfreq)

    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        return Range(
            self.min_window_s * sfreq / 2,
            self._max_half(sfreq),
            self.quiet_v / self.unit_v,
            self.noisy_v / self.unit_v,
        )

    def _check(self, recording: Recording) -> list[tuple[str, ...]]:
        return check_volts("FineTuned", recording, self.unit_v)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        return LiveUnitCheck("FineTuned", super()._start(setup), setup, self.unit_v)
