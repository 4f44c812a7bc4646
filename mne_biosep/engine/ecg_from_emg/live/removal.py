"""The live filter: what runs when."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...beats.evidence import Clock
from ...dsp.stages import Delay
from ...method import LiveSetup
from ...types import Floats, Mask
from .grid import BEFORE, N_PLACES, Grid
from .kind import Kind
from .residual import Splitter
from .ring import Ring, moving
from .search import search
from .shape import LEAST_BEATS
from .tracker import Beat, Tracker

# Times are those of a human heart, and scaled by the clock's pace.
_DELAY_S = 0.3  # a beat is then known when its P wave goes out
_LEAST_DELAY_S = 0.02  # with less, a QRS is out before it can be told from muscle
_LAG_S = 0.004  # between the times at which a beat is tried
_STRIDE_S, _STRIDE_SHARE = 0.032, 0.25  # the longest step, and the most of the delay that it takes
_SPAN_S = (10.0, 24.0)  # searched while the heart is lost, and for a rarer kind of beat
_FIRST_SEARCH_S = 4.0
_LOST_S = 3.0  # without a sure beat, the heart is looked for again
_SEARCH_S = (1.0, 5.0)  # between searches while it is lost, and after a beat out of rhythm
_OUT_OF_RHYTHM = 1.5  # usual intervals between two sure beats: another kind may have come between
_SAME_BEAT_S = 0.08
_KNOWN_SHARE = 0.4  # of a class's beats, which the tracker must have been sure of
# Nothing is removed until beats that the search did not see have proved the heart. Each sure one
# counts 1, and each other takes off a half.
_PROOF = 2.0
_MAX_KINDS = 3
_FORGET_S = 30.0  # after which a kind that was not seen is dropped
_ROWS_PER_S = (60.0, 12.0)  # rows learned for the first time, and again; bounds the cost

#: A row's mean beat and the index of its QRS, or None for a row without ECG.
MeanBeat = tuple[Floats, int] | None


class LiveECGRemoval:
    """A :class:`LiveFilter`. Until it knows a heart, and in rows without one, it only delays."""

    def __init__(self, setup: LiveSetup, clock: Clock, known: Sequence[MeanBeat] = ()) -> None:
        self._grid = grid = Grid(clock)
        delay = grid.count(_DELAY_S)
        if setup.max_delay_s is not None:
            delay = min(delay, int(setup.max_delay_s * setup.sfreq + 1e-9))
        self.delay_samples = delay = max(delay, grid.count(_LEAST_DELAY_S))
        lag = grid.count(_LAG_S)
        n_lags = max(int(min(_STRIDE_SHARE * delay, grid.count(_STRIDE_S)) // lag), 1)
        self._stride = lag * n_lags
        self._n_channels, n_rows = setup.n_channels, setup.n_channels + setup.has_reference
        self._ring = Ring(n_rows, grid.count(_SPAN_S[1]))
        self._tracker = Tracker(n_rows, grid, lag, n_lags)
        self._splitter = Splitter(grid, self._stride, delay + 1 - self._stride)
        self._fade = 1 - (np.arange(self._stride) + 0.5) / self._stride
        self._next = np.zeros((n_rows, self._stride))
        self._late = Delay(delay)
        self._due = np.zeros((setup.n_channels, self._stride - 1))
        self._kinds: list[Kind] = []
        self._unstored: Beat | None = None
        self._sure = deque([-np.inf] * 96, 96)  # times; more than the ring can hold
        self._searched = grid.count(_FIRST_SEARCH_S) - grid.count(_SEARCH_S[0])
        self._n_searches, self._surprised, self._credit = 0, False, 0.0
        self._proof = _PROOF * any(known)
        if any(known):
            self._kinds = [Kind(n_rows, grid, self._tracker.view, 0)]
            for row, beat in enumerate(known):
                if beat:
                    self._kinds[0].start_from(row, *beat)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """See :class:`LiveFilter`. Gaps are known by being flat, in the reference too."""
        rows = chunk if reference is None else np.vstack([chunk, reference])
        parts, start = [self._due], 0
        while start < rows.shape[1]:
            stop = start + self._stride - self._ring.now % self._stride
            self._ring.append(rows[:, start:stop])
            if self._ring.now % self._stride == 0:
                parts.append(self._step()[: self._n_channels])
            start = stop
        heart = np.hstack(parts)
        self._due = heart[:, chunk.shape[1] :].copy()
        return self._late.push(chunk) - heart[:, : chunk.shape[1]]

    def _step(self) -> Floats:
        """Give the heart's part of the next ``stride`` samples that go out."""
        grid, now = self._grid, self._ring.now
        lost = now - self._sure[-1] > grid.count(_LOST_S)
        if (lost or self._surprised) and now - self._searched >= grid.count(_SEARCH_S[not lost]):
            self._search(grid.count(_SPAN_S[not lost]))
        self._kinds = [kind for kind in self._kinds if now - kind.seen < grid.count(_FORGET_S)]
        self._learn()
        kinds = [kind for kind in self._kinds if kind.holds_ecg.any()]
        if kinds:
            self._remember(self._tracker.step(self._ring, kinds))
        elif not self._kinds:
            self._proof = 0
        if kinds and self._proof >= _PROOF:
            return self._heart(kinds)
        self._next[:] = 0
        return np.zeros((self._n_channels, self._stride))

    def _search(self, span: int) -> None:
        """Start a kind for each class of beats that the tracker does not know."""
        grid, ring = self._grid, self._ring
        times, classes = search(ring, grid, span, self._n_channels, self._n_searches)
        self._searched, self._n_searches, self._surprised = ring.now, self._n_searches + 1, False
        if not times.size:
            return
        intervals = np.diff(times, prepend=-np.inf)
        begins = [round(t) - grid.lead(one) for t, one in zip(times, intervals, strict=True)]
        self._kinds = [one for one in self._kinds if one.holds_ecg.any() or one.need()[0] > 0]
        sure = np.concatenate([self._sure, *(kind.seeds for kind in self._kinds)])
        known = abs(times[:, None] - sure).min(axis=1) < grid.count(_SAME_BEAT_S)
        whole = times - grid.centre >= max(ring.now - ring.size, 0)
        whole[-1] = False
        for label in range(classes.max() + 1):
            members = np.flatnonzero((classes == label) & whole)
            if members.size < LEAST_BEATS or known[members].mean() >= _KNOWN_SHARE:
                continue
            kind = Kind(ring.n_rows, grid, self._tracker.view, ring.now)
            for i in members:
                kind.store(ring, times[i], begins[i], begins[i + 1])
            kind.seeds = times[members]
            others = sorted(self._kinds, key=lambda one: one.seen)
            self._kinds = [*others[1 - _MAX_KINDS :], kind]
            self._tracker.rhythm.observe((intervals[1:] / grid.count(_LAG_S)).tolist())

    def _learn(self) -> None:
        """Learn the rows that are furthest behind their beats, as many as the time allows."""
        self._credit = min(self._credit, 0) + self._stride / self._grid.rate
        while self._kinds and self._credit > 0:
            kind = max(self._kinds, key=lambda one: one.need()[0])
            share, row = kind.need()
            if share <= 0:
                return
            kind.learn(row)
            self._credit -= 1 / _ROWS_PER_S[bool(share < 1)]

    def _remember(self, beat: Beat | None) -> None:
        """Store the last beat, once the next one or the time says where it ends."""
        last, now = self._unstored, self._ring.now
        if last and (beat or now > last.time + self._grid.length):
            if last.teaches and now < last.time + 2 * self._grid.length:
                end = beat.begin if beat else now
                last.kind.store(self._ring, last.time, last.begin, end)
            self._unstored = None
        if beat:
            self._unstored = beat
            if self._proof < _PROOF:
                self._proof = self._proof + 1 if beat.sure else max(self._proof - 0.5, 0)
            if beat.sure:
                usual = self._tracker.rhythm.usual * self._grid.count(_LAG_S)
                self._surprised |= beat.time - self._sure[-1] > _OUT_OF_RHYTHM * usual
                self._sure.append(beat.time)
                beat.kind.seen = now

    def _heart(self, kinds: list[Kind]) -> Floats:
        grid, splitter, beats = self._grid, self._splitter, self._tracker.beats
        start = self._ring.now - self.delay_samples - 1 - splitter.due.start
        data = self._ring.read(start, start + splitter.size)
        fitted = self._tracker.render(start, start + splitter.size, beats)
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
