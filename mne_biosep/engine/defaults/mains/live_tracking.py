"""The model of :mod:`.tracking`, fitted to the past alone, for all channels at once."""

import numpy as np

from ...powerline.demodulation import OVERLAP_FACTOR, Phasors, divide
from ...powerline.line_search import PRESENT
from ...types import Floats, Ints, Mask
from .prediction import Habits, Predictor
from .weighting import NOISE_FLOOR, NOISE_FRAMES, QUIET_SHARE, TONAL

# Coupling changes as people and cables move: in trends of seconds, and sometimes at once.
_GAIN = Habits((0.0, 1e-4, 3e-4, 1e-3), switch_chance=1e-2, jump_chance=1e-4, trend_frames=100)
# The grid keeps its frequency for minutes. The phase jumps when samples are lost.
_PHASE = Habits((0.0, 5e-5, 1.6e-4, 5e-4), switch_chance=1e-2, jump_chance=1e-4, trend_frames=3000)
# A harmonic follows the others until that is proven wrong.
_SHAPE = Habits((0.0, 1e-4, 6e-4, 3e-3), switch_chance=1e-6, jump_chance=1e-5, trend_frames=100)
# How far the first frequency may be off, in radians per frame (about 0.1 Hz).
_FIRST_SLOPE = 0.02
# A harmonic is judged on this many frames, on no fewer than that, and dropped below this evidence.
_EVIDENCE_FRAMES = 300
_FEWEST_FRAMES = 6
_GONE = 3.0
# At this gain the mains has gone, and is learned anew.
_FADED = 0.05
# The share of the newest frame in the running noise power.
_NEWEST = 0.4
# An error that stands still for this many frames is a change of the mains, however large it is.
_STILL_FRAMES = 3


class LiveTracker:
    """Predicts the gain, the phase and the shape of each harmonic for the next frame.

    The first ``n_plain`` of ``orders`` lie below Nyquist.
    """

    def __init__(self, n_channels: int, orders: Ints, n_plain: int) -> None:
        size, every = (n_channels, orders.size), np.ones(n_channels, bool)
        self._orders, self._folded = orders, np.arange(orders.size) >= n_plain
        self.gain, self.phase = Predictor(n_channels, _GAIN, 1), Predictor(n_channels, _PHASE, 1)
        self.gain.restart(every, 1.0, 0.0)
        self.phase.restart(every, 0.0, 0.0, _FIRST_SLOPE**2)
        self._shapes = Predictor(n_channels * orders.size, _SHAPE, 2)
        self._noise = _Noise(size)
        self._present, self._seen = np.zeros(size, bool), np.zeros(size)
        self._sum, self._total = np.zeros(size, np.complex128), np.zeros(size)

    def shapes(self) -> Phasors:
        """Give the harmonics that are present at unit gain, shape (n_channels, n_orders)."""
        return self._shapes.level.reshape(self._present.shape) * self._present

    def advance(self, errors: Phasors, usable: Mask, foreign: Mask) -> None:
        """Learn from what :meth:`shapes` left over in a frame, in the ``usable`` channels.

        The ``foreign`` harmonics are another source's.
        """
        if (faded := abs(self.gain.level) < _FADED).any():  # the shapes would grow without bound
            self.gain.restart(faded, 1.0, 0.0)
            self._present[faded], self._seen[faded] = False, 0
            usable = usable & ~faded
        gain, usable = self.gain.level.real[:, None].copy(), usable[:, None]
        lines = errors + gain * self.shapes()
        power = np.sum(abs(lines) ** 2, axis=1, keepdims=True) + np.zeros(lines.shape)
        fresh = usable & (self._seen == 0)
        if fresh.any():
            self._shapes.restart(fresh.ravel(), 0.0, divide(power, gain**2)[fresh])
            self._sum[fresh] = self._total[fresh] = 0
        self._seen += usable
        shapes = self._shapes.level.reshape(lines.shape).copy()
        errors = lines - gain * shapes
        weights = self._noise.weigh(errors, NOISE_FLOOR * power, usable)
        more_gain, more_phase = self._advance_carrier(errors, weights, shapes, gain)
        gain += more_gain[:, None]
        lines *= np.exp(-1j * more_phase[:, None] * self._orders)
        self._shapes.advance(
            (divide(lines, gain) - shapes).ravel(),
            (weights * gain**2 / TONAL).ravel(),
            (abs(shapes) ** 2).ravel(),
        )
        kept = 1 - usable / _EVIDENCE_FRAMES
        self._sum = kept * self._sum + weights * gain * lines
        self._total = kept**2 * self._total + weights * gain**2
        self._admit(divide(abs(self._sum) ** 2, 2 * self._total) * ~foreign)

    def _advance_carrier(
        self, errors: Phasors, weights: Floats, shapes: Phasors, gain: Floats
    ) -> tuple[Floats, Floats]:
        """Correct gain and phase by all harmonics, each as far as its shape is known."""
        doubt = gain**2 * self._shapes.variance.reshape(shapes.shape)
        trust, gain = self._present * weights / (1 + weights * doubt), gain[:, 0]
        match, strength = trust * errors * shapes.conj(), trust * abs(shapes) ** 2
        gain_weights, phase_weights = strength.sum(axis=1), strength @ self._orders**2 * gain**2
        gain_errors = divide(match.real.sum(axis=1), gain_weights)
        phase_errors = divide(match.imag @ self._orders * gain, phase_weights)
        moving = np.array(self._present.any(axis=1), float)
        return (
            self.gain.advance(gain_errors, gain_weights, moving * gain**2).real,
            self.phase.advance(phase_errors, phase_weights, moving).real,
        )

    def _admit(self, log_ratio: Floats) -> None:
        """Update which harmonics are present."""
        new = ~self._present & (log_ratio > PRESENT) & (self._seen >= _FEWEST_FRAMES)
        # An alias may lie on a lower order. It has to prove itself again once that is taken out.
        behind = self._folded & (np.cumsum(new, axis=1) > new)
        self._present = (self._present & (log_ratio > _GONE)) | (new & ~behind)
        self._seen[behind & ~self._present] = 0


class _Noise:
    """The power of the signal around each line, from how the last frames scatter."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._power, self._total, self._count = np.zeros(size), np.zeros(size), np.zeros(size)
        self._sum, self._last = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
        self._moves = np.zeros((_STILL_FRAMES, *size))

    def weigh(self, errors: Phasors, floor: Floats, usable: Mask) -> Floats:
        """Give one over the variance of either part of ``errors``, or zero where not usable."""
        newest = abs(errors - divide(self._sum, self._total)) ** 2 * (OVERLAP_FACTOR / 2) + floor
        local = np.where(self._count > 0, self._power + _NEWEST * (newest - self._power), newest)
        moves = np.roll(self._moves, 1, axis=0)
        moves[0] = abs(errors - self._last) ** 2
        self._moves = np.where(usable, moves, self._moves)
        self._last = np.where(usable, errors, self._last)
        local = np.minimum(local, TONAL * OVERLAP_FACTOR / 2 * moves.mean(axis=0) + floor)
        quiet = np.where(self._count > 0, divide(self._count, self._total), newest)
        weights = divide(1.0 * usable, local + QUIET_SHARE * (quiet - local))
        # A spike is forgotten as soon as a frame is quiet again.
        self._power = np.where(usable, np.minimum(local, 2 * (newest + quiet)), self._power)
        kept = 1 - usable / NOISE_FRAMES
        self._sum = kept * self._sum + weights * errors
        self._total, self._count = kept * self._total + weights, kept * self._count + usable
        return weights
