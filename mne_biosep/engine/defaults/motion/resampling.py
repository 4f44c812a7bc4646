"""Values between the samples of a signal that lies well below its Nyquist frequency."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...types import Floats

#: The samples that an interpolated value rests on, counted from the one before it.
NODES = np.arange(-2, 4)


def lagrange_weights(fractions: Floats) -> Floats:
    """Give the weights of the ``NODES`` at each fraction of a sample, shape (n, n_nodes)."""
    return np.vander(fractions, NODES.size) @ np.linalg.inv(np.vander(NODES))


def shift_rows(rows: Floats, fractions: Floats) -> Floats:
    """Read each row a fraction of a sample later. The rows lose 2 samples ahead and 3 behind."""
    windows = sliding_window_view(rows, NODES.size, axis=1)
    return np.einsum("rtn,rn->rt", windows, lagrange_weights(fractions).astype(rows.dtype))


def upsample(low: Floats, step: int, piece: slice) -> Floats:
    """Give a piece at the full rate, from ``low``: every ``step``-th sample of the axis."""
    first, stop = -(-piece.start // step), -(-piece.stop // step)
    padded = np.pad(low[first:stop], 3, "reflect", reflect_type="odd")
    windows = np.ascontiguousarray(sliding_window_view(padded, NODES.size))
    full = (windows @ lagrange_weights(np.arange(step) / step).T).ravel()
    return full[piece.start - (first - 1) * step :][: piece.stop - piece.start]
