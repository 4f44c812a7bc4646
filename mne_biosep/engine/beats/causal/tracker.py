"""Follow a known heart: find each beat while it is still coming in, and fit it to every row."""

from dataclasses import dataclass
from math import log

import numpy as np

from ...jit import kernel
from ...types import Floats, Ints
from .beat_class import BeatClass
from .forward_backward import RenewalSmoother
from .matched_filter import MatchedFilter
from .ring_buffer import RingBuffer
from .stft import BeatSTFT

MAX_CLASSES = 3
_POOLED = 4  # rows that are matched: more would add little but their shared noise
_CHOOSE_S = 0.15  # a burst in these rows is noticed within this time
_CLEAR = 100.0  # energy of a QRS over the noise, from which a lead needs no help
_ONSET_S = 0.05  # a QRS begins up to this long before its centre
_P_WAVE_S = 0.23  # with less delay, a P wave has to be known before its QRS has come
_T_SHARE = 0.7  # of the usual interval, from one QRS's onset: its T wave is in the window
_DECIDE_S = 0.25  # from its start, how long a beat waits for a better; within the shortest interval
_PEAK_LAGS = 3  # on each side of the best, which are the same beat
_NEAR = 2  # lags by which the best match may lie beside the likeliest
_NEGLIGIBLE = 0.005  # probability of a beat at one lag
_LEAST_CHANCE = 0.3
_LIKELY = 0.9
_SURE = 8.0  # log likelihood ratio that muscle alone seldom gives


@dataclass(eq=False)
class Beat:
    """A beat, in samples of the low rate.

    Attributes
    ----------
    time, begin : float, int
        The centre of its QRS, and where it takes over from the last beat.
    cycles : ndarray, shape (n_rows, length)
        As fitted.
    chance : float
        The probability that it is there.
    typical, sure : bool
        Whether it is like its template, and whether plainly so, whatever the rhythm says.
    """

    time: float
    begin: int
    beat_class: BeatClass
    cycles: Floats
    chance: float
    typical: bool
    sure: bool

    @property
    def teaches(self) -> bool:
        """Whether it may be learned from."""
        return self.typical and self.chance > _LIKELY


class Tracker:
    """Takes a step every ``n_lags`` lags of ``lag`` samples, for an output ``delay`` late.

    Attributes
    ----------
    matched : ndarray of int
        The rows in which beats are looked for, the clearest last.
    lead : bool | None
        Whether the last row is an ECG lead that shows a heart. None if it is no lead.
    by_lead : bool
        Whether the lead alone says when the beats are.
    cautious : bool
        Whether an odd wave is taken for something else than a beat.
    """

    def __init__(self, n_rows: int, stft: BeatSTFT, lag: int, n_lags: int, delay: int) -> None:
        self._stft, self.lag, self._n_lags, self.rows = stft, lag, n_lags, np.arange(n_rows)
        onset = round(stft.count(_ONSET_S) / lag)
        n_ahead = max((stft.count(_P_WAVE_S) - delay) // lag, onset)
        self.matcher = MatchedFilter(stft, lag, n_ahead, n_lags)
        lags_per_minute = 60 * stft.clock.sfreq / stft.step / lag
        longest, shortest = (lags_per_minute / bpm for bpm in stft.clock.heart_rate_bpm)
        self.rhythm = RenewalSmoother((shortest, longest))
        self._decide = int(min(stft.count(_DECIDE_S) / lag, 0.85 * shortest))
        self._first = n_ahead - onset  # the lag at which a QRS begins to show
        # Until its QRS is about to go out, the mean beat will do.
        latest = min(self.matcher.middle, self._first + self._decide - n_lags)
        self._due = min(n_ahead + (delay - 3 * stft.hop) // lag, latest)
        n_open = max(self._first + self._decide + 2 * _PEAK_LAGS, self.matcher.ages.size)
        self._scores = np.zeros((MAX_CLASSES, 2, n_open))
        # The probability of a beat that is not among the fitted, from the newest lag back.
        self._unfitted, self._newest = np.zeros(n_open + stft.length // lag), 0
        self.matched: Ints = self.rows[-_POOLED:]
        self.lead: bool | None = None
        self.by_lead, self.cautious, self._chosen = False, True, -np.inf
        self._accepted: list[Beat] = []
        self._coming: list[Beat] = []

    @property
    def beats(self) -> list[Beat]:
        """The last few, and the one that is coming in."""
        return self._accepted + self._coming

    def subtract(self, data: Floats, start: int, beats: list[Beat], rows: Ints) -> None:
        """Take fitted beats from ``data``, which holds ``rows`` from ``start`` on."""
        for beat in beats:
            zero = round(beat.time) - self._stft.centre - start
            if zero + self._stft.length > 0:
                _subtract(data, beat.cycles, rows, zero, beat.chance)

    def subtract_unfitted(self, data: Floats, start: int, waveforms: Floats) -> None:
        """Take the mean beat from all rows wherever one may be, times its probability."""
        zero = self._newest - self._stft.centre - start
        _subtract_each(data, waveforms, self.rows, zero, self.lag, self._unfitted)

    def step(self, ring: RingBuffer, classes: list[BeatClass]) -> Beat | None:
        """Look at the newest samples. Give the beat that has just been accepted, if any."""
        n_lags, newest = self._n_lags, ring.now - int(self.matcher.ages[0])
        for history in (self._scores, self._unfitted):
            history[..., n_lags:] = history[..., :-n_lags]
            if newest != self._newest + n_lags * self.lag:
                history[:] = 0
        self._newest = newest
        since = (newest - self._accepted[-1].time) / self.lag if self._accepted else np.inf
        self._match(ring, classes, since - self._first > _T_SHARE * self.rhythm.usual)
        chances = self.rhythm.step(self._scores[: len(classes), 0].max(axis=0), n_lags)
        n_free = int(max(min(chances.size, since - self._decide), 0))
        self._unfitted[:n_free] = chances[:n_free]
        earlier, self._coming = self._coming, []
        last = min(self._first + self._decide + _PEAK_LAGS, n_free)
        if last <= self._first:
            return None
        index = self._first + int(chances[self._first : last].argmax())
        peak = slice(max(index - _PEAK_LAGS, 0), index + _PEAK_LAGS + 1)
        chance = float(chances[peak].sum())
        if chance < _LEAST_CHANCE or index < self._due:
            return None
        self._unfitted[peak] = 0
        whole = index >= self.matcher.middle + n_lags  # it was all there at the last step
        # Later scores come from several windows, and so would time it less well.
        moved = abs((newest - earlier[0].time) / self.lag - index) if earlier else np.inf
        if whole and moved <= _PEAK_LAGS + _NEAR:
            beat, beat.chance = earlier[0], chance
        else:
            beat = self._fit(ring, index, chance, classes)
        if index + n_lags <= self._first + self._decide:
            self._coming = [beat]
            return None
        if self._accepted and chance > _LIKELY:
            self.rhythm.observe([since - index])
        self._accepted = [*self._accepted[-2:], beat]
        return beat

    def _analyse(
        self, ring: RingBuffer, rows: Ints, beats: list[Beat], usual: BeatClass, past_t: bool
    ) -> tuple[Floats, Floats]:
        start = ring.now - self.matcher.size
        data = ring.read(start, ring.now, rows)
        rest = data.copy()
        self.subtract(rest, start, beats, rows)
        return self.matcher.analyse(data, rest, rows, usual.bank, usual.holds_ecg, past_t)

    def _choose_rows(self, ring: RingBuffer, usual: BeatClass) -> None:
        weights = self._analyse(ring, self.rows, self.beats, usual, past_t=False)[1]
        clarity = self.matcher.clarity(weights, self.rows, usual.bank)
        self._chosen, self.by_lead = ring.now, bool(self.lead and clarity[-1] > _CLEAR)
        ranked = np.argsort(clarity[: -1 if self.lead is False else None])
        self.matched = self.rows[-1:] if self.by_lead else ranked[-_POOLED:]

    def _match(self, ring: RingBuffer, classes: list[BeatClass], past_t: bool) -> None:
        """Score all classes against the same noise, so that their likelihoods compare."""
        matcher, total = self.matcher, sum(one.count + 1 for one in classes)
        usual = max(classes, key=lambda one: one.count)
        if self.rows.size > 1 and ring.now >= self._chosen + self._stft.count(_CHOOSE_S):
            self._choose_rows(ring, usual)
        # A beat that has passed every age must not be taken for the start of another.
        past = ring.now - matcher.ages[-1] - _PEAK_LAGS * self.lag
        beats = self._accepted + [beat for beat in self._coming if beat.time < past]
        window = self._analyse(ring, self.matched, beats, usual, past_t)
        for one, scores in zip(classes, self._scores, strict=False):
            matcher.match(*window, self.matched, one.bank, scores)
            scores[0, : matcher.ages.size] += log((one.count + 1) / total)  # how rare it is

    def _fit(self, ring: RingBuffer, index: int, chance: float, classes: list[BeatClass]) -> Beat:
        best = int(self._scores[: len(classes), 0, index].argmax())
        matcher, own, (evidence, gaussian) = self.matcher, classes[best], self._scores[best]
        low = max(index - _NEAR, 0)
        index = low + int(gaussian[low : index + _NEAR + 1].argmax())
        time = float(self._newest - index * self.lag)
        if 0 < index < gaussian.size - 1:
            later, top, sooner = gaussian[index - 1 : index + 2].tolist()
            if top > max(later, sooner):
                time += self.lag * (later - sooner) / (2 * (2 * top - later - sooner))
        stop = min(ring.now, round(time) + int(matcher.ages[matcher.middle]))
        data = ring.read(stop - matcher.size, stop)
        cycles, alike = matcher.fit(
            data, stop - time, own.templates, own.bank, self.cautious, self.rhythm.is_wary
        )
        typical = bool(alike[self.matched[-1]])
        since = time - self._accepted[-1].time if self._accepted else np.inf
        begin = round(time) - self._stft.onset(since)
        return Beat(time, begin, own, cycles, chance, typical, typical and evidence[index] > _SURE)


@kernel
def _subtract(data: Floats, cycles: Floats, rows: Ints, zero: int, size: float) -> None:
    """The cycles start at ``zero``, which may lie outside ``data``."""
    first, stop = max(zero, 0), min(zero + cycles.shape[1], data.shape[1])
    for index in range(rows.size if stop > first else 0):
        target, source = data[index, first:], cycles[rows[index], first - zero :]
        for at in range(stop - first):
            target[at] -= size * source[at]


@kernel
def _subtract_each(
    data: Floats, cycles: Floats, rows: Ints, zero: int, lag: int, chances: Floats
) -> None:
    for index in range(chances.size):
        if chances[index] > _NEGLIGIBLE:
            _subtract(data, cycles, rows, zero - index * lag, chances[index])
