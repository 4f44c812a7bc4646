"""What a fit keeps: a short stretch of cleaned ECG, whose beats help to predict later ones."""

from dataclasses import dataclass, replace

import numpy as np

from ...recording import Channel, Recording, cut, runs
from ...types import Floats
from .canvas import Singles

#: So much is kept, and a recording that is longer does as well without it.
REMEMBERED_S = 20.0


@dataclass(frozen=True, eq=False)
class Memory:
    """Cleaned ECG of shape (n_channels, n_times), with NaN at gaps, joins and rejected spans."""

    data: Singles
    beats: Floats
    sfreq: float

    @classmethod
    def of(cls, recording: Recording, beats: Floats) -> "Memory":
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
        return cls(data, beats[(beats >= start) & (beats < start + size)] - start, recording.sfreq)

    def suits(self, sfreq: float, n_channels: int) -> bool:
        """Say whether this was kept from as many channels at the same rate."""
        return len(self.data) == n_channels and abs(self.sfreq / sfreq - 1) < 1e-6

    def after(self, recording: Recording) -> Recording:
        """Give a copy of ``recording`` that goes on with the kept stretch, as further pieces."""

        def extend(channel: Channel, kept: Singles) -> Channel:
            pieces = np.vstack([channel.pieces, runs(~np.isnan(kept)) + recording.n_times])
            return replace(channel, data=np.concatenate([channel.data, kept]), pieces=pieces)

        return replace(recording, channels=list(map(extend, recording.channels, self.data)))
