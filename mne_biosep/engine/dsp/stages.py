"""Filters that take a signal chunk by chunk, at a fixed delay.

A stage gives the same output bit for bit however its input is cut. That lets one piece of code
serve a stream and, through :func:`run_piece`, a whole recording.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..types import Floats
from .running_sums import average_rows

BLOCK = 32768  # samples per push offline: a stage's temporaries then stay in the cache


class Stage(Protocol):
    """Takes and gives arrays of shape (n_channels, n_times), ``delay`` samples late."""

    delay: int

    @property
    def push(self) -> Callable[..., Any]: ...


class History:
    """Puts the ``length`` samples that came before in front of each chunk.

    ``before``, shape (n_channels, length), is what precedes the first chunk. Without it the signal
    is taken to have stood at its first value.
    """

    def __init__(self, length: int, before: NDArray[Any] | None = None) -> None:
        self._length = length
        self._past = before

    def extend(self, chunk: NDArray[Any]) -> NDArray[Any]:
        """Give shape (n_channels, length + n_times)."""
        if self._past is None:
            self._past = np.repeat(chunk[:, :1], self._length, axis=1)
        joined = np.empty((len(chunk), self._length + chunk.shape[1]), chunk.dtype)
        np.concatenate([self._past, chunk], axis=1, out=joined)
        self._past = joined[:, chunk.shape[1] :].copy()
        return joined


class Delay:
    """Gives its input ``delay`` samples late."""

    def __init__(self, delay: int, before: NDArray[Any] | None = None) -> None:
        self.delay = delay
        self._ring, self._oldest = None if before is None else before.copy(), 0

    @classmethod
    def from_zeros(cls, n_channels: int, delay: int, dtype: type = float) -> "Delay":
        """Make a delay that gives zeros until its input comes through."""
        return cls(delay, np.zeros((n_channels, delay), dtype))

    def push(self, chunk: NDArray[Any]) -> NDArray[Any]:
        """Delay a chunk, at a cost that does not depend on the delay."""
        if not self.delay:
            return chunk
        if self._ring is None:
            self._ring = np.repeat(chunk[:, :1], self.delay, axis=1)
        ring, at, n_times = self._ring, self._oldest, chunk.shape[1]
        out, held = np.empty(chunk.shape, chunk.dtype), min(n_times, self.delay)
        fits, newest = min(held, self.delay - at), chunk[:, n_times - held :]
        out[:, :fits], out[:, fits:held] = ring[:, at : at + fits], ring[:, : held - fits]
        out[:, held:] = chunk[:, : n_times - held]
        ring[:, at : at + fits], ring[:, : held - fits] = newest[:, :fits], newest[:, fits:]
        self._oldest = (at + held) % self.delay
        return out


def average_weights(width: float) -> Floats:
    """Give the centred moving average whose first zero is at a period of ``width`` samples.

    The inner weights are equal. The two at the ends are zero for an odd width, half for an even
    one, and for any other width what makes that zero exact.
    """
    inner = max(int((width - 1) // 2), 0)
    turn = 2 * np.pi / width
    end = -np.cos(turn * np.arange(-inner, inner + 1)).sum() / (2 * np.cos(turn * (inner + 1)))
    weights = np.r_[end, np.ones(2 * inner + 1), end]
    return weights / weights.sum()


class MovingAverage:
    """Applies :func:`average_weights`, at a cost that does not depend on the width."""

    def __init__(self, n_channels: int, width: float) -> None:
        weights = average_weights(width)
        self.delay = weights.size // 2
        self._end, self._inner = weights[0], weights[1]
        self._history = History(2 * self.delay)
        self._totals = np.zeros(n_channels)
        self._count = 0

    def push(self, chunk: Floats) -> Floats:
        """Average a chunk."""
        out = np.empty(chunk.shape)
        joined = self._history.extend(chunk)
        average_rows(joined, self._count, self._inner, self._end, self._totals, out)
        self._count += chunk.shape[1]
        return out


class Blockwise:
    """Runs code that needs a whole window, once for every ``hop`` samples.

    ``work`` gets the last ``past + hop`` samples of each input, which it must not change, and gives
    shape (n_channels, hop). That goes out from the block's last sample on, and zeros before the
    first. Ahead of the stream the first input stood at its first value, and the others at zero.
    """

    def __init__(self, work: Callable[..., Floats], n_channels: int, hop: int, past: int) -> None:
        self.delay = hop - 1
        self._work, self._hop, self._past = work, hop, past
        self._windows: list[NDArray[Any]] = []
        self._due = np.zeros((n_channels, self.delay))

    def push(self, *inputs: NDArray[Any]) -> Floats:
        """Give as many samples as came in."""
        hop, past, n_times = self._hop, self._past, inputs[0].shape[1]
        if not self._windows:
            self._windows = [np.zeros((len(x), past + hop), x.dtype) for x in inputs]
            self._windows[0][:] = inputs[0][:, :1]
        parts = [self._due]
        for start in range(self._due.shape[1] - self.delay, n_times, hop):
            first, stop = max(start, 0), min(start + hop, n_times)
            for window, x in zip(self._windows, inputs, strict=True):
                window[:, past + first - start : past + stop - start] = x[:, first:stop]
            if stop == start + hop:
                parts.append(self._work(*self._windows))
                for window in self._windows:
                    window[:, :past] = window[:, hop:]
        out = np.hstack(parts)
        self._due = out[:, n_times:].copy()
        return out[:, :n_times]


def run_piece(
    stage: Stage, inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]
) -> None:
    """Run a fresh stage over one unbroken piece of one channel, without its delay.

    The piece is mirrored at both ends. All arrays have shape (n_times,), and an output may be one
    of the inputs.
    """
    n_times, delay = inputs[0].size, stage.delay
    before = [np.pad(x[: delay + 1], (delay, 0), "reflect")[:delay] for x in inputs]
    after = [np.pad(x[-delay - 1 :], (0, delay), "reflect")[-delay:][:delay] for x in inputs]
    blocks = [[x[i : i + BLOCK] for x in inputs] for i in range(0, n_times, BLOCK)]
    blocks[0] = [np.concatenate(parts) for parts in zip(before, blocks[0], strict=True)]
    blocks[-1] = [np.concatenate(parts) for parts in zip(blocks[-1], after, strict=True)]
    position = -2 * delay
    for block in blocks:
        results = stage.push(*(x[None] for x in block))
        stop = position + block[0].size
        for output, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
            output[max(position, 0) : max(stop, 0)] = result[0, max(-position, 0) :]
        position = stop
