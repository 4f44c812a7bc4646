"""Find a heart in a stream, learn it and follow its beats: what runs when."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...method import LiveSetup
from ...types import Floats
from .grid import Grid
from .kind import Kind
from .ring import Ring
from .search import search
from .shape import LEAST_BEATS
from .tracker import Beat, Tracker

# Times are those of a human heart, and scaled by the clock's pace.
_LAG_S = 0.004  # between the times at which a beat is tried
_STRIDE_S = 0.032  # the longest step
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


class Follower:
    """Takes ``stride`` samples at a time, at most ``longest``. A reference is the last row."""

    def __init__(
        self, setup: LiveSetup, grid: Grid, longest: float = np.inf, known: Sequence[MeanBeat] = ()
    ) -> None:
        self._grid, lag = grid, grid.count(_LAG_S)
        n_lags = max(int(min(longest, grid.count(_STRIDE_S)) // lag), 1)
        self.stride = lag * n_lags
        self._n_channels, n_rows = setup.n_channels, setup.n_channels + setup.has_reference
        self.ring = Ring(n_rows, grid.count(_SPAN_S[1]))
        self.tracker = Tracker(n_rows, grid, lag, n_lags)
        self._kinds: list[Kind] = []
        self._unstored: Beat | None = None
        self._sure = deque([-np.inf] * 96, 96)  # times; more than the ring can hold
        self._searched = grid.count(_FIRST_SEARCH_S) - grid.count(_SEARCH_S[0])
        self._n_searches, self._surprised, self._credit = 0, False, 0.0
        self._proof = _PROOF * any(known)
        if any(known):
            self._kinds = [Kind(n_rows, grid, self.tracker.view, 0)]
            for row, beat in enumerate(known):
                if beat:
                    self._kinds[0].start_from(row, *beat)

    def step(self, rows: Floats) -> list[Kind]:
        """Take the next samples. Give the kinds of beat, or none until the heart is proved."""
        self.ring.append(rows)
        grid, now = self._grid, self.ring.now
        lost = now - self._sure[-1] > grid.count(_LOST_S)
        if (lost or self._surprised) and now - self._searched >= grid.count(_SEARCH_S[not lost]):
            self._search(grid.count(_SPAN_S[not lost]))
        self._kinds = [kind for kind in self._kinds if now - kind.seen < grid.count(_FORGET_S)]
        self._learn()
        kinds = [kind for kind in self._kinds if kind.holds_ecg.any()]
        if kinds:
            self._remember(self.tracker.step(self.ring, kinds))
        elif not self._kinds:
            self._proof = 0
        return kinds if self._proof >= _PROOF else []

    def _search(self, span: int) -> None:
        """Start a kind for each class of beats that the tracker does not know."""
        grid, ring = self._grid, self.ring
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
            kind = Kind(ring.n_rows, grid, self.tracker.view, ring.now)
            for i in members:
                kind.store(ring, times[i], begins[i], begins[i + 1])
            kind.seeds = times[members]
            others = sorted(self._kinds, key=lambda one: one.seen)
            self._kinds = [*others[1 - _MAX_KINDS :], kind]
            self.tracker.rhythm.observe((intervals[1:] / grid.count(_LAG_S)).tolist())

    def _learn(self) -> None:
        """Learn the rows that are furthest behind their beats, as many as the time allows."""
        self._credit = min(self._credit, 0) + self.stride / self._grid.rate
        while self._kinds and self._credit > 0:
            kind = max(self._kinds, key=lambda one: one.need()[0])
            share, row = kind.need()
            if share <= 0:
                return
            kind.learn(row)
            self._credit -= 1 / _ROWS_PER_S[bool(share < 1)]

    def _remember(self, beat: Beat | None) -> None:
        """Store the last beat, once the next one or the time says where it ends."""
        last, now = self._unstored, self.ring.now
        if last and (beat or now > last.time + self._grid.length):
            if last.teaches and now < last.time + 2 * self._grid.length:
                end = beat.begin if beat else now
                last.kind.store(self.ring, last.time, last.begin, end)
            self._unstored = None
        if beat:
            self._unstored = beat
            if self._proof < _PROOF:
                self._proof = self._proof + 1 if beat.sure else max(self._proof - 0.5, 0)
            if beat.sure:
                usual = self.tracker.rhythm.usual * self._grid.count(_LAG_S)
                self._surprised |= beat.time - self._sure[-1] > _OUT_OF_RHYTHM * usual
                self._sure.append(beat.time)
                beat.kind.seen = now
