"""The mains of one channel over time, from the samples before and after each moment.

Harmonic ``k`` is ``gain * exp(1j * k * phase) * shape[k]``. The grid sets the phase and the
coupling to the body sets the gain, so all harmonics tell about both. What a harmonic does on its
own goes into its shape, which has its own memory.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..recording import cut
from ..types import Floats, Ints
from .frames import Frames, Phasors, divide, line_fitter
from .orders import folded_orders, plain_orders
from .search import PRESENT, excess_evidence
from .smoothing import NOISE_FLOOR, pooled, smooth, span_means, weigh
from .steps import find_steps

# Steps hide smaller steps, so they are sought again once the first are known.
_STEP_ROUNDS = 3
_CARRIER_ROUNDS = 2
# Aliased and plain harmonics are noise to each other, until each has been taken out in turn.
_FOLDED_ROUNDS = 3
# Orders that can be strong enough to start from, or to place a step with.
_N_STRONG = 7
# Log-likelihood ratio for a harmonic that an earlier fit has found.
_EXPECTED = 2.0
# A harmonic that wanders is still steady over this many frames.
_STEADY_FRAMES = 64


@dataclass(frozen=True, eq=False)
class Track:
    """The mains in each frame.

    Attributes
    ----------
    frames : Frames
        Where the values hold.
    cycles : float
        Mean frequency of the fundamental, in cycles per sample.
    phase : ndarray, shape (n_frames,)
        Radians by which the fundamental is ahead of that frequency.
    gain : ndarray, shape (n_frames,)
        The amplitude that the harmonics share, in any unit.
    lines : dict of int to ndarray
        The complex amplitude of each order that is present, as ``Frames.measure`` defines it.
    """

    frames: Frames
    cycles: float
    phase: Floats
    gain: Floats
    lines: dict[int, Phasors]

    def wave(self, orders: Collection[int], n_times: int) -> Floats:
        """Give the sum of those of ``orders`` that are present, as samples."""
        present = [order for order in self.lines if order in orders]
        if not present:
            return np.zeros(n_times)
        lines = np.array([self.lines[order] for order in present])
        return self.frames.render(lines, self.cycles * np.array(present), n_times)


def track_mains(
    data: Floats,
    frames: Frames,
    rejected: Ints,
    cycles: float,
    asked: Collection[int] = (),
    expected: Collection[int] = (),
) -> Track:
    """Follow mains of about ``cycles`` per sample through ``data``.

    ``asked`` orders are looked for beside the usual ones, and ``expected`` ones need less proof.
    """
    plain, folded = plain_orders(cycles), folded_orders(cycles, asked)
    aliases: dict[int, Phasors] = {}
    fit = _Fit(data, frames, rejected, cycles, plain)
    for _ in range(_STEP_ROUNDS):
        steps = find_steps(data, fit.frames, fit.jumps, cycles * plain[:_N_STRONG])
        if not steps.size:
            break
        frames = Frames.within(cut(fit.frames.spans, steps), frames.hop)
        fit = _Fit(data, frames, rejected, cycles, plain)
    for rounds_left in range(_FOLDED_ROUNDS - 1, -1, -1):
        track = fit.track(expected)
        if not folded:
            break
        track.lines.update(aliases)
        residual = data - track.wave(track.lines, data.size)
        aliases = fit.aliases(residual, track, folded, expected)
        if not aliases or not rounds_left:
            break
        fit = _Fit(data - track.wave(aliases, data.size), frames, rejected, cycles, plain)
    return track


class _Fit:
    """The lines of one signal in its frames, with a first look at the strongest of them."""

    def __init__(
        self, data: Floats, frames: Frames, rejected: Ints, cycles: float, orders: Ints
    ) -> None:
        self.frames, self._cycles, self._orders = frames, cycles, orders
        self._usable = frames.clear_of(rejected)
        self._turn = np.exp(2j * np.pi * (cycles * frames.centres % 1))
        self._lines = frames.measure(data, cycles * orders) * _powers(self._turn.conj(), orders)
        strong = self._lines[:_N_STRONG]
        self._floor = (
            NOISE_FLOOR * np.vdot(strong, strong).real / self._turn.size + np.finfo(float).tiny
        )
        weights = [weigh(line, frames, self._floor) for line in strong[:3]]
        evidence = [
            self._presence(line, w * self._usable) for line, w in zip(strong, weights, strict=False)
        ]
        # The fundamental is unambiguous and turns slowest. Another leads only if it is much surer.
        self._lead = int(np.argmax(np.array(evidence) / orders[: len(evidence)] ** 2))
        self._first, self.jumps = smooth(
            strong[self._lead], weights[self._lead] * self._usable, frames, pool=False
        )

    def track(self, expected: Collection[int]) -> Track:
        """Fit the phase and the gain to all harmonics that are present, then each one's shape."""
        frames, orders = self.frames, self._orders
        gain, phase = abs(self._first), np.unwrap(np.angle(self._first)) / orders[self._lead]
        lines = self._lines * _powers(np.exp(-1j * phase), orders)
        weights = np.array([weigh(line, frames, self._floor) for line in lines])
        rows = np.arange(orders.size)
        for _ in range(_CARRIER_ROUNDS):
            used = [
                row
                for row in rows
                if row == self._lead
                or self._is_present(lines[row], weights[row], gain, orders[row] in expected)
            ]
            for row in used:
                model = gain * self._steady_shape(lines[row], weights[row], gain)
                weights[row] = weigh(lines[row] - model, frames, self._floor, weights[row])
            gain, phase = self._refit(lines[used], weights[used], orders[used], gain, phase)
            lines = self._lines * _powers(np.exp(-1j * phase), orders)
        turn, found = self._turn * np.exp(1j * phase), {}
        for row, order in enumerate(orders.tolist()):
            if self._is_present(
                lines[row], weights[row], gain, row == self._lead or order in expected
            ):
                found[order] = self._follow(lines[row], weights[row], gain) * turn**order
        return Track(frames, self._cycles, phase, gain, found)

    def aliases(
        self, residual: Floats, track: Track, orders: list[int], expected: Collection[int]
    ) -> dict[int, Phasors]:
        """Fit the harmonics near or above Nyquist into ``track``, one by one: they may overlap."""
        frames, turn = self.frames, self._turn * np.exp(1j * track.phase)
        cycles = self._cycles * np.array(orders)
        fitters = [line_fitter(frames.hop, cycle[None]) for cycle in cycles]
        measured = frames.fit(residual, np.hstack(fitters))
        stale, found = False, {}
        for row, (order, carrier) in enumerate(
            zip(orders, _powers(turn, np.array(orders)), strict=True)
        ):
            before = track.lines.pop(order, 0j)
            line = frames.fit(residual, fitters[row])[0] if stale else measured[row]
            line = (line + before) * carrier.conj()
            weights, after = weigh(line, frames, self._floor), np.zeros_like(line)
            if self._is_present(line, weights, track.gain, order in expected):
                after = found[order] = self._follow(line, weights, track.gain) * carrier
            if np.any(after != before):
                residual -= frames.render((after - before)[None], cycles[[row]], residual.size)
                stale = True
        track.lines.update(found)
        return found

    def _refit(
        self, lines: Phasors, weights: Floats, orders: Ints, gain: Floats, phase: Floats
    ) -> tuple[Floats, Floats]:
        """Take one Gauss-Newton step for the gain and the phase."""
        shapes = np.array(
            [self._steady_shape(*row, gain) for row in zip(lines, weights, strict=True)]
        )
        weights = weights * self._usable
        match, strength = (
            weights * lines * shapes.conj(),
            weights * (shapes.real**2 + shapes.imag**2),
        )
        gain_weights, phase_weights = strength.sum(axis=0), orders**2.0 @ strength * gain**2
        seen_gain = divide(match.real.sum(axis=0), gain_weights)
        seen_phase = phase + divide(gain * (orders @ match.imag), phase_weights)
        place = self.frames.place.astype(float)
        place -= span_means(place, phase_weights, self.frames)[0][self.frames.owner]
        lever = phase_weights * place
        trend = place * divide(lever @ seen_phase, lever @ place)
        return (
            smooth(seen_gain, gain_weights, self.frames)[0],
            smooth(seen_phase - trend, phase_weights, self.frames, pool=False)[0] + trend,
        )

    def _steady_shape(self, line: Phasors, weights: Floats, gain: Floats) -> Phasors:
        """Give the shape of a harmonic if it is constant within each span."""
        weights = weights * self._usable * gain**2
        return pooled(*span_means(divide(line, gain), weights, self.frames))[self.frames.owner]

    def _follow(self, line: Phasors, weights: Floats, gain: Floats) -> Phasors:
        """Give a harmonic, with the memory that predicts it best."""
        residual = line - gain * self._steady_shape(line, weights, gain)
        weights = weigh(residual, self.frames, self._floor, weights) * self._usable
        return gain * smooth(divide(line, gain), weights * gain**2, self.frames)[0]

    def _is_present(self, line: Phasors, weights: Floats, gain: Floats, expected: bool) -> bool:
        evidence = self._presence(line, weights * self._usable, gain)
        return evidence > (_EXPECTED if expected else PRESENT)

    def _presence(self, line: Phasors, weights: Floats, gain: Floats | float = 1.0) -> float:
        """Give the log-likelihood ratio for a line that is steady throughout, or for a while."""
        starts = np.flatnonzero(self.frames.place % _STEADY_FRAMES == 0)
        weights = weights * gain
        sums, totals = (
            np.add.reduceat(weights * line, starts),
            np.add.reduceat(weights * gain, starts),
        )
        count = np.count_nonzero(totals)
        if not count:
            return 0.0
        throughout = abs(sums.sum()) ** 2 / (2 * totals.sum())
        for_a_while = divide(abs(sums) ** 2, 2 * totals).sum() / count
        return max(throughout, float(excess_evidence(for_a_while, count)))


def _powers(base: Phasors, orders: Ints) -> Phasors:
    """Give ``base ** order`` for ascending orders, shape (n_orders, n_frames)."""
    powers = np.empty((orders.size, base.size), np.complex128)
    powers[0] = base ** int(orders[0])
    for row, step in enumerate(np.diff(orders).tolist(), 1):
        np.multiply(powers[row - 1], base if step == 1 else base**step, out=powers[row])
    return powers
