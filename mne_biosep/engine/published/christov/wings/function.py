"""The Wings function and the noise level, the two signals that steer a dynamic filter."""

import numpy as np

from ....dsp import running_sums
from ....dsp.savgol import empty_sums, half_width, parabola_weights
from ....dsp.stages import average_weights
from ....types import Floats

# Christov et al. 2020, Fig. 5 and Fig. 8
_PRESMOOTHING_S = 0.060
_WING_S = 0.010
NOISE_WINDOW_S = 0.050
_BLOCK = 1024  # samples that go down the whole chain together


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
        period, half = sfreq / line_freq, half_width(_PRESMOOTHING_S, sfreq)
        widths = period, max(smoothing_s * sfreq, 2), noise_window_s * sfreq
        averages = [average_weights(width) for width in widths]
        mains, smoothing, noise = (weights.size - 1 for weights in averages)
        comb_lag, mains = (round(2 * period), 0) if comb else (0, mains)
        wing = max(round(_WING_S * sfreq), 1)
        depth_delay = (comb_lag + mains) // 2 + wing + smoothing
        both = max(depth_delay, noise // 2)
        self.delay = half + both
        waits = both - depth_delay, both - noise // 2
        past = max(2 * half, comb_lag + 2 * wing, mains, smoothing + waits[0], noise + waits[1])
        self._settings = (
            parabola_weights(half),
            np.array([weights[1::-1] for weights in averages]),
            np.array([past, comb_lag, wing, mains, smoothing, noise, *waits], np.int64),
        )
        self._lanes = np.zeros((n_channels, running_sums.N_LANES, past + _BLOCK))
        self._sums, self._states = empty_sums(n_channels, half), np.zeros((n_channels, 5))
        self._count = 0

    def push(self, chunk: Floats) -> Floats:
        """Give the depth, in the square of the data's unit, and the level, in that unit."""
        if not self._count:  # the signal, and its two smoothed forms, stood at the first value
            self._lanes[:, :3] = chunk[:, :1, None]
        out, state = np.empty((2, *chunk.shape)), (self._lanes, self._sums, self._states)
        running_sums.wings(np.ascontiguousarray(chunk), self._count, *self._settings, *state, out)
        self._count += chunk.shape[1]
        return out
