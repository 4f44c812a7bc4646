"""The gain, the phase and the shapes of :mod:`.tracking`, within spans that hold no step."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit import sum_kernel
from ...powerline.demodulation import Frames, Phasors, divide, line_fitter
from ...powerline.harmonics import plain_orders
from ...powerline.line_search import FIRST_ORDERS, PRESENT, excess_evidence
from ...types import Floats, Ints
from .smoothing import pooled, smooth, smooth_with_jumps, span_means
from .weighting import NOISE_FLOOR, weigh

_N_LEADERS = len(FIRST_ORDERS)
# Log-likelihood ratio for a harmonic that an earlier fit has found.
_EXPECTED = 2.0
# A harmonic that wanders is still steady over this many frames.
_STEADY_FRAMES = 64
# A change by less than this share of the mains is smoothed over, however sudden.
_LEAST_STEP = 0.1


class Sought(NamedTuple):
    """The mains to look for: about ``cycles`` per sample, and what is known of its orders."""

    cycles: float
    asked: Collection[int] = ()  # are looked for beside the usual ones
    expected: Collection[int] = ()  # need less proof
    foreign: Collection[int] = ()  # are another source's, or lie too near one


class Carrier(NamedTuple):
    """What the harmonics share, in each frame."""

    gain: Floats
    phase: Floats


class Fit:
    """The lines of one signal in its frames.

    Attributes
    ----------
    jumps : ndarray, shape (n_frames,)
        Chi-square for a jump in the strongest line.
    """

    def __init__(self, data: Floats, frames: Frames, rejected: Ints, sought: Sought) -> None:
        self.frames, self._sought = frames, sought
        orders = plain_orders(sought.cycles)
        self._usable = frames.clear_of(rejected).astype(np.float64)
        self._stretches = np.append(
            np.flatnonzero(frames.place % _STEADY_FRAMES == 0), frames.place.size
        )
        self._data, self._fitter = data, line_fitter(frames.hop, sought.cycles * orders)
        self._nominal = _phasors(2 * np.pi * sought.cycles * frames.centres)
        leaders = frames.fit(data, self._fitter[:, : 2 * _N_LEADERS])
        self._floor = NOISE_FLOOR * np.vdot(leaders, leaders).real / leaders.size + 1e-200
        _turn_back(leaders, self._nominal)
        weights = [weigh(line, frames, self._floor) * self._usable for line in leaders]
        unit = np.ones(frames.place.size)
        log_ratio = [self._presence(*row, unit) for row in zip(leaders, weights, strict=True)]
        # The fundamental is unambiguous and turns slowest. Another leads only if it is much surer.
        sureness = np.minimum(log_ratio, self._usable.sum() + PRESENT) / orders[:_N_LEADERS] ** 2
        lead = int(np.argmax(sureness * ~np.isin(orders[:_N_LEADERS], list(sought.foreign))))
        self._first, jumps = smooth_with_jumps(leaders[lead], weights[lead], frames)
        self._lead, self._first_gain = lead + 1, np.abs(self._first)
        self.jumps = jumps.above(_LEAST_STEP * self._first_gain.mean())

    @cached_property
    def carrier(self) -> Carrier:
        """The gain and the phase that fit all the harmonics that are present."""
        turns = np.angle(self._first) / (2 * np.pi)
        turns[1:] -= np.cumsum(np.rint(np.diff(turns)))
        first = Carrier(self._first_gain, turns * (2 * np.pi / self._lead))
        self._lines, self._phase = self.frames.fit(self._data, self._fitter), first.phase
        _turn_back(self._lines, self._nominal * _phasors(first.phase))
        self._weights = [weigh(line, self.frames, self._floor) for line in self._lines]
        shared = self._refit(first)
        self._turn_to(shared.phase)
        lead, weights = self._lines[self._lead - 1], self._weights[self._lead - 1]
        left = lead - shared.gain * self._shape(lead, weights, shared.gain)[self.frames.owner]
        if self._presence(left, weights, np.ones(left.size)) > PRESENT:
            # The harmonics go their own ways, and would mislead the strongest.
            self._turn_to(first.phase)
            return self._refit(first, lead_only=True)
        return self._refit(shared)

    def lines(self) -> dict[int, Phasors]:
        """Give each plain order that is present, as ``Frames.measure`` defines it."""
        self._turn_to(self.carrier.phase)
        found, turn = {}, np.ones_like(self._turn)
        for order, (line, weights) in enumerate(zip(self._lines, self._weights, strict=True), 1):
            turn *= self._turn
            if self._is_present(line, weights, self.carrier.gain, order):
                found[order] = self._smoothed(line, weights) * turn
        return found

    def follow(self, measured: Phasors, order: int) -> tuple[Phasors, float]:
        """Smooth a further order. Gives it and its power over the noise, zero if it is absent."""
        turn = _phasors(order * self._angle)
        line = measured * turn.conj()
        weights = weigh(line, self.frames, self._floor)
        if not self._is_present(line, weights, self.carrier.gain, order):
            return np.zeros_like(line), 0.0
        line = self._smoothed(line, weights)
        return line * turn, np.vdot(line, weights * self._usable * line).real / (2 * line.size)

    @cached_property
    def _angle(self) -> Floats:
        return 2 * np.pi * self._sought.cycles * self.frames.centres + self.carrier.phase

    @cached_property
    def _turn(self) -> Phasors:
        return _phasors(self._angle)

    def _turn_to(self, phase: Floats) -> None:
        """Show the lines as they are seen from a carrier with this phase."""
        if phase is not self._phase:
            _turn_back(self._lines, _phasors(phase - self._phase))
            self._phase = phase

    def _smoothed(self, line: Phasors, weights: Floats) -> Phasors:
        gain = self.carrier.gain
        return gain * smooth(divide(line, gain), weights * self._usable * gain**2, self.frames)

    def _refit(self, carrier: Carrier, lead_only: bool = False) -> Carrier:
        """Take one Gauss-Newton step for the gain and the phase, and renew the weights."""
        (gain, phase), frames = carrier, self.frames
        sums = np.zeros((4, gain.size))
        for order, line in enumerate(self._lines, 1):
            weights = self._weights[order - 1]
            if order == self._lead or (
                not lead_only and self._is_present(line, weights, gain, order)
            ):
                shape = np.repeat(self._shape(line, weights, gain), np.diff(frames.bounds))
                weights[:] = weigh(line - gain * shape, frames, self._floor, weights)
                _add_normal_equations(line, shape, weights, float(order), sums)
        in_phase, across, gain_weights, phase_weights = sums * self._usable
        phase_weights *= gain**2
        phase = phase + divide(gain * across, phase_weights)
        # The error of the mean frequency is one slope that all spans share.
        middles = span_means(frames.place, phase_weights, frames)[0]
        place = frames.place - np.repeat(middles, np.diff(frames.bounds))
        lever = phase_weights * place
        trend = place * divide(lever @ phase, lever @ place)
        phase = smooth(phase - trend, phase_weights, frames, pool=False)
        return Carrier(smooth(divide(in_phase, gain_weights), gain_weights, frames), phase + trend)

    def _shape(self, line: Phasors, weights: Floats, gain: Floats) -> Phasors:
        """Give the shape in each span, if it is constant there."""
        sums, totals = self._sums(line, weights, gain, self.frames.bounds)
        return pooled(divide(sums, totals), totals)

    def _is_present(self, line: Phasors, weights: Floats, gain: Floats, order: int) -> bool:
        expected = order == self._lead or order in self._sought.expected
        least = _EXPECTED if expected else PRESENT
        return order not in self._sought.foreign and self._presence(line, weights, gain) > least

    def _presence(self, line: Phasors, weights: Floats, gain: Floats) -> float:
        """Give the log-likelihood ratio for a line that is steady throughout, or for a while."""
        sums, totals = self._sums(line, weights, gain, self._stretches)
        count = int(np.count_nonzero(totals))
        if not count:
            return 0.0
        throughout = abs(sums.sum()) ** 2 / (2 * totals.sum())
        for_a_while = divide(abs(sums) ** 2, 2 * totals).sum() / count
        return max(throughout, excess_evidence(for_a_while, count))

    def _sums(
        self, line: Phasors, weights: Floats, gain: Floats, bounds: Ints
    ) -> tuple[Phasors, Floats]:
        sums, totals = np.empty(bounds.size - 1, np.complex128), np.empty(bounds.size - 1)
        _project(line, weights, self._usable, gain, bounds, sums, totals)
        return sums, totals


def _phasors(angles: NDArray) -> Phasors:
    """Give ``exp(1j * angles)``. Single precision is many times quicker, and errs by -140 dB."""
    turns = angles * (0.5 / np.pi)
    wrapped = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    phasors = np.empty(angles.size, np.complex128)
    phasors.real, phasors.imag = np.cos(wrapped), np.sin(wrapped)
    return phasors


def _turn_back(lines: Phasors, carrier: Phasors) -> None:
    """Divide each of ``lines`` by the power of the carrier that is its order."""
    turn = carrier.conj()
    power = turn.copy()
    for line in lines:
        line *= power
        power *= turn


@sum_kernel
def _project(
    line: Phasors,
    weights: Floats,
    usable: Floats,
    gain: Floats,
    bounds: Ints,
    sums: Phasors,
    totals: Floats,
) -> None:
    """Give the normal equation for ``line = gain * constant`` between each two ``bounds``."""
    for span in range(totals.size):
        re = im = total = 0.0
        for k in range(np.uint64(bounds[span]), np.uint64(bounds[span + 1])):
            pull = weights[k] * usable[k] * gain[k]
            re, im, total = (
                re + pull * line[k].real,
                im + pull * line[k].imag,
                total + pull * gain[k],
            )
        sums[span], totals[span] = complex(re, im), total


@sum_kernel
def _add_normal_equations(
    line: Phasors, shape: Phasors, weights: Floats, order: float, sums: Floats
) -> None:
    """Add what one harmonic tells of the gain and the phase to ``sums``, and then its weights."""
    for k in range(line.size):
        re, im = shape[k].real, shape[k].imag
        strength = weights[k] * (re * re + im * im)
        sums[0, k] += weights[k] * (re * line[k].real + im * line[k].imag)
        sums[1, k] += weights[k] * (re * line[k].imag - im * line[k].real) * order
        sums[2, k] += strength
        sums[3, k] += strength * order * order
