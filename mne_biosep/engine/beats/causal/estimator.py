"""The heart's part of a stream: one job subtracts it, and the other keeps it."""

from collections.abc import Sequence

import numpy as np

from ...method import LiveSetup
from ...types import Floats, Mask
from ..filter_bank import Clock
from .model import CausalBeatModel, MeanBeat
from .stft import BEFORE, N_PLACES, BeatSTFT
from .template import blank
from .wiener import OddWaves, WienerFilter


class HeartEstimator:
    """Takes ``block`` samples at a time, and gives the heart in as many, ``delay`` samples late.

    The delay counts from the last sample that came in to the first that goes out.
    """

    def __init__(
        self, setup: LiveSetup, clock: Clock, delay: int, known: Sequence[MeanBeat], is_ecg: bool
    ) -> None:
        self._stft = stft = BeatSTFT(clock)
        self.model = model = CausalBeatModel(setup, stft, delay, known, is_ecg)
        self.block, self._is_ecg, n_rows = model.stride * stft.step, is_ecg, model.ring.n_rows
        ahead = (delay + 1) // stft.step - model.stride
        self._back = ahead + stft.hop
        first = self._back * stft.step - delay - 1
        self._wiener = WienerFilter(stft, n_rows, model.stride, ahead, first, is_ecg)
        self._blank, self._all = blank(stft, n_rows if is_ecg else 0), np.ones(n_rows, bool)

    def step(self, rows: Floats, valid: Mask) -> Floats:
        """Give shape (n_rows, block)."""
        stft, model, tracker = self._stft, self.model, self.model.tracker
        usual = model.step(rows, valid)
        if usual is None and not self._is_ecg:
            self._wiener.following[:] = 0
            return np.zeros(rows.shape)
        start = model.ring.now - self._back
        data = model.ring.read(start, start + self._wiener.size)
        rest, place, centre = data.copy(), N_PLACES - 1.0, start + stft.hop
        templates = common = usual.templates if usual else self._blank
        if usual:
            tracker.subtract(rest, start, tracker.beats, tracker.rows)
            tracker.subtract_unfitted(rest, start, common.waveform)
            for beat in tracker.beats:
                at = BEFORE + (centre - beat.time) / stft.hop
                if beat.begin <= centre and at < N_PLACES - 1:
                    templates, place = beat.beat_class.templates, at
        odd = OddWaves.ARE_BEATS
        if tracker.cautious:
            odd = OddWaves.AS_IN_LEAD if tracker.by_lead else OddWaves.STAY
        rows_used = usual.holds_ecg if usual and not self._is_ecg else self._all
        return self._wiener.heart(data, rest, templates, place, common, rows_used, odd)
