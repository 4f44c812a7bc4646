"""A stream for a method that needs the beats, and the signal only near each sample."""

from collections.abc import Callable

import numpy as np

from ...dsp.stages import Blockwise
from ...live_status import Problems
from ...method import LiveSetup
from ...types import Floats, Mask
from ..detect import HUMAN_BPM
from ..filter_bank import Clock
from .model import CausalBeatModel
from .stft import BeatSTFT

#: Cleans an unbroken piece in place, given its beats, where it is trusted, and the sampling rate.
PieceCleaner = Callable[[Floats, Floats, Mask, float], object]


class LiveAtBeats:
    """A :class:`LiveFilter` that cleans a sliding window, and gives out its middle.

    The middle is ``n_strides`` times 32 ms long, with ``reach`` samples on either side.
    There are no beats until the heart is proved.
    """

    def __init__(self, setup: LiveSetup, cleaner: PieceCleaner, reach: int, n_strides: int) -> None:
        stft = BeatSTFT(Clock(setup.sfreq, HUMAN_BPM))
        self._cleaner, self._sfreq, self._step = cleaner, setup.sfreq, stft.step
        self._model, self._n_steps = CausalBeatModel(setup, stft, round(setup.sfreq)), 2 * n_strides
        hop = self._n_steps * self._model.stride * stft.step
        self._blocks = Blockwise(self._clean, setup.n_channels, hop, 2 * reach)
        self._middle, self._newest = slice(reach, reach + hop), slice(-hop, None)
        self._beats = np.empty(0)
        self.delay_samples = reach + self._blocks.delay

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """See :class:`LiveFilter`."""
        rows = chunk if reference is None else np.vstack([chunk, reference])
        return self._blocks.push(rows, valid)

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        return self._model.problems()

    def _clean(self, rows: Floats, valid: Mask) -> Floats:
        model, step = self._model, self._step
        parts = (np.split(x[:, self._newest], self._n_steps, axis=1) for x in (rows, valid))
        for part, is_valid in zip(*parts, strict=True):
            if model.step(part, is_valid) and (beats := model.tracker.beats):
                times = [(beat.time + 0.5) * step - 0.5 for beat in beats]
                self._beats = np.r_[self._beats[self._beats < times[0]], times]
        first = model.ring.now * step - rows.shape[1]
        self._beats = self._beats[self._beats >= first]
        signals = rows[: len(valid)].copy()
        for signal, trusted in zip(signals, valid, strict=True):
            self._cleaner(signal, self._beats - first, trusted, self._sfreq)
        return signals[:, self._middle]
