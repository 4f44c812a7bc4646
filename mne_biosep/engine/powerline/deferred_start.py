"""A stream that hands data through until it has seen mains, and then starts a canceller."""

from collections.abc import Callable

import numpy as np

from ..dsp.stages import Delay
from ..live_status import NO_MAINS, Problems, problems_of
from ..method import LiveFilter, LiveSetup
from ..recording import Channel
from ..types import Floats, Mask
from .line_frequency import candidate_grids, require_representable
from .line_search import OFFSETS, PRESENT, line_evidence

#: Makes a canceller from the set-up, the nominal frequency, and the share by which that is off.
Starter = Callable[[LiveSetup, float, float], LiveFilter]

_LOOK_EVERY_S = 0.5
_LOOKS_KEPT = 8
# Channels take turns, so that a look costs the same however many there are.
_CHANNELS_PER_LOOK = 8


class Waiting:
    """Looks for mains twice a second. The canceller then rehearses on the last four seconds."""

    def __init__(self, setup: LiveSetup, start: Starter) -> None:
        self._setup, self._start = setup, start
        self._grids = (setup.line_freq,) if setup.line_freq else candidate_grids(setup.sfreq)
        require_representable(self._grids[0], setup.sfreq)
        self.delay_samples = max(start(setup, grid, 0.0).delay_samples for grid in self._grids)
        self._late = Delay(self.delay_samples)
        self._canceller: LiveFilter | None = None
        self._stride = round(_LOOK_EVERY_S * setup.sfreq)
        self._past = np.zeros((setup.n_channels, _LOOKS_KEPT * self._stride))
        self._valid = np.zeros(self._past.shape, bool)
        self._count = 0

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Give the next samples, cleaned once the mains is known."""
        parts, done = [], 0
        while self._canceller is None and done < chunk.shape[1]:
            size = min(chunk.shape[1] - done, self._stride - self._count % self._stride)
            at, new = self._count % self._past.shape[1], slice(done, done + size)
            self._past[:, at : at + size], self._valid[:, at : at + size] = (
                chunk[:, new],
                valid[:, new],
            )
            parts.append(self._late.push(chunk[:, new]))
            done, self._count = done + size, self._count + size
            if self._count % self._stride == 0:
                self._look()
        if self._canceller is not None and done < chunk.shape[1]:
            rest = chunk[:, done:].copy(), valid[:, done:].copy()
            parts.append(self._late.push(self._canceller.push(*rest, None)))
        return np.hstack(parts)

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        return {NO_MAINS: self._canceller is None} | problems_of(self._canceller)

    def _look(self) -> None:
        n_channels, size = self._past.shape
        order = np.arange(max(self._count - size, 0), self._count) % size
        first = (self._count // self._stride - 1) * _CHANNELS_PER_LOOK
        rows = (first + np.arange(min(n_channels, _CHANNELS_PER_LOOK))) % n_channels
        past = np.where(self._valid[rows][:, order], self._past[rows][:, order], np.nan)
        # All that is kept shows weak mains, and the newest part shows mains that has just begun.
        evidence = np.maximum(self._evidence(past), self._evidence(past[:, -self._stride :]))
        if evidence.max() <= PRESENT:
            return
        totals = evidence.sum(axis=1)
        grid, offset = np.unravel_index(totals.argmax(), totals.shape)
        self._canceller = self._start(self._setup, self._grids[grid], float(OFFSETS[offset]))
        self._late = Delay(self.delay_samples - self._canceller.delay_samples)
        seen = self._past.take(order, axis=1), self._valid.take(order, axis=1)
        self._late.push(self._canceller.push(*seen, None))
        self._past, self._valid = np.empty((0, 0)), np.empty((0, 0), bool)

    def _evidence(self, data: Floats) -> Floats:
        """Give shape (n_grids, n_channels, n_offsets)."""
        channels, sfreq = [Channel.of(row) for row in data], self._setup.sfreq
        return np.array([[line_evidence(c, sfreq, grid) for c in channels] for grid in self._grids])
