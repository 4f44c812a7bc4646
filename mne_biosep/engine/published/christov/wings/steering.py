"""From Wings and the noise level to the half-width of the filter at each sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....dsp.savgol import Halves
from ....jit import kernel
from ....types import Floats
from ...common.extremes import Extremes

#: A window 11 ms below the longest, in a range of 60 ms, marks the QRS (Christov 2020, Fig. 8).
QRS_FLATNESS = 1 - 11 / 60


class Features(NamedTuple):
    """What a method chooses its window by, each of shape (n_channels, n_times)."""

    #: Wings between its extremes: 0 at the centre of a QRS, 1 where the ECG is flat.
    flatness: Floats
    #: The level of the noise, held through each QRS.
    noise: Floats


#: A method's choice of half-widths. It may keep state, and it pickles.
Rule = Callable[[Features], Halves]


class Steering:
    """Applies a rule, chunk by chunk and without delay.

    With ``relative``, the noise is divided by the root of the depth that Wings reaches in a QRS,
    and so has no unit.
    """

    def __init__(self, n_channels: int, rule: Rule, relative: bool) -> None:
        self._rule, self._relative = rule, relative
        self._held = np.full(n_channels, np.nan)

    def push(self, depth: Floats, level: Floats, extremes: Extremes, first: int = 0) -> Halves:
        """Give the half-widths, and turn ``level`` into the held noise.

        ``first`` is the position of the chunk on the time axis of ``extremes``.
        """
        flatness = np.empty(depth.shape)
        _features(depth, *extremes, first, self._relative, self._held, flatness, level)
        return self._rule(Features(flatness, level))


@kernel
def _features(
    depth: Floats,
    extremes: Floats,
    frame: int,
    first: int,
    relative: bool,
    held: Floats,
    flatness: Floats,
    level: Floats,
) -> None:
    n_times = depth.shape[1]
    for c in range(depth.shape[0]):
        last = level[c, 0] if np.isnan(held[c]) else held[c]
        start, index = 0, first // frame
        while start < n_times:
            stop = min((index + 1) * frame - first, n_times)
            shallowest, deepest = extremes[0, c, index], extremes[1, c, index]
            slope = 1.0 / (deepest - shallowest) if deepest > shallowest else 0.0
            scale = 1.0 / np.sqrt(deepest) if relative and deepest > 0 else 1.0
            depths, flats, levels = depth[c, start:stop], flatness[c, start:], level[c, start:]
            for i in range(depths.size):
                flat = min(max(1.0 - slope * (depths[i] - shallowest), 0.0), 1.0)
                last = levels[i] if flat >= QRS_FLATNESS else last
                flats[i], levels[i] = flat, scale * last
            start, index = stop, index + 1
        held[c] = last


@dataclass(frozen=True)
class Range:
    """The rule that goes from the shortest half-width in a QRS to the longest on flat ground.

    Half-widths are in samples. The shortest may be negative, and then rises to 0 as the noise
    goes from ``quiet`` to ``noisy``, if these are given (Christov et al. 2017, Eq. 4 and 5).
    """

    shortest: float
    longest: int
    quiet: float = 0.0
    noisy: float = np.inf

    def __call__(self, features: Features) -> Halves:
        halves = np.empty(features.flatness.shape, np.int32)
        rise = max(-self.shortest, 0.0)
        slope = rise / (self.noisy - self.quiet)
        _interpolate(*features, self.shortest, self.longest, self.quiet, slope, rise, halves)
        return halves


@kernel
def _interpolate(
    flatness: Floats,
    noise: Floats,
    shortest: float,
    longest: int,
    quiet: float,
    slope: float,
    rise: float,
    halves: Halves,
) -> None:
    for c in range(halves.shape[0]):
        for i in range(halves.shape[1]):
            floor = shortest + min(max(slope * (noise[c, i] - quiet), 0.0), rise)
            halves[c, i] = np.int32(max(floor + flatness[c, i] * (longest - floor), 0.0) + 0.5)
