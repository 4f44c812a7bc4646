"""What a fit keeps: a short stretch of cleaned ECG, whose beats help to predict later ones."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....dsp.bands import Signal
from ....recording import Channel, Recording, cut, runs
from ....types import Floats, Ints, Singles
from .heart_rate import pace_of

#: So much is kept, and a recording that is longer does as well without it.
REMEMBERED_S = 20.0
_COMPARED_HZ, _QRS_HALF_S = 20.0, 0.1
_UNLIKE = 0.12  # share of its energy by which breathing and noise change a QRS


@dataclass(frozen=True, eq=False)
class TrainingSegment:
    """Cleaned ECG of shape (n_channels, n_times), with NaN at gaps, joins and rejected spans."""

    data: Singles
    beats: Floats
    sfreq: float
    heart_rate_bpm: tuple[float, float]

    @classmethod
    def of(
        cls, recording: Recording, beats: Floats, heart_rate_bpm: tuple[float, float]
    ) -> "TrainingSegment":
        """Keep the stretch of a cleaned recording that has the most trusted samples."""
        size = min(recording.n_times, round(REMEMBERED_S * recording.sfreq))
        starts = np.arange(0, recording.n_times - size + 1, size)
        counts = sum(
            channel.trusted()[: starts.size * size].reshape(-1, size).sum(axis=1)
            for channel in recording.channels
        )
        start = starts[np.argmax(counts)]
        data = np.full((len(recording.channels), size), np.nan, np.float32)
        for row, channel in zip(data, recording.channels, strict=True):
            for first, stop in cut(runs(channel.trusted()), channel.pieces[:, 0]).tolist():
                first, stop = max(first, start), min(stop, start + size) - 1
                if first < stop:
                    row[first - start : stop - start] = (
                        channel.data[first:stop] - channel.data[first]
                    )
        return cls(
            data,
            beats[(beats >= start) & (beats < start + size)] - start,
            recording.sfreq,
            heart_rate_bpm,
        )

    def suits(self, sfreq: float, n_channels: int) -> bool:
        """Say whether this was kept from as many channels at the same rate."""
        return len(self.data) == n_channels and abs(self.sfreq / sfreq - 1) < 1e-6

    def recognises(self, recording: Recording) -> bool:
        """Say whether ``recording`` holds a beat like the usual one here, in shape and size."""
        rate_hz = self.sfreq / pace_of(self.sfreq, self.heart_rate_bpm)
        step = max(1, round(rate_hz / _COMPARED_HZ / 8))
        half = round(_QRS_HALF_S * rate_hz / step)
        lags = np.rint(self.beats / step).astype(int)[:, None] + np.arange(-half, half + 1)
        if not len(lags) or recording.n_times // step <= 2 * half + 1:
            return False

        def slope(data: np.ndarray, pieces: Ints) -> Floats:
            slow = Signal(data.astype(float), pieces, rate_hz).lowpass(_COMPARED_HZ, step)
            change = np.diff(slow.data, prepend=0)
            change.put(slow.pieces, 0, mode="clip")
            return change

        apart, energy = np.zeros(1), 0.0
        for kept, channel in zip(self.data, recording.channels, strict=True):
            usual = np.median(slope(kept, runs(~np.isnan(kept))).take(lags, mode="clip"), axis=0)
            windows = sliding_window_view(slope(channel.data, channel.pieces), usual.size)
            apart, energy = apart + ((windows - usual) ** 2).sum(axis=1), energy + usual @ usual
        return bool(apart.min() < _UNLIKE * energy)

    def after(self, recording: Recording) -> Recording:
        """Give a copy of ``recording`` that goes on with the kept stretch, as further pieces."""

        def extend(channel: Channel, kept: Singles) -> Channel:
            pieces = np.vstack([channel.pieces, runs(~np.isnan(kept)) + recording.n_times])
            return replace(channel, data=np.concatenate([channel.data, kept]), pieces=pieces)

        return replace(recording, channels=list(map(extend, recording.channels, self.data)))
