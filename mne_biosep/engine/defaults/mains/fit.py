"""The gain, the phase and the shapes of :mod:`.tracking`, within spans that hold no step."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...powerline.demodulation import Frames, Phasors, divide
from ...powerline.harmonics import plain_orders
from ...powerline.line_search import PRESENT, excess_evidence
from ...types import Floats, Ints
from .smoothing import NOISE_FLOOR, pooled, smooth, trends, weigh

# Orders that can be strong enough to start from.
_N_LEADERS = 3
# Log-likelihood ratio for a harmonic that an earlier fit has found.
_EXPECTED = 2.0
# A harmonic that wanders is still steady over this many frames.
_STEADY_FRAMES = 64
# A change by less than this share of the mains is smoothed over, however sudden.
_LEAST_STEP = 0.1


class Carrier(NamedTuple):
    """What the harmonics share, in each frame."""

    gain: Floats
    phase: Floats
    jumps: Floats  # chi-square for a jump in either
    weights: Floats  # of each plain order, shape (n_orders, n_frames)


class Fit:
    """The lines of one signal in its frames.

    Attributes
    ----------
    first_jumps : ndarray, shape (n_frames,)
        Chi-square for a jump in the strongest line alone, which is quick to have.
    """

    def __init__(
        self, data: Floats, frames: Frames, rejected: Ints, cycles: float, expected: Collection[int]
    ) -> None:
        self.frames, self._orders = frames, plain_orders(cycles)
        self._usable = 1.0 * frames.clear_of(rejected)
        self._stretches = np.flatnonzero(frames.place % _STEADY_FRAMES == 0)
        self._angle = 2 * np.pi * (cycles * frames.centres % 1)
        self._measured = frames.measure(data, cycles * self._orders)
        leaders = self._turned(0.0, _N_LEADERS)
        self._floor = NOISE_FLOOR * np.mean(abs(leaders) ** 2) + 1e-200
        weights = [weigh(line, frames, self._floor) * self._usable for line in leaders]
        evidence = np.array([self._presence(*row) for row in zip(leaders, weights, strict=True)])
        # The fundamental is unambiguous and turns slowest. Another leads only if it is much surer.
        sureness = np.minimum(evidence, self._usable.sum() + PRESENT)
        lead = int(np.argmax(sureness / self._orders[: len(leaders)] ** 2))
        self._lead, self._expected = lead + 1, expected
        self._first, jumps = smooth(leaders[lead], weights[lead], frames, pool=False)
        self.first_jumps = jumps.above(_LEAST_STEP * abs(self._first).mean())

    @cached_property
    def carrier(self) -> Carrier:
        """The gain and the phase that fit all the harmonics that are present."""
        gain = np.abs(self._first).astype(float)
        phase = np.unwrap(np.angle(self._first)) / self._lead
        lines = self._turned(phase)
        weights = np.array([weigh(line, self.frames, self._floor) for line in lines])
        first = Carrier(gain, phase, self.first_jumps, weights)
        shared = self._refit(lines, first)
        lead, weight = self._turned(shared.phase, self._lead)[-1], weights[self._lead - 1]
        left = lead - shared.gain * self._shape(lead, weight, shared.gain)[0]
        if self._presence(left, weight * self._usable) > PRESENT:
            # The harmonics go their own ways, and would mislead the strongest.
            return self._refit(lines, first, lead_only=True)
        return self._refit(self._turned(shared.phase), shared)

    def lines(self) -> dict[int, Phasors]:
        """Give each plain order that is present, as ``Frames.measure`` defines it."""
        rows = zip(self._orders.tolist(), self._measured, self.carrier.weights, strict=True)
        followed = {order: self.follow(line, order, weights) for order, line, weights in rows}
        return {order: line for order, (line, strength) in followed.items() if strength}

    def follow(
        self, measured: Phasors, order: int, weights: Floats | None = None
    ) -> tuple[Phasors, float]:
        """Smooth one harmonic. Gives it and its power over the noise, both zero if it is absent."""
        gain, turn = self.carrier.gain, self._turn**order
        line = measured * turn.conj()
        weights = weigh(line, self.frames, self._floor) if weights is None else weights
        if not self._is_present(line, weights, gain, order):
            return np.zeros_like(line), 0.0
        weights = self._shape(line, weights, gain)[1] * self._usable
        line = gain * smooth(divide(line, gain), weights * gain**2, self.frames)[0]
        return line * turn, float(weights @ abs(line) ** 2) / (2 * line.size)

    @cached_property
    def _turn(self) -> Phasors:
        return np.exp(1j * (self._angle + self.carrier.phase))

    def _turned(self, phase: Floats | float, n_orders: int | None = None) -> Phasors:
        """Give the lines as they are seen from a carrier with this phase."""
        lines, turn = self._measured[:n_orders].copy(), np.exp(-1j * (self._angle + phase))
        power = np.ones_like(turn)
        for line in lines:
            power *= turn
            line *= power
        return lines

    def _refit(self, lines: Phasors, carrier: Carrier, lead_only: bool = False) -> Carrier:
        """Take one Gauss-Newton step for the gain and the phase, and renew the weights."""
        gain, phase, _, weights = carrier
        in_phase, across, gain_weights, phase_weights = np.zeros((4, gain.size))
        for order, line, weight in zip(self._orders.tolist(), lines, weights, strict=True):
            if order == self._lead or (
                not lead_only and self._is_present(line, weight, gain, order)
            ):
                shape, weight[:] = self._shape(line, weight, gain)
                pull = weight * self._usable * shape.conj()
                match, strength = pull * line, (pull * shape).real
                in_phase += match.real
                across += order * match.imag
                gain_weights += strength
                phase_weights += order**2 * strength
        phase_weights *= gain**2
        phase = phase + divide(gain * across, phase_weights)
        # The error of the mean frequency is one slope that all spans share.
        place, slopes, totals = trends(phase, phase_weights, self.frames)
        trend = place * divide(slopes @ totals, totals.sum())
        phase, phase_jumps = smooth(phase - trend, phase_weights, self.frames, pool=False)
        gain, gain_jumps = smooth(divide(in_phase, gain_weights), gain_weights, self.frames)
        jumps = gain_jumps.above(_LEAST_STEP * abs(gain).mean()), phase_jumps.above(_LEAST_STEP)
        return Carrier(gain, phase + trend, np.maximum(*jumps), weights)

    def _shape(self, line: Phasors, weights: Floats, gain: Floats) -> tuple[Phasors, Floats]:
        """Give the shape if it is constant in each span, and the weights that its errors give."""
        pull, starts = weights * self._usable * gain, self.frames.bounds[:-1]
        totals = np.add.reduceat(pull * gain, starts)
        means = divide(np.add.reduceat(pull * line, starts), totals)
        shape = pooled(means, totals)[self.frames.owner]
        return shape, weigh(line - gain * shape, self.frames, self._floor, weights)

    def _is_present(self, line: Phasors, weights: Floats, gain: Floats, order: int) -> bool:
        expected = order == self._lead or order in self._expected
        evidence = self._presence(line, weights * self._usable, gain)
        return evidence > (_EXPECTED if expected else PRESENT)

    def _presence(self, line: Phasors, weights: Floats, gain: Floats | float = 1.0) -> float:
        """Give the log-likelihood ratio for a line that is steady throughout, or for a while."""
        pull = weights * gain
        sums, totals = (np.add.reduceat(pull * x, self._stretches) for x in (line, gain))
        count = int(np.count_nonzero(totals))
        if not count:
            return 0.0
        throughout = abs(sums.sum()) ** 2 / (2 * totals.sum())
        for_a_while = divide(abs(sums) ** 2, 2 * totals).sum() / count
        return max(throughout, excess_evidence(for_a_while, count))
