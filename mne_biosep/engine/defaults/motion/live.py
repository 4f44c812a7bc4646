"""A stream that runs an offline method on its last seconds, over and over."""

from collections.abc import Callable

import numpy as np

from ...dsp.stages import Blockwise
from ...live_status import NO_HEART, Problems
from ...method import LiveSetup
from ...outcome import Outcome
from ...recording import Channel, Recording, runs
from ...types import Floats, Mask

_DELAY_S, _LEAST_DELAY_S, _MOST_DELAY_S = 0.35, 0.2, 1.0
_HOP = 0.5  # of the delay. The rest is what the method sees beyond the last sample that it gives
_FADE = 0.15  # of the delay, over which one run's result passes into the next's
_WINDOW_S = 12.0
_HEARTLESS_S = 4.0  # EMG without a heart needs no longer a window, and is searched again after it
_LEVEL_S = 20.0  # a channel keeps the mean level of its first seconds


class SlidingWindow:
    """``clean`` works in place on a recording whose channels count from their level."""

    def __init__(self, clean: Callable[[Recording], Outcome], setup: LiveSetup) -> None:
        delay_s = _DELAY_S if setup.max_delay_s is None else setup.max_delay_s
        delay_s = min(max(delay_s, _LEAST_DELAY_S), _MOST_DELAY_S)
        self.delay_samples = int(delay_s * setup.sfreq + 1e-9)
        self._clean, self._sfreq, self._kinds = clean, setup.sfreq, setup.kinds
        self._hop, fade = (round(share * self.delay_samples) for share in (_HOP, _FADE))
        self._ramp = (np.arange(fade) + 0.5) / fade
        self._fading = np.zeros((setup.n_channels, fade))
        self._sums, self._counts = np.zeros((2, setup.n_channels))
        self._heartless = 0  # samples for which the last search's failure still counts
        past = round(_WINDOW_S * setup.sfreq)
        self._blocks = Blockwise(self._work, setup.n_channels, self._hop, past)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Give as many samples as came in."""
        return self._blocks.push(chunk, valid, *([] if reference is None else [reference]))

    def problems(self) -> Problems:
        """Name the ECG rows that are only high-passed."""
        return {NO_HEART: (np.array(self._kinds) == "ecg") & (self._heartless > 0)}

    def _work(self, window: Floats, valid: Mask, sensors: Floats | None = None) -> Floats:
        new = valid[:, -self._hop :] & (self._counts < _LEVEL_S * self._sfreq)[:, None]
        self._sums += np.sum(window[:, -self._hop :] * new, axis=1)
        self._counts += new.sum(axis=1)
        before = window - (self._sums / np.maximum(self._counts, 1))[:, None]
        after = before.copy()
        self._run(after, valid, sensors)
        first = window.shape[1] - 1 - self.delay_samples
        removed = (before - after)[:, first : first + self._hop + self._ramp.size]
        opening = removed[:, : self._ramp.size]
        opening += (1 - self._ramp) * (self._fading - opening)
        self._fading = removed[:, self._hop :].copy()
        return window[:, first : first + self._hop] - removed[:, : self._hop]

    def _run(self, window: Floats, valid: Mask, sensors: Floats | None) -> None:
        self._heartless -= self._hop
        rest, beats = round(_HEARTLESS_S * self._sfreq), None
        if self._heartless > 0 and "ecg" not in self._kinds:
            beats = np.empty(0)
            if sensors is None:
                window, valid = window[:, -rest:], valid[:, -rest:]
        rows = zip(self._kinds, window, valid, strict=True)
        channels = [Channel("", kind, row, runs(own)) for kind, row, own in rows if own.any()]
        if not channels:
            return
        pieces = runs(valid.max(axis=0))
        motion = [] if sensors is None else [Channel("", "misc", row, pieces) for row in sensors]
        found = self._clean(Recording(self._sfreq, channels, beats=beats, motion=motion)).beats
        if beats is None and found is not None:
            self._heartless = 0 if found.size else min(rest, int(valid.sum(axis=1).max()) // 3)
