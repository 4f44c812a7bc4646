"""Follow a known heart: find each beat while it is still coming in, and fit it to every row."""

from dataclasses import dataclass

import numpy as np

from ...types import Floats, Ints
from .grid import Grid
from .kind import Kind
from .rhythm import Rhythm
from .ring import ALL, Ring, Rows, moving
from .view import View

_WATCHED = 6  # rows that are matched at every step; the others only to choose these
_CHOOSE_S = 0.4  # a burst in the watched rows is noticed within this time
_DECIDE_S = 0.25  # from its start, how long a beat waits for a better; within the shortest interval
_PEAK_LAGS = 3  # on each side of the best, which are the same beat
_LEAST_CHANCE = 0.3
_LIKELY = 0.9
_SURE = 8.0  # log likelihood ratio that muscle alone seldom gives


@dataclass(frozen=True, eq=False)
class Beat:
    """A beat, in samples of the stream.

    Attributes
    ----------
    cycle : ndarray, shape (n_rows, length)
        As fitted, and scaled by the chance that it is there.
    teaches : bool
        Whether it may be learned from.
    sure : bool
        Whether it plainly is one of its kind, whatever the rhythm says.
    """

    time: float
    begin: int
    kind: Kind
    cycle: Floats
    teaches: bool
    sure: bool


class Tracker:
    """Takes a step every ``n_lags`` lags, of ``lag`` samples each."""

    def __init__(self, n_rows: int, grid: Grid, lag: int, n_lags: int) -> None:
        self._grid, self._lag, self._n_lags, self._n_rows = grid, lag, n_lags, n_rows
        self.view = View(grid, lag)
        shortest, longest = (rr * grid.clock.step / lag for rr in grid.clock.rr)
        self.rhythm = Rhythm((shortest, longest))
        self._decide = int(min(grid.count(_DECIDE_S) / lag, 0.85 * shortest))
        self._watched: Ints = np.arange(n_rows)
        self._chosen = 0
        self._accepted: list[Beat] = []
        self._coming: list[Beat] = []

    @property
    def beats(self) -> list[Beat]:
        """The last few, and the one that is coming in."""
        return self._accepted + self._coming

    def render(self, start: int, stop: int, beats: list[Beat], rows: Rows = ALL) -> Floats:
        """Give fitted beats over ``[start, stop)``, each fading in over the last."""
        grid, half = self._grid, self._grid.hop // 2
        out = np.zeros((self._n_rows if isinstance(rows, slice) else rows.size, stop - start))
        for beat, following in zip(beats, [*beats[1:], None], strict=False):
            zero = round(beat.time) - grid.centre
            first, last = max(start, beat.begin - half), min(stop, zero + grid.length)
            if first >= last or (following and following.begin + half <= start):
                continue
            part = out[:, first - start : last - start]
            cycle = beat.cycle[rows, first - zero : last - zero]
            if first >= beat.begin + half:
                part[:] = cycle
            else:
                share = np.minimum((np.arange(first, last) - beat.begin) / grid.hop + 0.5, 1)
                part += share * (cycle - part)
        return out

    def step(self, ring: Ring, kinds: list[Kind]) -> Beat | None:
        """Look at the newest samples. Give the beat that has just been accepted, if any."""
        rows: Rows = self._watched
        if self._n_rows <= _WATCHED or ring.now >= self._chosen + self._grid.count(_CHOOSE_S):
            rows, self._chosen = ALL, ring.now
        evidence, clarity = self._match(ring, ring.now, kinds, rows)
        if rows is ALL:
            self._watched = np.argsort(clarity.max(axis=0))[-_WATCHED:]
        chances = self.rhythm.step(evidence.max(axis=0), self._n_lags)
        earlier, self._coming = self._coming, []
        newest = ring.now - int(self.view.ages[0])
        since = (newest - self._accepted[-1].time) / self._lag if self._accepted else np.inf
        n_open = int(min(self._decide + _PEAK_LAGS, since - self._decide))
        if n_open < 1:
            return None
        age = int(chances[:n_open].argmax())
        chance = float(chances[max(age - _PEAK_LAGS, 0) : age + _PEAK_LAGS + 1].sum())
        if chance < _LEAST_CHANCE:
            return None
        time, ripe = newest - age * self._lag, age + self._n_lags > self._decide
        whole = age >= self.view.middle + self._n_lags  # it was all there at the last step
        if earlier and whole and not ripe and abs(earlier[0].time - time) < self._lag:
            self._coming = earlier
            return None
        beat = self._fit(ring, time, chance, kinds)
        if not ripe:
            self._coming = [beat]
            return None
        if self._accepted and chance > _LIKELY:
            self.rhythm.observe([since - age])
        self._accepted = [*self._accepted[-2:], beat]
        return beat

    def _match(self, ring: Ring, stop: int, kinds: list[Kind], rows: Rows) -> tuple[Floats, Floats]:
        """Give each kind's evidence at each age, and its clarity in each row."""
        start = stop - self.view.size
        data = ring.read(start, stop, rows)
        alive = moving(data, self._grid.flat).all(axis=1)
        # A beat that has passed every age must not be taken for the start of another.
        past = stop - self.view.ages[-1] - _PEAK_LAGS * self._lag
        beats = self._accepted + [beat for beat in self._coming if beat.time < past]
        spectra = self.view.spectra(data - self.render(start, stop, beats, rows))
        found = [self.view.match(spectra, k.bank, rows, alive & k.holds_ecg[rows]) for k in kinds]
        evidence, clarity = (np.array(part) for part in zip(*found, strict=True))
        if len(kinds) > 1:  # a rare kind needs more evidence
            counts = np.array([kind.count + 1 for kind in kinds])
            evidence += np.log(counts / counts.sum())[:, None]
        return evidence, clarity

    def _fit(self, ring: Ring, near: int, chance: float, kinds: list[Kind]) -> Beat:
        view = self.view
        stop = min(ring.now, near + view.ages[view.middle])
        evidence, clarity = self._match(ring, stop, kinds, ALL)
        index = (stop - near - view.ages[0]) // self._lag
        low = max(index - 2, 0)
        around = evidence[:, low : index + 3]
        best, offset = np.unravel_index(around.argmax(), around.shape)
        age, kind = float(low + offset), kinds[best]
        if 0 < age < view.ages.size - 1:
            before, top, after = evidence[best, low + offset - 1 : low + offset + 2]
            if top > max(before, after):
                age += (after - before) / (2 * (2 * top - before - after))
        age = age * self._lag + int(view.ages[0])
        cycle, usual = view.fit(
            ring.read(stop - view.size, stop), age, chance, kind.shapes, kind.bank
        )
        plain = bool(usual[clarity[best].argmax()])
        teaches = plain and chance > _LIKELY
        since = stop - age - self._accepted[-1].time if self._accepted else np.inf
        time = stop - round(age) + (round(age) - age)
        begin = round(time) - self._grid.lead(since)
        return Beat(time, begin, kind, cycle, teaches, plain and around.max() > _SURE)
