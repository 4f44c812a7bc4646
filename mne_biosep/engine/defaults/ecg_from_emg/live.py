"""The default's live filter: it subtracts the beats that are followed, and what they leave."""

from collections.abc import Sequence

import numpy as np

from ...beats.causal.follower import Follower, MeanBeat
from ...beats.causal.grid import BEFORE, N_PLACES, Grid
from ...beats.causal.kind import Kind
from ...beats.causal.ring import moving
from ...beats.evidence import Clock
from ...dsp.stages import Blockwise, Delay
from ...method import LiveSetup
from ...types import Floats, Mask
from .live_wiener import Splitter

# Times are those of a human heart, and scaled by the clock's pace.
_DELAY_S = 0.3  # a beat is then known when its P wave goes out
_LEAST_DELAY_S = 0.02  # with less, a QRS is out before it can be told from muscle
_STRIDE_SHARE = 0.25  # the most of the delay that a step takes


class LiveECGRemoval:
    """A :class:`LiveFilter`. Until it knows a heart, and in rows without one, it only delays."""

    def __init__(self, setup: LiveSetup, clock: Clock, known: Sequence[MeanBeat] = ()) -> None:
        self._grid = grid = Grid(clock)
        delay = grid.count(_DELAY_S)
        if setup.max_delay_s is not None:
            delay = min(delay, int(setup.max_delay_s * setup.sfreq + 1e-9))
        self.delay_samples = delay = max(delay, grid.count(_LEAST_DELAY_S))
        self._follower = Follower(setup, grid, _STRIDE_SHARE * delay, known)
        self._n_channels, self._stride = setup.n_channels, self._follower.stride
        self._steps = Blockwise(self._step, setup.n_channels, self._stride, 0)
        self._splitter = Splitter(grid, self._stride, delay + 1 - self._stride)
        self._fade = 1 - (np.arange(self._stride) + 0.5) / self._stride
        self._next = np.zeros((self._follower.ring.n_rows, self._stride))
        self._late = Delay(delay)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """See :class:`LiveFilter`. Gaps are known by being flat, in the reference too."""
        rows = chunk if reference is None else np.vstack([chunk, reference])
        return self._late.push(chunk) - self._steps.push(rows)

    def _step(self, rows: Floats) -> Floats:
        """Give the heart's part of the next ``stride`` samples that go out."""
        if kinds := self._follower.step(rows):
            return self._heart(kinds)[: self._n_channels]
        self._next[:] = 0
        return np.zeros((self._n_channels, self._stride))

    def _heart(self, kinds: list[Kind]) -> Floats:
        ring, tracker = self._follower.ring, self._follower.tracker
        grid, splitter, beats = self._grid, self._splitter, tracker.beats
        start = ring.now - self.delay_samples - 1 - splitter.due.start
        data = ring.read(start, start + splitter.size)
        fitted = tracker.render(start, start + splitter.size, beats)
        middle, place = start + grid.hop, N_PLACES - 1.0
        kind = usual = max(kinds, key=lambda one: one.count)
        for beat in beats:
            if beat.begin <= middle < beat.time + grid.length - grid.centre - grid.hop:
                kind, place = beat.kind, BEFORE + (middle - beat.time) / grid.hop
        low = min(int(place), N_PLACES - 2)
        change = kind.shapes.change[:, low] * (low + 1 - place)
        change += kind.shapes.change[:, low + 1] * (place - low)
        heart = splitter.heart(data - fitted, change, usual.shapes.colour, usual.shapes.floor)
        heart *= usual.holds_ecg[:, None]
        heart += fitted[:, splitter.due]
        # Each frame's estimate fades into the next, since a step would reach every frequency.
        earlier, heart, self._next = self._next, *np.split(heart, 2, axis=1)
        heart += self._fade * (earlier - heart)
        around = data[:, grid.hop - max(grid.flat, self._stride) : grid.hop]
        return heart * moving(around, around.shape[1])
