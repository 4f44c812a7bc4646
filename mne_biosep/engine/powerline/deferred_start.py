"""A stream that hands data through until it has seen mains, and then starts a canceller."""

from collections.abc import Callable

import numpy as np

from ..dsp.stages import Delay
from ..live_status import NO_MAINS, Problems, problems_of
from ..method import LiveFilter, LiveSetup
from ..recording import Channel
from ..types import Floats, Ints, Mask
from .demodulation import Frames, hop_for
from .harmonics import plain_orders
from .line_frequency import candidate_grids, require_representable
from .line_search import FIRST_ORDERS, OFFSETS, PRESENT, line_log_ratio
from .line_spectrum import channel_lines, foreign_orders

#: Makes a canceller from the set-up, the nominal frequency, and the share by which that is off.
Starter = Callable[[LiveSetup, float, float], LiveFilter]

_NEWEST_S, _KEPT_S = 0.5, 4.0
# Within the newest part, so many channels are looked at, one channel and one grid at a time.
_MOST_LOOKS = 4
# The canceller rehearses in ticks, on this many times their length, so that no push takes long.
_TICK_S, _CATCH_UP = 0.01, 5


class DeferredStart:
    """Looks for mains. The canceller then rehearses on the data that showed it, and takes over."""

    def __init__(self, setup: LiveSetup, start: Starter) -> None:
        self._setup, self._start = setup, start
        self._grids = (setup.line_freq,) if setup.line_freq else candidate_grids(setup.sfreq)
        require_representable(self._grids[0], setup.sfreq)
        self.delay_samples = max(start(setup, grid, 0.0).delay_samples for grid in self._grids)
        self._late = self._after = Delay(self.delay_samples)
        self._canceller: LiveFilter | None = None
        self._newest, self._tick = round(_NEWEST_S * setup.sfreq), round(_TICK_S * setup.sfreq)
        self._stride = self._newest // (min(setup.n_channels, _MOST_LOOKS) * len(self._grids))
        self._past = np.zeros((setup.n_channels, round(_KEPT_S * setup.sfreq)))
        self._valid = np.zeros(self._past.shape, bool)
        # Samples that have come in, that the canceller has seen, and at which work is next due.
        self._count, self._rehearsed, self._due = 0, 0, self._newest

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Give the next samples, cleaned once the mains is known."""
        parts, done = [], 0
        while self._past.size and done < chunk.shape[1]:
            size = min(chunk.shape[1] - done, self._due - self._count)
            at, new = self._places(self._count, self._count + size), slice(done, done + size)
            self._past[:, at], self._valid[:, at] = chunk[:, new], valid[:, new]
            parts.append(self._late.push(chunk[:, new]))
            done, self._count = done + size, self._count + size
            if self._count == self._due:
                if self._canceller:
                    self._rehearse(self._canceller)
                else:
                    self._look()
                self._due += self._tick if self._canceller else self._stride
        if self._canceller is not None and done < chunk.shape[1]:
            rest = chunk[:, done:].copy(), valid[:, done:].copy()
            parts.append(self._late.push(self._canceller.push(*rest, None)))
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        return {NO_MAINS: True} if self._past.size else problems_of(self._canceller)

    def _places(self, start: int, stop: int) -> Ints:
        return np.arange(start, stop) % self._past.shape[1]

    def _look(self) -> None:
        (n_channels, size), sfreq = self._past.shape, self._setup.sfreq
        row, turn = divmod((self._count - self._newest) // self._stride, len(self._grids))
        at = self._places(max(self._count - size, 0), self._count)
        past, good = self._past[row % n_channels, at], self._valid[row % n_channels, at]
        if good.any() and not good.all():  # a held value would mix the mains with a pulse train
            past = np.interp(np.arange(past.size), np.flatnonzero(good), past[good])
        # The newest part shows mains that has just begun, and all that is kept shows weak mains.
        for excerpt in Channel.of(past[-self._newest :]), Channel.of(past):
            if _search(excerpt, sfreq, self._grids[turn]) is None:
                continue
            found = [(*hit, grid) for grid in self._grids if (hit := _search(excerpt, sfreq, grid))]
            _, offset, grid = max(found)
            self._canceller = self._start(self._setup, grid, offset)
            self._after = Delay(self.delay_samples - self._canceller.delay_samples)
            self._rehearsed = self._count - min(excerpt.data.size, size - self._tick)
            return

    def _rehearse(self, canceller: LiveFilter) -> None:
        stop = min(self._rehearsed + _CATCH_UP * self._tick, self._count)
        at, self._rehearsed = self._places(self._rehearsed, stop), stop
        self._after.push(canceller.push(self._past.take(at, 1), self._valid.take(at, 1), None))
        if stop == self._count:
            self._late = self._after
            self._past, self._valid = np.empty((0, 0)), np.empty((0, 0), bool)


def _search(channel: Channel, sfreq: float, grid: float) -> tuple[float, float] | None:
    """Give the height of a grid's strongest line and its offset, unless it is a stimulator's."""
    log_ratio = line_log_ratio(channel, sfreq, grid)
    if log_ratio.max() <= PRESENT:
        return None
    cycles = grid * (1 + OFFSETS[log_ratio.argmax()]) / sfreq
    foreign = foreign_orders(channel_lines(channel, sfreq), cycles)
    orders = [k for k in plain_orders(cycles).tolist() if k in FIRST_ORDERS and k not in foreign]
    if foreign & {*FIRST_ORDERS}:
        log_ratio = line_log_ratio(channel, sfreq, grid, orders)
    if log_ratio.max() <= PRESENT:
        return None
    frames = Frames.within(channel.pieces, hop_for(grid, sfreq))
    heights = np.median(abs(frames.measure(channel.data, cycles * np.array(orders))), axis=1)
    return float(heights.max()), float(OFFSETS[log_ratio.argmax()])
