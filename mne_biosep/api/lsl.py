"""A stream as a callback of mne-lsl."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.dsp.stages import Delay
from ..engine.types import Floats

_JITTER_S = 0.05  # timestamps wander between chunks; a longer jump means that samples were lost
_LONGEST_GAP_S = 2.0  # by then nothing from before the gap helps, so no more is bridged


class LSLCallback:
    """Turns ``(n_times, n_channels)`` chunks with timestamps into as many cleaned samples."""

    def __init__(
        self, push: Callable[[Floats], Floats], sfreq: float, n_channels: int, delay_samples: int
    ) -> None:
        self._push, self._sfreq, self._delay_samples = push, sfreq, delay_samples
        self._newest: float | None = None
        # Bridging a gap pushes real samples out early. They wait here, their timestamps in a last
        # row, since mne-lsl wants exactly as many samples back as it gave.
        self._waiting = np.empty((n_channels + 1, 0))

    def __call__(self, data: Any, timestamps: Any, info: Any) -> tuple[Any, Any]:
        if data.dtype.kind != "f":
            raise TypeError(
                f"The LSL stream holds {data.dtype}, which cannot take cleaned values. Send it as "
                "float32 or float64."
            )
        if abs(info["sfreq"] / self._sfreq - 1) > 1e-6:
            raise ValueError(
                f"The LSL stream runs at {info['sfreq']:g} Hz, but the Stream was made for "
                f"{self._sfreq:g} Hz. Make it with sfreq=lsl_stream.info['sfreq']."
            )
        if self._newest is None:
            before = timestamps[0] + np.arange(-self._delay_samples, 0) / self._sfreq
            self._late_times = Delay(self._delay_samples, before[np.newaxis])
            self._newest = timestamps[0] - 1 / self._sfreq
        jumps_s = np.diff(timestamps, prepend=self._newest) - 1 / self._sfreq
        lost = np.where(jumps_s > _JITTER_S, np.minimum(jumps_s, _LONGEST_GAP_S) * self._sfreq, 0)
        at = np.cumsum(np.round(lost).astype(int) + 1) - 1
        spread = np.full((data.shape[1] + 1, at[-1] + 1), np.nan)
        spread[:-1, at] = np.where(np.isinf(data), np.nan, data).T
        spread[-1, at] = timestamps
        out = np.vstack([self._push(spread[:-1]), self._late_times.push(spread[-1:])])
        self._newest = timestamps[-1]
        ready = np.hstack([self._waiting, out[:, ~np.isnan(out[-1])]])
        out, self._waiting = ready[:, : len(data)], ready[:, len(data) :]
        return np.ascontiguousarray(out[:-1].T, data.dtype), out[-1]
