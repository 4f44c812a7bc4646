"""Tremor and mains out of ECG, after Dotsinsky and Mihov (2008)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...dsp.savgol import Halves, VariableSavgol, half_width
from ...dsp.stages import Delay, History, MovingAverage, average_weights, run_piece
from ...jit import kernel
from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Channel, Recording
from ...types import Floats, Mask
from ..common.line_freq import line_freq_of, live_line_freq
from ..common.unit_check import LiveUnitCheck, check_volts


@dataclass(frozen=True, kw_only=True)
class Tremor(Method):
    """Average over one mains period, restore the peaks, and smooth where the ECG is linear.

    The average removes the mains too. The threshold is in volts.

    Parameters
    ----------
    lag_periods : float
        The lag of the second difference that restores the peaks, in mains periods: the paper's
        k / n.
    window_s : float | None
        The Savitzky-Golay window in linear segments. None leaves that step out.
    linearity_v : float
        The signal is linear where its second difference, at a lag of one period, is below this.
    unit_v : float
        The data's unit in volts, such as 1e-3 for millivolts. Data that plainly has another unit
        is refused; a stream warns after ten seconds.

    Notes
    -----
    Where a period is no whole number of samples, the average has fractional end weights, and κ is
    summed from the weights. Eq. 6 is used with the difference of slopes once. The paper does not
    say what happens at the ends of a linear segment: here the window shrinks, so that it never
    reaches into a QRS. The period is 20 ms where no mains is stated or found; a stream does not
    look for mains, so give it ``line_freq``.

    Pieces are extended at their ends by mirroring, which leaves some mains in the first and last
    20 ms. A stream is 150 ms late.

    References
    ----------
    Dotsinsky I, Mihov G (2008). Tremor suppression in ECG. BioMed Eng OnLine 7, 29.
    doi:10.1186/1475-925X-7-29
    """

    _citation: ClassVar[str | None] = (
        "Dotsinsky I, Mihov G (2008). Tremor suppression in ECG. BioMed Eng OnLine 7, 29. "
        "doi:10.1186/1475-925X-7-29"
    )

    lag_periods: float = 0.4
    window_s: float | None = 0.120
    linearity_v: float = 0.12e-3
    unit_v: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("lag_periods", "linearity_v", "unit_v")
        if self.window_s is not None:
            self._require_positive("window_s")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        warnings = check_volts("Tremor", recording, self.unit_v)
        line_freq = line_freq_of(recording, model)

        def clean(channel: Channel) -> None:
            for piece in channel.slices():
                x = channel.data[piece]
                run_piece(_Filter(self, 1, recording.sfreq, line_freq), [x], [x])

        recording.map(clean, recording.channels)
        action = f"tremor and {line_freq:g} Hz mains filtered"
        return Outcome([ChannelOutcome(action, texts) for texts in warnings], model=line_freq)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        live = _Filter(self, setup.n_channels, setup.sfreq, live_line_freq(setup))
        return LiveUnitCheck("Tremor", live, setup, self.unit_v)


class _Filter:
    """The three steps as one stage, which is also a live filter."""

    def __init__(self, method: Tremor, n_channels: int, sfreq: float, line_freq: float) -> None:
        period = sfreq / line_freq
        self._average = MovingAverage(n_channels, period)
        self._lag, self._period = max(round(method.lag_periods * period), 1), round(period)
        kappa = average_weights(period)[self._average.delay :] @ np.arange(self._average.delay + 1)
        self._gain = kappa / self._lag
        self._threshold = method.linearity_v / method.unit_v
        self._reach = max(self._lag, self._period)
        self._averaged = History(2 * self._reach)
        max_half = half_width(method.window_s or 0.0, sfreq)
        self._bends, self._restored = History(2 * max_half), Delay(max_half)
        self._smoother = VariableSavgol(n_channels, max_half)
        self.delay = self.delay_samples = self._average.delay + self._reach + 2 * max_half

    def push(
        self, chunk: Floats, valid: Mask | None = None, reference: Floats | None = None
    ) -> Floats:
        joined = self._averaged.extend(self._average.push(chunk))

        def at(lag: int) -> Floats:
            return joined[:, self._reach + lag :][:, : chunk.shape[1]]

        def second_difference(lag: int) -> Floats:
            return at(lag) + at(-lag) - 2 * at(0)

        restored = at(0) - self._gain * second_difference(self._lag)
        bends = self._bends.extend(abs(second_difference(self._period)) >= self._threshold)
        halves = np.empty(chunk.shape, np.int32)
        _room(bends, halves)
        return self._smoother.push(self._restored.push(restored), halves)


@kernel
def _room(bends: Mask, halves: Halves) -> None:
    """Give the longest half-width that covers no bend. ``bends`` is longer by twice the limit."""
    n_times = halves.shape[1]
    most = (bends.shape[1] - n_times) // 2
    for c in range(halves.shape[0]):
        room = most
        for i in range(n_times + most):
            room = -1 if bends[c, i] else min(room + 1, most)
            if i >= most:
                halves[c, i - most] = room
        room = most
        for i in range(n_times + 2 * most - 1, most - 1, -1):
            room = -1 if bends[c, i] else min(room + 1, most)
            if i - most < n_times:
                halves[c, i - most] = max(min(halves[c, i - most], room), 0)
