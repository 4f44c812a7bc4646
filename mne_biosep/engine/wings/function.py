"""The Wings function and the noise level, the two signals that steer a dynamic filter."""

import numpy as np

from ..dsp.savgol import VariableSavgol, half_width
from ..dsp.stages import Delay, History, MovingAverage
from ..jit import kernel
from ..types import Floats

# Christov et al. 2020, Fig. 5 and Fig. 8
_PRESMOOTHING_S = 0.060
_WING_S = 0.010
NOISE_WINDOW_S = 0.050


class Wings:
    """A stage that gives the depth of the smoothed Wings function and the level of the noise.

    Wings is minus the absolute product of the slopes on either side of a sample; its depth is that
    without the minus. The level is the mean absolute value of what a fixed 60 ms Savitzky-Golay
    filter takes away.

    Parameters
    ----------
    n_channels : int
        Rows of each chunk.
    sfreq, line_freq : float
        Sampling rate and mains frequency in hertz.
    comb : bool
        How mains is kept out of Wings. True: by a centred difference over two periods, which also
        takes out the baseline. False: by an average over one period.
    smoothing_s : float
        Length of each of the two moving averages of Wings.
    noise_window_s : float
        Length of the mean that gives the level.
    """

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        line_freq: float,
        *,
        comb: bool,
        smoothing_s: float,
        noise_window_s: float,
    ) -> None:
        period = sfreq / line_freq
        self._presmoother = VariableSavgol(n_channels, half_width(_PRESMOOTHING_S, sfreq))
        self._mains = None if comb else MovingAverage(n_channels, period)
        self._comb_lag = round(2 * period) if comb else 0
        self._wing = max(round(_WING_S * sfreq), 1)
        self._history = History(self._comb_lag + 2 * self._wing)
        self._averages = [MovingAverage(n_channels, max(smoothing_s * sfreq, 2)) for _ in range(2)]
        self._signal = Delay(self._presmoother.delay)
        self._level = MovingAverage(n_channels, noise_window_s * sfreq)

        mains_delay = self._mains.delay if self._mains else self._comb_lag // 2
        depth_delay = mains_delay + self._wing + 2 * self._averages[0].delay
        both = max(depth_delay, self._level.delay)
        self._depth_wait, self._level_wait = (
            Delay(both - depth_delay),
            Delay(both - self._level.delay),
        )
        self.delay = self._presmoother.delay + both

    def push(self, chunk: Floats) -> tuple[Floats, Floats]:
        """Give the depth, in the square of the data's unit, and the level, in that unit."""
        smooth = self._presmoother.push(chunk)
        residual = self._signal.push(chunk) - smooth
        level = self._level.push(np.abs(residual, out=residual))
        if self._mains:
            smooth = self._mains.push(smooth)
        depth = np.empty(chunk.shape)
        _slope_product(self._history.extend(smooth), self._comb_lag, self._wing, depth)
        for average in self._averages:
            depth = average.push(depth)
        return self._depth_wait.push(depth), self._level_wait.push(level)


@kernel
def _slope_product(joined: Floats, comb_lag: int, wing: int, out: Floats) -> None:
    """Christov et al. 2017, Eq. 1 and 3. A ``comb_lag`` of 0 leaves out the comb."""
    new, old = (0.5, 0.5) if comb_lag else (1.0, 0.0)
    for channel in range(out.shape[0]):
        x, row = joined[channel], out[channel]
        left, centre, right = x[comb_lag:], x[comb_lag + wing :], x[comb_lag + 2 * wing :]
        old_centre, old_right = x[wing:], x[2 * wing :]
        for i in range(row.size):
            rise = new * (centre[i] - left[i]) - old * (old_centre[i] - x[i])
            fall = new * (centre[i] - right[i]) - old * (old_centre[i] - old_right[i])
            row[i] = abs(rise * fall)
