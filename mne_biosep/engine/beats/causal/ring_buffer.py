"""The last seconds of a stream."""

import numpy as np

from ...types import Floats, Ints, Mask

ALL = slice(None)


class RingBuffer:
    """Holds ``size`` samples of each row. Before the stream, each stood at its first value."""

    def __init__(self, n_rows: int, size: int) -> None:
        self.n_rows, self.size, self.now = n_rows, size, 0
        self._data = np.zeros((n_rows, size))

    def append(self, chunk: Floats) -> None:
        """Add at most ``size`` samples."""
        if not self.now:
            self._data[:] = chunk[:, :1]
        at = self.now % self.size
        fits = min(chunk.shape[1], self.size - at)
        self._data[:, at : at + fits] = chunk[:, :fits]
        self._data[:, : chunk.shape[1] - fits] = chunk[:, fits:]
        self.now += chunk.shape[1]

    def read(self, start: int, stop: int, rows: slice | Ints = ALL, step: int = 1) -> Floats:
        """Give a copy of ``[start, stop)``. What is still to come stands at the newest value."""
        first = start % self.size
        if stop <= self.now and first + stop - start <= self.size:
            return self._data[rows, first : first + stop - start : step].copy()
        at = np.minimum(np.arange(start, stop, step), self.now - 1)
        return self._data[rows].take(at % self.size, axis=1)


def moving(data: Floats, length: int) -> Mask:
    """Mark the blocks of ``length`` samples that are not flat, as gaps and clipping are."""
    blocks = data[:, : data.shape[1] // length * length].reshape(len(data), -1, length)
    return (blocks != blocks[:, :, :1]).any(axis=2)
