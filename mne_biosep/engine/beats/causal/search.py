"""Look for a heart in the last seconds of a stream, with the offline detector."""

import numpy as np

from ...recording import Channel, Recording, runs
from ...types import Floats, Ints
from .. import classes
from ..detect import Finder
from .grid import Grid
from .ring import Ring, moving

_LEAST_BEATS = 4  # three to learn from, and one that says where the third ends
_NOTHING = np.empty(0), np.empty(0, np.int64)


def search(ring: Ring, grid: Grid, span: int, n_channels: int, turn: int) -> tuple[Floats, Ints]:
    """Give the times and the classes of the beats in the last ``span`` samples.

    They come from the reference, a row after the ``n_channels``, or else from one channel, which
    keeps the pause short: on even turns that with the clearest peaks, on odd turns each in order.
    """
    start, row = ring.now - min(ring.now, span) // grid.hop * grid.hop, turn // 2 % n_channels
    if n_channels > 1 and turn % 2 == 0:
        steps = abs(np.diff(ring.read(start, ring.now, slice(n_channels), grid.hop // 3), axis=1))
        usual, high = np.quantile(steps, [0.8, 0.97], axis=1)
        row = int(np.argmax(np.divide(high, usual, out=np.zeros(n_channels), where=usual > 0)))

    def channel(row: int, kind: str) -> Channel | None:
        data = ring.read(start, ring.now, slice(row, row + 1))
        pieces = grid.hop * runs(moving(data, grid.hop)[0])
        return Channel(str(row), kind, data[0], pieces) if len(pieces) else None

    muscle = channel(row, "emg")
    if muscle is None:
        return _NOTHING
    lead = channel(n_channels, "ecg") if ring.n_rows > n_channels else None
    finder = Finder(Recording(grid.clock.sfreq, [muscle], lead), grid.clock)
    times = finder.find().samples / grid.clock.step
    if times.size < _LEAST_BEATS:
        return _NOTHING
    found = classes.sort([finder.lead] if finder.lead else finder.evidence, times, grid.clock)
    order = np.argsort(found.times)
    return start + found.times[order] * grid.clock.step, found.classes[order]
