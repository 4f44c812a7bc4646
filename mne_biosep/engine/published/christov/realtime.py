"""The pseudo-real-time dynamic filter of Christov et al. (2017), with its noise trigger."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...dsp.savgol import Halves, half_width
from ...jit import kernel
from ...method import LiveFilter, LiveSetup
from ...recording import Recording
from ...types import Floats, Ints, Mask
from ..common.unit_check import LiveUnitCheck, check_volts
from .wings.method import WingsMethod
from .wings.steering import QRS_FLATNESS, Features, Range, Rule


@dataclass(frozen=True, kw_only=True)
class Realtime(WingsMethod):
    """Smooth the ECG twice over a window that follows Wings, but only while there is noise.

    While the trigger is off, samples come back bit for bit. Its threshold is in volts.

    Parameters
    ----------
    min_window_s : float
        The Savitzky-Golay window at the centre of a QRS.
    max_window_s : float
        The window where the ECG is flat.
    trigger_v : float | None
        The mean absolute noise above which the filter turns on. None keeps it on.
    on_after_s, off_after_s : float
        How long the noise must stay above, or below, the threshold. Time in a QRS does not count.
    unit_v : float
        The data's unit in volts, such as 1e-3 for millivolts. With a trigger, data that plainly has
        another unit is refused; a stream warns after ten seconds.

    Notes
    -----
    The review gives neither the threshold nor the shortest window. They are the lower noise level
    of the fine-tuned filter and the window of 1999. The filter starts on, so that a noisy piece is
    cleaned from its first sample. The extremes of Wings are medians over five frames of 2 s, not
    those of the whole record. The comb uses 50 Hz where no mains is stated or found.

    Pieces are mirrored at their ends. A stream is about 175 ms late, half the published 350 ms,
    since a centred window waits for only half its length.

    References
    ----------
    Christov I, Neycheva T, Schmid R, Stoyanov T, Abächerli R (2017). Med Biol Eng Comput 55(9),
    1579-1588, as described in Christov I et al. (2020). Int J Bioautomation 24(3).
    """

    _action: ClassVar[str] = "muscle noise filtered where it was present"
    _passes: ClassVar[int] = 2

    min_window_s: float = 0.005
    max_window_s: float = 0.065
    trigger_v: float | None = 4e-6
    on_after_s: float = 0.050
    off_after_s: float = 0.100
    unit_v: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("max_window_s", "on_after_s", "off_after_s", "unit_v")
        self._require_shorter("min_window_s", "max_window_s")
        if self.trigger_v is not None:
            self._require_positive("trigger_v")

    def _max_half(self, sfreq: float) -> int:
        return half_width(self.max_window_s, sfreq)

    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        rule = Range(self.min_window_s * sfreq / 2, self._max_half(sfreq))
        if self.trigger_v is None:
            return rule
        waits = round(self.on_after_s * sfreq), round(self.off_after_s * sfreq)
        return _Triggered(rule, n_channels, self.trigger_v / self.unit_v, *waits)

    def _check(self, recording: Recording) -> list[tuple[str, ...]]:
        if self.trigger_v is None:
            return super()._check(recording)
        return check_volts("Realtime", recording, self.unit_v)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        live = super()._start(setup)
        return (
            live if self.trigger_v is None else LiveUnitCheck("Realtime", live, setup, self.unit_v)
        )


class _Triggered:
    """A rule whose half-widths are zero while the trigger is off (Christov 2020, Fig. 8)."""

    def __init__(
        self, rule: Rule, n_channels: int, threshold: float, on_after: int, off_after: int
    ) -> None:
        self._rule, self._settings = rule, (threshold, on_after, off_after)
        self._on, self._runs = np.ones(n_channels, bool), np.zeros(n_channels, np.int64)

    def __call__(self, features: Features) -> Halves:
        halves = self._rule(features)
        outside = features.flatness >= QRS_FLATNESS
        _trigger(features.noise, outside, *self._settings, self._on, self._runs, halves)
        return halves


@kernel
def _trigger(
    noise: Floats,
    outside_qrs: Mask,
    threshold: float,
    on_after: int,
    off_after: int,
    on: Mask,
    runs: Ints,
    halves: Halves,
) -> None:
    for c in range(halves.shape[0]):
        for i in range(halves.shape[1]):
            if outside_qrs[c, i]:
                runs[c] = 0 if (noise[c, i] > threshold) == on[c] else runs[c] + 1
                if runs[c] >= max(off_after if on[c] else on_after, 1):
                    on[c], runs[c] = not on[c], 0
            if not on[c]:
                halves[c, i] = 0
