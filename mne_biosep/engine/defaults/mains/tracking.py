"""The mains of one channel over time, from the samples before and after each moment.

Harmonic ``k`` is ``gain * exp(1j * k * phase) * shape[k]``. The grid sets the phase and the
coupling to the body sets the gain, so all harmonics tell about both. What a harmonic does on its
own goes into its shape, which has its own memory.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...powerline.demodulation import Frames, Phasors, line_fitter
from ...powerline.harmonics import folded_orders
from ...recording import cut
from ...types import Floats, Ints
from .fit import Fit, Sought
from .steps import find_steps

# Aliased and plain harmonics are noise to each other, until each has been taken out in turn.
_ALIAS_ROUNDS = 3
# An alias with less than this share of the noise power in its frames disturbs nothing.
_DISTURBING = 0.5


@dataclass(frozen=True, eq=False)
class Track:
    """The mains in each frame.

    Attributes
    ----------
    frames : Frames
        Where the values hold.
    cycles : float
        Mean frequency of the fundamental, in cycles per sample.
    phase : ndarray, shape (n_frames,)
        Radians by which the fundamental is ahead of that frequency.
    lines : dict of int to ndarray
        The complex amplitude of each order that is present, as ``Frames.measure`` defines it.
    """

    frames: Frames
    cycles: float
    phase: Floats
    lines: dict[int, Phasors]

    def subtract(self, data: Floats, orders: Collection[int]) -> Floats:
        """Take those of ``orders`` that are present out of ``data``, and give it back."""
        if present := [order for order in self.lines if order in orders]:
            lines = [self.lines[order] for order in present]
            self.frames.subtract(data, lines, self.cycles * np.array(present))
        return data


def track_mains(data: Floats, frames: Frames, rejected: Ints, sought: Sought) -> Track:
    """Follow the mains through ``data``."""
    # 3. Cut at the steps that the strongest line shows.
    cycles, fit = sought.cycles, Fit(data, frames, rejected, sought)
    if (steps := find_steps(data, frames, fit.jumps, cycles)).size:
        frames = Frames.within(cut(frames.spans, steps), frames.hop)
        fit = Fit(data, frames, rejected, sought)
    # 4. Follow gain and phase (Fit.carrier), and 5. each harmonic, the aliased ones last.
    folded = folded_orders(cycles, sought.asked)
    aliases: dict[int, Phasors] = {}
    for rounds_left in reversed(range(_ALIAS_ROUNDS)):
        track = Track(frames, cycles, fit.carrier.phase, fit.lines() | aliases)
        if not folded:
            break
        disturbing = _fit_aliases(track.subtract(data.copy(), track.lines), track, fit, folded)
        if not (disturbing and rounds_left):
            break
        aliases = {order: line for order, line in track.lines.items() if order in folded}
        fit = Fit(track.subtract(data.copy(), folded), frames, rejected, sought)
    return track


def _fit_aliases(residual: Floats, track: Track, fit: Fit, orders: list[int]) -> bool:
    """Fit the harmonics near or above Nyquist into ``track``, one by one, as they may overlap.

    Says whether any of them is strong enough to have disturbed the fit.
    """
    frames, cycles = track.frames, track.cycles * np.array(orders)
    fitters = [line_fitter(frames.hop, cycle[None]) for cycle in cycles]
    folds = abs(cycles - np.rint(cycles)) * frames.hop  # a frame parts lines that lie 1 apart
    measured, disturbing = frames.fit(residual, np.hstack(fitters)), False
    for row, order in enumerate(orders):
        before = track.lines.pop(order, np.zeros_like(measured[row]))
        after, strength = fit.follow(measured[row] + before, order)
        if strength:
            track.lines[order] = after
        disturbing |= strength > _DISTURBING
        if (strength or before.any()) and (abs(folds[row + 1 :] - folds[row]) < 1).any():
            frames.subtract(residual, (after - before)[None], cycles[[row]])
            measured[row + 1 :] = frames.fit(residual, np.hstack(fitters[row + 1 :]))
    return disturbing
