"""The default's live filter: it subtracts the heart that the causal beat model estimates."""

from collections.abc import Sequence

import numpy as np

from ...beats.causal.estimator import HeartEstimator
from ...beats.causal.model import MeanBeat
from ...beats.filter_bank import Clock
from ...dsp.stages import Blockwise, Delay
from ...live_status import Problems
from ...method import LiveSetup
from ...types import Floats, Mask

# Times are those of a human heart, and scaled by the clock's pace.
_DELAY_S = 0.3  # a beat is then known when its P wave goes out
_LEAST_DELAY_S = 0.02  # with less, a QRS is out before it can be told from muscle


class LiveECGRemoval:
    """A :class:`LiveFilter`. Until it knows a heart, and in rows without one, it only delays."""

    def __init__(self, setup: LiveSetup, clock: Clock, known: Sequence[MeanBeat] = ()) -> None:
        least, delay = (round(s * setup.sfreq / clock.pace) for s in (_LEAST_DELAY_S, _DELAY_S))
        if setup.max_delay_s is not None:
            delay = min(delay, int(setup.max_delay_s * setup.sfreq + 1e-9))
        self.delay_samples = delay = max(delay, least)
        self._heart = HeartEstimator(setup, clock, delay, known, is_ecg=False)
        self._blocks = Blockwise(
            self._heart.step, self._heart.model.ring.n_rows, self._heart.block, 0
        )
        self._late = Delay(delay)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """See :class:`LiveFilter`. Gaps are known by being flat, in the reference too."""
        rows = chunk if reference is None else np.vstack([chunk, reference])
        return self._late.push(chunk) - self._blocks.push(rows, valid)[: len(chunk)]

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        return self._heart.model.problems()
