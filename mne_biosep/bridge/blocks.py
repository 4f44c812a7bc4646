"""Long recordings are cleaned in overlapping blocks, which bounds the working memory."""

from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ..engine.types import Floats, Ints

BLOCK_S = 600.0  # some 700 beats to learn from, and short against changes of posture and electrodes
MARGIN_S = 15.0  # read on each side of a block, so that its edge effects are thrown away
FADE_S = 4.0  # two neighbours are cross-faded over this, in the middle of their overlap


class Block(NamedTuple):
    """``[start, stop)`` is cleaned; ``[keep_start, keep_stop)`` is the block's own share."""

    start: int
    stop: int
    keep_start: int
    keep_stop: int

    def samples(self, ascending: Any) -> Any:
        """Give those of the recording's samples that lie in the block, counted from its start."""
        return ascending[(ascending >= self.start) & (ascending <= self.stop - 1)] - self.start

    def spans(self, spans: Ints) -> Ints:
        """Give what the block holds of the recording's spans, counted from its start."""
        spans = np.clip(spans, self.start, self.stop) - self.start
        return spans[spans[:, 1] > spans[:, 0]]


def plan_blocks(n_times: int, sfreq: float) -> list[Block]:
    """Cover a recording with blocks of equal length; up to 10.5 minutes make one block."""
    count = max(1, ceil((n_times / sfreq - 2 * MARGIN_S) / BLOCK_S))
    margin = round(MARGIN_S * sfreq)
    edges = [n_times * i // count for i in range(count + 1)]
    return [Block(max(a - margin, 0), min(b + margin, n_times), a, b) for a, b in pairwise(edges)]


def cross_fade(earlier: Floats, later: Floats, sfreq: float) -> None:
    """Merge two results for one overlap, shape (n_channels, n_times), into ``later``.

    Samples on which the two agree stay bit for bit.
    """
    n_times = later.shape[-1]
    ramp = 0.5 + (np.arange(n_times) - n_times / 2) / (FADE_S * sfreq)
    share = np.cos(np.pi / 2 * np.clip(ramp, 0, 1)) ** 2
    for old, new in zip(earlier, later, strict=True):
        differ = np.flatnonzero(old != new)
        new[differ] += share[differ] * (old[differ] - new[differ])
