"""From samples to the complex amplitude of a few lines in short frames, and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..types import Floats, Ints, Mask

Phasors = NDArray[np.complex128]

#: Hann frames that overlap by half share noise: an average of many holds this much more of it
#: than their number suggests.
OVERLAP_FACTOR = 4 / 3
# Three periods are the fewest in which a Hann window parts a line from its neighbours.
_PERIODS = 3
# No need for frames shorter than a QRS complex, however high the mains frequency.
_SHORTEST_S = 0.05
# A direction that a frame shows this faintly (the sine of a line at Nyquist) is not estimated.
_FAINTEST = 0.1
# Frames per matrix product: its temporaries then stay in the cache.
_BATCH = 1024


@dataclass(frozen=True, eq=False)
class Frames:
    """Half-overlapping windows that lie inside unbroken spans.

    Attributes
    ----------
    spans : ndarray of int, shape (n_spans, 2)
        ``[start, stop)`` in samples, each at least one frame long.
    hop : int
        Samples from one frame to the next. A frame has ``2 * hop``.
    """

    spans: Ints
    hop: int

    @classmethod
    def within(cls, spans: Ints, hop: int) -> "Frames":
        """Lay frames over those of ``spans`` that can hold one."""
        return cls(spans[spans[:, 1] - spans[:, 0] >= 2 * hop], hop)

    @cached_property
    def bounds(self) -> Ints:
        """The first frame of each span, and lastly the number of frames."""
        counts = (self.spans[:, 1] - self.spans[:, 0]) // self.hop - 1
        return np.concatenate([[0], np.cumsum(counts)])

    @cached_property
    def longest(self) -> int:
        """The number of frames in the longest span."""
        return int(np.diff(self.bounds).max())

    @cached_property
    def owner(self) -> Ints:
        """The span of each frame."""
        return np.repeat(np.arange(len(self.spans)), np.diff(self.bounds))

    @cached_property
    def place(self) -> Ints:
        """The number of each frame within its span."""
        return np.arange(self.owner.size) - self.bounds[self.owner]

    @cached_property
    def centres(self) -> Ints:
        """The sample in the middle of each frame."""
        return self.spans[self.owner, 0] + (self.place + 1) * self.hop

    def clear_of(self, spans: Ints) -> Mask:
        """Mark the frames that touch none of ``spans``."""
        if not len(spans):
            return np.ones(self.centres.size, bool)
        touched = np.zeros(self.centres.size + 1, np.int64)
        np.add.at(touched, np.searchsorted(self.centres + self.hop, spans[:, 0], "right"), 1)
        np.add.at(touched, np.searchsorted(self.centres - self.hop, spans[:, 1], "left"), -1)
        return np.cumsum(touched[:-1]) <= 0

    def measure(self, data: Floats, cycles: NDArray) -> Phasors:
        """Fit lines of ``cycles`` per sample to each frame, shape (n_lines, n_frames).

        A value ``c`` stands for ``Re(c * exp(2j * pi * cycles * (sample - centre)))``.
        """
        return self.fit(data, line_fitter(self.hop, cycles))

    def fit(self, data: Floats, fitter: Floats) -> Phasors:
        """Apply a matrix of :func:`line_fitter` to each frame."""
        hop, lines = self.hop, np.empty((fitter.shape[1] // 2, self.bounds[-1]), np.complex128)
        halves = np.hstack([fitter[:hop], fitter[hop:]])  # a hop is a half of each of two frames
        for start, (first, last) in zip(
            self.spans[:, 0].tolist(), pairwise(self.bounds.tolist()), strict=True
        ):
            for at in range(first, last, _BATCH):
                count = min(_BATCH, last - at)
                hops = data[start + (at - first) * hop :][: (count + 1) * hop].reshape(-1, hop)
                sums = (hops @ halves).view(np.complex128).T
                np.add(sums[: len(lines), :-1], sums[len(lines) :, 1:], lines[:, at : at + count])
        return lines

    def subtract(self, data: Floats, lines: Sequence[Phasors] | Phasors, cycles: Floats) -> None:
        """Take lines out of ``data``: interpolated between frames, extrapolated to the ends."""
        hop, first, last = self.hop, self.bounds[:-1], self.bounds[1:] - 1
        turn = np.exp(2j * np.pi * cycles * hop)[:, None]
        inward = np.minimum(last - first, 1)
        at_ends = np.array([line[[first, first + inward, last - inward, last]] for line in lines])
        opening, second, last_but_one, closing = at_ends.swapaxes(0, 1)
        # Each span has one knot before its frames and two after them.
        before = ((2 * opening - second / turn**inward) / turn).T
        slope = closing - last_but_one * turn**inward
        after = np.stack([(closing + step * slope) * turn**step for step in (1, 2)], 1).T
        offsets = np.arange(hop)
        fading = _waves(offsets, cycles).T * (1 - offsets / hop)
        rising = _waves(offsets - hop, cycles).T * (offsets / hop)
        waves, knots = np.vstack([fading, rising]), np.empty((_BATCH + 3, len(lines)), complex)
        pairs = sliding_window_view(knots.view(float).ravel(), len(waves))[:: len(fading)]
        for span, (start, stop) in enumerate(self.spans.tolist()):
            knots[0] = before[span]
            for at in range(first[span], last[span] + 1, _BATCH):
                count = min(_BATCH, last[span] + 1 - at)
                for row, line in enumerate(lines):
                    knots[1 : count + 1, row] = line[at : at + count]
                knots[count + 1 : count + 3] = after[span]
                n_hops = count + 2 * (at + count > last[span])
                part = data[start + (at - first[span]) * hop : stop][: n_hops * hop]
                part -= (pairs[:n_hops].copy() @ waves).ravel()[: part.size]
                knots[0] = knots[count]


def hop_for(line_freq: float, sfreq: float) -> int:
    """Give the samples between frames that part the mains from DC and from its mirror image."""
    spacing_hz = min(line_freq, 2 * (sfreq - 2 * line_freq))
    return int(np.ceil(max(_PERIODS / spacing_hz, _SHORTEST_S) * sfreq / 2 - 0.25))


def line_fitter(hop: int, cycles: NDArray) -> Floats:
    """Give the matrix from a frame to the real and imaginary part of each line.

    It is a Hann-weighted least-squares fit, blind to an offset and a slope.
    """
    return _line_fitter(hop, tuple(cycles.tolist()))


@lru_cache(maxsize=64)
def _line_fitter(hop: int, cycles: tuple[float, ...]) -> Floats:
    root, trend = hann_without_trend(hop)
    waves = root[:, None] * _waves(np.arange(-hop, hop), np.array(cycles))
    waves -= trend @ (trend.T @ waves)
    return root[:, None] * np.linalg.pinv(waves, _FAINTEST).T


@lru_cache(maxsize=16)
def hann_without_trend(hop: int) -> tuple[Floats, Floats]:
    """Give the root of a frame's window, and an orthonormal basis of straight lines under it."""
    offsets = np.linspace(-1, 1, 2 * hop, endpoint=False)
    root = np.cos(np.pi * offsets / 2)
    return root, np.linalg.qr(root[:, None] * np.vander(offsets, 2))[0]


def divide(numerator: NDArray | float, denominator: Floats) -> NDArray:
    """Divide, with zero for what has no weight."""
    if not np.all(denominator):
        denominator = np.where(denominator != 0, denominator, np.inf)
    return numerator * (1 / denominator)


def _waves(offsets: Ints, cycles: Floats) -> Floats:
    """Give cosine and minus sine of each line, shape (n_offsets, 2 * n_lines)."""
    return np.exp(-2j * np.pi * np.outer(offsets, cycles)).view(np.float64)
