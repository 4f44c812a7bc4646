"""A channel at the low rate at which its motion is estimated."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.bands import Signal
from ...recording import Channel, runs
from ...types import Floats, Ints, Mask
from .resampling import upsample

#: A shorter piece does not show what is slow in it.
SHORTEST_PIECE_S = 0.25
_RINGING_S = 2.0


def step_for(sfreq: float, least_hz: float) -> int:
    """Give the largest step that leaves a rate of ``least_hz``."""
    return max(1, int(sfreq / least_hz))


@dataclass(frozen=True, eq=False)
class LowRate:
    """Every ``step``-th sample of a channel's axis, counted from the channel's ``level``."""

    channel: Channel
    signal: Signal
    step: int
    level: float
    pieces: Ints  # those of the channel that are long enough, at its own rate
    present: Mask
    trusted: Mask

    @classmethod
    def of(cls, channel: Channel, sfreq: float, step: int, level: float | None = None) -> "LowRate":
        """Lower the rate of a channel. Without a ``level``, that is its mean."""
        pieces = channel.pieces[np.diff(channel.pieces)[:, 0] >= SHORTEST_PIECE_S * sfreq]
        signal = Signal(channel.data, pieces, sfreq).decimate(step)
        inside = Channel("", "", signal.data, signal.pieces)
        spoilt = -(-np.vstack([channel.rejected, channel.bridged]) // step)
        present, trusted = inside.trusted(), replace(inside, rejected=spoilt).trusted()
        if level is None:
            values = signal.data[trusted if trusted.any() else present]
            level = float(values.mean()) if values.size else 0.0
        np.subtract(signal.data, level, out=signal.data, where=present)
        return cls(channel, signal, step, level, pieces, present, trusted)

    @property
    def is_flat(self) -> bool:
        """Whether no piece that is long enough holds any change."""
        data = self.channel.data
        return not any(np.ptp(data[a:b]) for a, b in self.pieces.tolist())

    @property
    def typical(self) -> Mask:
        """The samples to take statistics from: the trusted ones, if there are any."""
        return self.trusted if self.trusted.any() else self.present

    def slices(self) -> list[slice]:
        """Give each piece as a slice at the low rate."""
        return [slice(start, stop) for start, stop in self.signal.pieces.tolist()]

    def like(self, data: Floats) -> Signal:
        """Give other values the same rate and pieces."""
        return replace(self.signal, data=data)

    def excursion(self, values: Floats, n_times: int, *, from_level: bool) -> float:
        """Give the widest range of ``values`` in one piece within the channel's first ``n_times``.

        The ends, where filters ring, are left out. With ``from_level``, the range takes in zero.
        """
        widest = 0.0
        for piece in self.slices()[: np.searchsorted(self.pieces[:, 0], n_times)]:
            margin = min(round(_RINGING_S * self.signal.sfreq), (piece.stop - piece.start) // 4)
            inner = values[piece.start + margin : piece.stop - margin]
            widest = max(widest, np.ptp(inner), from_level * abs(inner).max())
        return float(widest)

    def spans(self, mask: Mask, n_times: int) -> Ints:
        """Give the runs of a mask within the channel's first ``n_times``, at its own rate."""
        spans = runs(mask & self.present) * self.step
        return np.minimum(spans[spans[:, 0] < n_times], n_times)

    def subtract(self, motion: Floats, data: Floats) -> None:
        """Take ``motion`` from ``data``, which is the channel's or its first part."""
        for start, stop in self.pieces[self.pieces[:, 0] < data.size].tolist():
            data[start:stop] -= upsample(motion, self.step, slice(start, stop))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The motion in a channel, at the low rate."""

    motion: Floats
    visible: float  # the range below which the motion is not worth removing
    swamped: Mask  # where the signal cannot be recovered
