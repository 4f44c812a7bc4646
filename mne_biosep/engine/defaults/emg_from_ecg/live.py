"""The default's live filter: it keeps the heart that the causal beat model estimates."""

import numpy as np

from ...beats.causal.estimator import HeartEstimator
from ...beats.causal.model import MeanBeat
from ...beats.filter_bank import Clock
from ...dsp.stages import Blockwise
from ...live_status import Problems
from ...method import LiveSetup
from ...types import Floats, Mask
from .wiener.gains import INVISIBLE
from .wiener.spikes_and_hum import bridge_spikes, spike_sizes
from .wiener.training_segment import TrainingSegment

# Times are those of a human heart, and scaled by the clock's pace.
_DELAY_S = 0.35  # long enough to see the QRS that follows a P wave
_LEAST_DELAY_S = 0.15  # the least that shows a whole QRS
_CYCLE_S = (0.4, 0.7)  # of a fitted beat, before and after its QRS
_PERIOD_S = 1.5  # nearly always holds a beat
_N_PERIODS = 10  # over which the height of the QRS and the loudest noise are remembered
_NOISE_BLOCKS = 21  # a median over these ignores what is lost of a QRS
_BRIEF = 6.0  # a single block has to be this many times as loud
_LEAST_SPIKE = 0.12  # of the QRS


class LiveEMGRemoval:
    """A :class:`LiveFilter`. Pacemaker spikes, and rows without visible noise, are only delayed."""

    def __init__(self, setup: LiveSetup, clock: Clock, fitted: TrainingSegment | None) -> None:
        rate, delay_s = setup.sfreq / clock.pace, _DELAY_S / clock.pace
        if setup.max_delay_s is not None:
            delay_s = min(max(setup.max_delay_s, _LEAST_DELAY_S / clock.pace), delay_s)
        self.delay_samples = delay = int(delay_s * setup.sfreq + 1e-9)
        known = _mean_beats(fitted, rate) if fitted else []
        self._heart = HeartEstimator(setup, clock, delay, known, is_ecg=True)
        self._spike, block = spike_sizes(rate), self._heart.block
        self._context = self._spike[1] + 2 * self._spike[0]
        past = delay + 1 + self._context - block
        self._blocks = Blockwise(self._step, setup.n_channels, block, past)
        self._count, self._period = 0, round(_PERIOD_S * rate / block)
        self._removed = np.zeros((setup.n_channels, _NOISE_BLOCKS))
        self._heights, self._noises = np.zeros((2, _N_PERIODS, setup.n_channels))
        self._height = np.zeros(setup.n_channels)
        self._valid = np.ones((1, 1), bool)  # what looks like a stimulus in a lead is a pacemaker

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """See :class:`LiveFilter`. Gaps are known by being flat."""
        return self._blocks.push(chunk)

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        return self._heart.model.problems()

    def _step(self, window: Floats) -> Floats:
        block, context = self._heart.block, self._context
        heart, late = (
            self._heart.step(window[:, -block:], self._valid),
            window[:, context : context + block],
        )
        self._measure(late - heart)
        self._spare_spikes(window[:, : 2 * context + block], heart)
        is_clean = self._noises.max(axis=0) <= INVISIBLE * self._height
        heart[is_clean] = late[is_clean]
        return heart

    def _measure(self, removed: Floats) -> None:
        """Follow the loudest noise, and the usual height of a QRS."""
        period, within = divmod(self._count, self._period)
        slot, ring = period % _N_PERIODS, self._heart.model.ring
        rms = np.sqrt(np.vecdot(removed, removed) / removed.shape[1])
        self._removed[:, self._count % _NOISE_BLOCKS] = rms
        noise = np.maximum(np.sort(self._removed)[:, _NOISE_BLOCKS // 2], rms / _BRIEF)
        self._noises[slot] = np.maximum(self._noises[slot], noise) if within else noise
        self._count += 1
        if within == self._period - 1:
            span = self._period * self._heart.model.stride
            self._heights[slot] = np.ptp(ring.read(ring.now - span, ring.now), axis=1)
            self._height = np.median(self._heights[: period + 1], axis=0)

    def _spare_spikes(self, window: Floats, heart: Floats) -> None:
        """Put the samples of each pacemaker spike back. ``heart`` is the middle of ``window``."""
        (half, reach), context, least = self._spike, self._context, _LEAST_SPIKE * self._height
        start, stop = context - half, context + heart.shape[1] + half
        sides = window[:, start - half : stop - half] + window[:, start + half : stop + half]
        sharpest = abs(window[:, start:stop] - sides / 2).max(axis=1)
        for row in np.flatnonzero(sharpest > least).tolist():
            bridged, middle = window[row].copy(), slice(context, -context)
            bridge_spikes(bridged, start, stop, half, reach, least[row])
            np.copyto(heart[row], window[row, middle], where=(bridged != window[row])[middle])


def _mean_beats(fitted: TrainingSegment, rate: float) -> list[MeanBeat]:
    """Give each row's median beat, as far as it reaches before the next."""
    interval = np.median(np.diff(fitted.beats)) if fitted.beats.size > 1 else 0
    before, after = (round(min(s * rate, s / sum(_CYCLE_S) * interval)) for s in _CYCLE_S)
    centres = np.rint(fitted.beats).astype(np.int64)
    centres = centres[(centres >= before) & (centres < fitted.data.shape[1] - after)]
    cycles = fitted.data[:, centres[:, None] + np.arange(-before, after)].astype(float)
    whole = [own[~np.isnan(own).any(axis=1)] for own in cycles]
    return [
        (np.median(own - own.mean(axis=1, keepdims=True), axis=0), before) if own.size else None
        for own in whole
    ]
