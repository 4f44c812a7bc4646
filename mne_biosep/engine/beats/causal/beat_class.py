"""One class of beats: its last members, and the template that they give in every row."""

import numpy as np
from scipy import ndimage

from ...types import Floats
from .matched_filter import MatchedFilter
from .ring_buffer import RingBuffer, moving
from .stft import AFTER, BEFORE, N_PLACES, BeatSTFT, lagrange
from .template import LEAST_BEATS, Template, TemplateFit, blank, guess

N_BEATS = 40  # the mean's error is then small, and a new posture is followed within a minute
_TO_REPLACE_GUESS = 5  # beats
_CONTRAST = 30.0  # of a lead's QRS to the waves between: the peaks of fibrillation have less
_BEATS_PER_TURN = 32  # times the rounds that are done on them


class BeatClass:
    """The usual beat, or an ectopic one.

    Attributes
    ----------
    holds_ecg : ndarray of bool, shape (n_rows,)
        The rows in which it shows.
    templates : Template
        Those of all rows.
    bank : FilterBank
        The same, as the newest samples would show them.
    seeds : ndarray
        The times of the beats that it was started from.
    seen : int
        The last sample count at which it was surely there.
    """

    def __init__(
        self, n_rows: int, stft: BeatSTFT, matcher: MatchedFilter, now: int, is_ecg: bool
    ) -> None:
        self._stft, self._matcher, self._is_ecg = stft, matcher, is_ecg
        self._spectra = np.zeros((N_BEATS, n_rows, N_PLACES, stft.freqs.size), np.complex64)
        self._trust = np.zeros((n_rows, N_BEATS, N_PLACES), np.float32)
        self._known = np.zeros((n_rows, N_PLACES, stft.freqs.size), np.complex64)
        self._learned_from = np.zeros(n_rows, np.int64)
        self.count, self.seen, self.seeds = 0, now, np.empty(0)
        self.holds_ecg = np.zeros(n_rows, bool)
        self.templates, self.bank = blank(stft, n_rows), matcher.blank(n_rows)
        self._learning: tuple[int, TemplateFit] | None = None
        self._latest_end = stft.centre + (AFTER - 1) * stft.hop + stft.hop // 2

    def start_from(self, row: int, beat: Floats, centre: int) -> None:
        """Take a row's mean beat from an offline run: at the full rate, its QRS at ``centre``."""
        stft, size = self._stft, self._stft.length * self._stft.step
        first = size + centre - stft.centre * stft.step - stft.step // 2
        cycle = np.pad(beat, size, "edge")[first : first + size].reshape(1, -1, stft.step)
        begin = stft.centre - stft.onset(np.inf)
        self._known[row] = stft.analyse(stft.isolate(cycle.mean(2), begin, self._latest_end))[0]
        self._adopt(row, guess(self._known[row], stft))
        self._learned_from[row] = _TO_REPLACE_GUESS - 1

    def store(self, ring: RingBuffer, time: float, begin: int, end: int) -> None:
        """Keep the beat at ``time``, whose own time is ``[begin, end)``."""
        stft, start = self._stft, round(time) - self._stft.centre
        begin, end = begin - start, min(end - start, self._latest_end)
        cycles = ring.read(start, start + stft.length)
        rows = moving(cycles[:, begin:end], stft.flat).all(axis=1)
        cycles = ndimage.correlate1d(cycles[rows], lagrange(time - round(time), 2))
        middles, slot = stft.hop * np.arange(1, N_PLACES + 1), self.count % N_BEATS
        self._trust[:, slot] = np.outer(rows, (middles >= begin) & (middles <= end))
        self._spectra[slot, rows] = stft.analyse(stft.isolate(cycles, begin, end))
        self.count += 1

    def backlog(self) -> tuple[float, int]:
        """Give the largest share of its beats that a row has not been learned from, and the row.

        The last row goes first, since that is where a lead is.
        """
        row = self._learned_from.size - 1 - int(self._learned_from[::-1].argmin())
        behind = self.count - int(self._learned_from[row]) if self.count >= LEAST_BEATS else 0
        return behind / max(min(self.count, N_BEATS), 1), row

    @property
    def is_learning(self) -> bool:
        """Whether a row is half learned."""
        return self._learning is not None

    def learn(self) -> None:
        """Take the row that is furthest behind one turn further."""
        if self._learning is None:
            row = self.backlog()[1]
            fit = TemplateFit(self._spectra[:, row], self._trust[row], self._known[row], self._stft)
            self._learned_from[row] = self.count
            if self.holds_ecg[row] and fit.n_beats < _TO_REPLACE_GUESS <= self.count < N_BEATS:
                return  # a guess stays until more beats can better it
            self._learning = row, fit
        row, fit = self._learning
        for _ in range(max(_BEATS_PER_TURN // max(fit.n_beats, 1), 1)):
            if fit.advance():
                self._learning = None
                self._adopt(row, fit.template)
                return

    def _adopt(self, row: int, template: Template | None) -> None:
        if template and self._is_ecg:
            qrs, between = template.power[BEFORE, 1:], template.floor[1:]
            template = template if qrs @ qrs > _CONTRAST * (qrs @ between) else None
        self.holds_ecg[row] = template is not None
        template = template or Template(*(table[0] for table in blank(self._stft, 1)))
        values = [*template, *self._matcher.prepare(template)]
        for table, value in zip([*self.templates, *self.bank], values, strict=True):
            table[row] = value
