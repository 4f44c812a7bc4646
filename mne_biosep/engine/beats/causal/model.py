"""The causal driver of the beat model: find a heart in a stream, learn it and follow its beats.

Each step tracks the beats. Searching, storing and learning take far longer, so they wait in line
and get a turn by the sample count alone: no push is slow, and chunks do not change the result.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...live_status import HEART_LOST, LEAD_UNUSABLE, NO_HEART, Problems
from ...method import LiveSetup
from ...types import Floats, Mask
from .acquisition import Search, clusters, peakiest_row
from .beat_class import BeatClass
from .ectopy import EctopyMonitor
from .ring_buffer import RingBuffer
from .stft import BeatSTFT
from .template import LEAST_BEATS
from .tracker import MAX_CLASSES, Beat, Tracker

# Times are those of a human heart, and scaled by the clock's pace.
_LAG_S = 0.004  # between the times at which a beat is tried
_STRIDE_S = 0.016  # the longest step
_STRIDE_SHARE = 0.25  # the most of the delay that a step takes
_KEPT_S, _SEARCHED_S = 24.0, 10.0
_FIRST_SEARCH_S = 3.6
_LOST_S = 3.0  # without a sure beat, the heart is looked for again
_SEARCH_S = 1.0  # between searches
_LEAD_FIRST_S = 7.0  # so long, beats are looked for in the lead alone
_SAME_BEAT_S = 0.08
_SHIFT_S = 0.07  # by which an odd wave is moved to align it
_KNOWN_SHARE = 0.4  # of a cluster's beats, which the tracker must have been sure of
# Nothing is removed until beats that the search did not see have proved the heart. Each sure one
# counts 1, and each other takes off a half.
_PROOF = 2.0
_MOST_PULSES = 64
_FORGET_S = 30.0  # after which a class that was not seen is dropped
_REPORT_S = 10.0  # a heart that is lost for so long is reported
_TURN_S = 0.016  # between two slow tasks, so that a push of 10 ms has one at most
_RELEARN_S = 0.1  # between two rows that have a template already; bounds the cost

#: A row's mean beat at the full rate and the index of its QRS, or None for a row without ECG.
MeanBeat = tuple[Floats, int] | None


class CausalBeatModel:
    """Takes ``stride`` samples of the low rate at a time. A reference is the last row.

    ``delay`` is in samples of the stream. With ``is_ecg``, every row is an ECG lead.
    """

    def __init__(
        self,
        setup: LiveSetup,
        stft: BeatSTFT,
        delay: int,
        known: Sequence[MeanBeat] = (),
        is_ecg: bool = False,
    ) -> None:
        self._stft, self._is_ecg, lag, late = stft, is_ecg, stft.count(_LAG_S), delay // stft.step
        n_lags = max(int(min(_STRIDE_SHARE * late, stft.count(_STRIDE_S)) // lag), 1)
        self.stride, self._n_channels = lag * n_lags, setup.n_channels
        n_rows = setup.n_channels + setup.has_reference
        self.ring = RingBuffer(n_rows, stft.count(_KEPT_S))
        self.tracker = Tracker(n_rows, stft, lag, n_lags, late)
        self.tracker.lead = False if setup.has_reference else None
        self.ectopy = EctopyMonitor(stft, self.tracker)
        self._classes: list[BeatClass] = []
        self._unended: Beat | None = None
        self._to_store = deque[tuple[BeatClass, float, int, int]]()
        self._search: Search | None = None
        self._pulses = deque[tuple[int, np.ndarray]](maxlen=_MOST_PULSES)
        self._sure = deque([-np.inf] * 96, 96)  # times; more than the ring can hold
        self._next_turn = self._next_relearn = self._n_searches = 0
        self._next_search = stft.count(_FIRST_SEARCH_S)
        self._proof, self._was_proved = _PROOF * any(known), False
        self._has_new_wave = self._lead_failed = False
        if any(known):
            self._classes = [BeatClass(n_rows, stft, self.tracker.matcher, 0, is_ecg)]
            for row, beat in enumerate(known):
                if beat:
                    self._classes[0].start_from(row, *beat)

    def step(self, rows: Floats, valid: Mask) -> BeatClass | None:
        """Take the next samples of the stream. Give the usual class, once the heart is proved."""
        stft, ring, tracker = self._stft, self.ring, self.tracker
        if not valid.all():  # where each row's first fault is, which may be a stimulus pulse
            self._pulses.append((ring.now, np.where(valid.all(axis=1), -1, valid.argmin(axis=1))))
        ring.append(np.einsum("rts->rt", rows.reshape(len(rows), -1, stft.step)) / stft.step)
        if ring.now >= self._next_turn:
            self._take_turn()
        tracker.cautious = not (self._is_ecg or (self.ectopy.is_ectopic and not tracker.by_lead))
        classes = [one for one in self._classes if one.holds_ecg.any()]
        if not classes:
            self._proof *= bool(self._classes)
            return None
        self._note(tracker.step(ring, classes))
        return max(classes, key=lambda one: one.count) if self._proof >= _PROOF else None

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        holds_ecg = np.zeros(self.ring.n_rows, bool)
        for one in self._classes if self._proof >= _PROOF else ():
            holds_ecg |= one.holds_ecg
        now, long = self.ring.now, self._stft.count(_REPORT_S)
        is_lost = self._was_proved and now - self._sure[-1] > long
        return {
            NO_HEART: ~holds_ecg[: self._n_channels] & (not is_lost),
            HEART_LOST: is_lost,
            LEAD_UNUSABLE: self.tracker.lead is False and now > long,
        }

    def _take_turn(self) -> None:
        """Do the most urgent of the slow tasks."""
        stft, now = self._stft, self.ring.now
        self._classes = [one for one in self._classes if now - one.seen < stft.count(_FORGET_S)]
        self._next_turn = now + stft.count(_TURN_S)
        if self._to_store:
            beat_class, time, begin, end = self._to_store.popleft()
            beat_class.store(self.ring, time, begin, end)
        elif self._search and now >= self._search.due:
            self._conclude(self._search)
        elif self._has_new_wave:
            self._adopt_odd_waves()
        elif self._search or not self._begin_search():
            self._learn()

    def _begin_search(self) -> bool:
        """Search the lead, or one channel: in turn the peakiest, and each in order."""
        stft, ring, tracker, turn = self._stft, self.ring, self.tracker, self._n_searches
        if ring.now < self._next_search:
            return False
        is_lost, span = ring.now - self._sure[-1] > stft.count(_LOST_S), stft.count(_SEARCHED_S)
        no_lead = tracker.lead is None or (
            self._lead_failed and ring.now > stft.count(_LEAD_FIRST_S)
        )
        if is_lost and no_lead:
            row, self._n_searches = turn // 2 % self._n_channels, turn + 1
        elif tracker.lead is not None and (is_lost or not tracker.by_lead):
            row = self._n_channels
        else:
            return False
        is_lead, pulses = row == self._n_channels, []
        if not is_lead:
            if self._n_channels > 1 and turn % 2 == 0:
                row = peakiest_row(ring, stft, span // 2, self._n_channels)
            pulses = [at + first[row] // stft.step for at, first in self._pulses if first[row] >= 0]
        kind = "ecg" if self._is_ecg or is_lead else "emg"
        self._search = Search(ring, stft, span, row, kind, np.array(pulses, np.int64))
        self._next_search, self._lead_failed = ring.now + stft.count(_SEARCH_S), False
        return True

    def _conclude(self, search: Search) -> None:
        """Start a class for each cluster of the beats that were found."""
        self._search, times, tracker = None, search.result(), self.tracker
        if search.row == self._n_channels:
            shows = bool(times.size and search.end - times[-1] < self._stft.count(_LOST_S))
            # A lead that shows a heart is the authority: beats out of step with it are dropped.
            if shows and not tracker.lead and self._known(times).mean() < _KNOWN_SHARE:
                self._classes = [one for one in self._classes if not one.seeds.size]
            tracker.lead, self._lead_failed, times = shows, not shows, times if shows else times[:0]
        beats = np.column_stack([times, np.r_[-np.inf, times][:-1], np.roll(times, -1)])[:-1]
        beats = beats[beats[:, 0] > self._stft.centre]
        if len(beats) >= LEAST_BEATS and self._start_classes(search.row, beats):
            tracker.rhythm.observe((np.diff(times) / tracker.lag).tolist())

    def _adopt_odd_waves(self) -> None:
        self._has_new_wave, beats = False, np.array(self.ectopy.waves)
        beats = beats[beats[:, 0] > self.ring.now - self.ring.size + self._stft.length]
        if len(beats) >= LEAST_BEATS and self.ectopy.is_ectopic:
            self._start_classes(int(self.tracker.matched[-1]), beats)

    def _start_classes(self, row: int, beats: Floats) -> bool:
        """Take the time of each beat, of the last and of the next. Say if any class is new."""
        stft, ring, is_new = self._stft, self.ring, False
        self._classes = [
            one
            for one in self._classes
            if one.holds_ecg.any() or one.is_learning or one.backlog()[0]
        ]
        for members, times in clusters(ring, stft, row, beats[:, 0], stft.count(_SHIFT_S)):
            if self._known(times).mean() >= _KNOWN_SHARE:
                continue
            new = BeatClass(ring.n_rows, stft, self.tracker.matcher, ring.now, self._is_ecg)
            new.seeds, is_new = times, True
            for time, before, after in np.column_stack([times, beats[members, 1:]]).tolist():
                begin = round(time) - stft.onset(time - before)
                self._to_store.append((new, time, begin, round(after) - stft.onset(after - time)))
            others = sorted(self._classes, key=lambda one: one.seen)
            self._classes = [*others[1 - MAX_CLASSES :], new]
        return is_new

    def _known(self, times: Floats) -> np.ndarray:
        """Mark the beats that the tracker was sure of, or that a class was started from."""
        known = np.concatenate([self._sure, *(one.seeds for one in self._classes)])
        return abs(times[:, None] - known).min(axis=1) < self._stft.count(_SAME_BEAT_S)

    def _learn(self) -> None:
        """Learn the row that is furthest behind its beats. A first template cannot wait."""
        for one in sorted(self._classes, key=lambda one: (one.is_learning, one.backlog()))[-1:]:
            share, is_due = one.backlog()[0], self.ring.now >= self._next_relearn
            if not one.is_learning:
                if not (share >= 1 or (share > 0 and is_due)):
                    return
                self._next_relearn = self.ring.now + self._stft.count(_RELEARN_S)
            one.learn()

    def _note(self, beat: Beat | None) -> None:
        """Store the last beat once the next or the time says where it ends, and count the next."""
        last, now, length = self._unended, self.ring.now, self._stft.length
        if last and (beat or now > last.time + length):
            if last.teaches and now < last.time + 2 * length:
                end = beat.begin if beat else now
                self._to_store.append((last.beat_class, last.time, last.begin, end))
            self._unended = None
        if beat is None:
            return
        self._unended, tracker = beat, self.tracker
        if self._proof < _PROOF:
            self._proof = self._proof + 1 if beat.sure else max(self._proof - 0.5, 0)
        self._was_proved |= self._proof >= _PROOF
        if beat.sure:
            self._sure.append(beat.time)
            beat.beat_class.seen = now
        # The beat after a pause is often changed, and in EMG must still be seen to end it.
        vouched = self._is_ecg or tracker.by_lead
        if beat.sure or (beat.typical and beat.chance > 0.5 and not vouched):
            self._has_new_wave |= self.ectopy.observe(self.ring, beat, vouched)
            tracker.rhythm.is_wary = self.ectopy.is_foreign and not vouched
