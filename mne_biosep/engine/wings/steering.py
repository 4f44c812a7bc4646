"""From Wings and the noise level to the half-width of the filter at each sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..dsp.savgol import Halves
from ..jit import kernel
from ..types import Floats

#: A window 11 ms below the longest, in a range of 60 ms, marks the QRS (Christov 2020, Fig. 8).
QRS_FLATNESS = 1 - 11 / 60


class Cues(NamedTuple):
    """What a method chooses its window by, each of shape (n_channels, n_times)."""

    #: Wings between its extremes: 0 at the centre of a QRS, 1 where the ECG is flat.
    flatness: Floats
    #: The level of the noise, held through each QRS.
    noise: Floats
    #: The depth that Wings typically reaches in a QRS.
    deepest: Floats


#: A method's choice of half-widths. It may keep state, and it pickles.
Rule = Callable[[Cues], Halves]


class Steering:
    """A stage without delay that applies a rule."""

    delay = 0

    def __init__(self, n_channels: int, rule: Rule) -> None:
        self._rule = rule
        self._held = np.full(n_channels, np.nan)

    def push(
        self, depth: Floats, level: Floats, shallowest: Floats, deepest: Floats
    ) -> tuple[Halves, Floats]:
        """Give the half-widths and the held level of the noise."""
        flatness, noise = np.empty(depth.shape), np.empty(depth.shape)
        _cues(depth, level, shallowest, deepest, self._held, flatness, noise)
        return self._rule(Cues(flatness, noise, deepest)), noise


@kernel
def _cues(
    depth: Floats,
    level: Floats,
    shallowest: Floats,
    deepest: Floats,
    held: Floats,
    flatness: Floats,
    noise: Floats,
) -> None:
    for c in range(depth.shape[0]):
        for i in range(depth.shape[1]):
            span = deepest[c, i] - shallowest[c, i]
            share = (deepest[c, i] - depth[c, i]) / span if span > 0 else 1.0
            flatness[c, i] = min(max(share, 0.0), 1.0)
        last = level[c, 0] if np.isnan(held[c]) else held[c]
        for i in range(depth.shape[1]):
            if flatness[c, i] >= QRS_FLATNESS:
                last = level[c, i]
            noise[c, i] = last
        held[c] = last


def to_halves(flatness: Floats, shortest: Floats | float, longest: float) -> Halves:
    """Go from the shortest half-width in a QRS to the longest on flat ground, in whole samples.

    This is Eq. 4 of Christov et al. 2017. The shortest may be negative; the result is not.
    """
    halves = flatness * (longest - shortest)
    halves += shortest
    return np.rint(np.maximum(halves, 0, out=halves), out=halves).astype(np.int32)


@dataclass(frozen=True)
class FixedRange:
    """The rule that goes by Wings alone, between two half-widths in samples."""

    shortest: float
    longest: float

    def __call__(self, cues: Cues) -> Halves:
        return to_halves(cues.flatness, self.shortest, self.longest)
