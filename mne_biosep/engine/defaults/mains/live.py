"""The default canceller without delay: each hop of the mains is predicted from those before it."""

import numpy as np

from ...jit import sum_kernel
from ...live_status import NO_MAINS, SECOND_GRID, Problems
from ...method import LiveSetup
from ...powerline.demodulation import Phasors, hann_without_trend, hop_for
from ...powerline.harmonics import folded_orders, plain_orders
from ...powerline.line_frequency import other_grids
from ...powerline.line_spectrum import SEGMENT_S, Combs, line_powers, shows_grid
from ...types import Floats, Ints, Mask
from .live_tracking import LiveTracker

_LEAST_GROUP = 8  # channels whose spectra are taken at once; fewer would cost as much


class LiveMains:
    """Subtracts the prediction, and corrects it by what each frame has left over.

    The mains is at ``line_freq * (1 + offset)`` hertz to begin with.
    """

    delay_samples = 0

    def __init__(self, setup: LiveSetup, line_freq: float, offset: float) -> None:
        n_channels, asked = setup.n_channels, setup.harmonics
        self._cycles = line_freq * (1 + offset) / setup.sfreq
        plain = plain_orders(self._cycles)
        self._orders = np.array([*plain, *folded_orders(self._cycles, asked or ())])
        self._removed = np.isin(self._orders, asked or self._orders)
        self._tracker = LiveTracker(n_channels, self._orders, plain.size)
        self._hop = hop = hop_for(line_freq, setup.sfreq)
        self._taper, trend = hann_without_trend(hop)
        self._trend = trend.T.copy()
        # A frame is the last hop and the one that is being filled. Time counts from their border.
        self._frame = np.zeros((n_channels, 2 * hop))
        self._valid = np.zeros(self._frame.shape, bool)
        self._filled, self._turned = 0, 0.0
        self._wave, self._scratch = np.zeros((n_channels, hop)), np.empty((4, 2 * hop))
        self._others = _OtherLines(setup, line_freq, self._cycles, self._orders, hop)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Clean the next samples in place."""
        done, hop = 0, self._hop
        while done < chunk.shape[1]:
            size = min(chunk.shape[1] - done, hop - self._filled)
            new, place = slice(done, done + size), slice(self._filled, self._filled + size)
            self._frame[:, hop:][:, place] = chunk[:, new]
            self._valid[:, hop:][:, place] = valid[:, new]
            chunk[:, new] -= self._wave[:, place]
            done, self._filled = done + size, self._filled + size
            if self._filled == hop:
                self._step()
        return chunk

    def problems(self) -> Problems:
        """See :mod:`live_status`."""
        return {NO_MAINS: not self._tracker.shapes().any(), SECOND_GRID: self._others.second_grid}

    def _step(self) -> None:
        hop, tracker, frame, valid = self._hop, self._tracker, self._frame, self._valid
        orders, scratch = self._orders, self._scratch
        errors = np.empty((len(frame), orders.size), np.complex128)
        model = tracker.shapes(), orders, self._carriers(-hop)
        _demodulate(frame, valid, *model, self._taper, self._trend, scratch, errors)
        self._others.add(frame[:, hop:])
        tracker.advance(errors, np.count_nonzero(valid, axis=1) > hop, self._others.foreign)
        self._turned = (self._turned + self._cycles * hop) % 1
        _modulate(tracker.shapes() * self._removed, orders, self._carriers(0), scratch, self._wave)
        frame[:, :hop], valid[:, :hop], self._filled = frame[:, hop:], valid[:, hop:], 0

    def _carriers(self, offset: int) -> Floats:
        """Give each channel's gain and angle at a sample, each with its change per sample."""
        gain, phase = self._tracker.gain, self._tracker.phase
        growth, turn = gain.slope.real / self._hop, phase.slope.real / self._hop
        turn += 2 * np.pi * self._cycles
        angle = phase.level.real + 2 * np.pi * self._turned + turn * offset
        return np.column_stack([gain.level.real + growth * offset, growth, angle, turn])


class _OtherLines:
    """Looks for a stimulator and a second grid, in each channel once a second and in turn."""

    def __init__(
        self, setup: LiveSetup, line_freq: float, cycles: float, orders: Ints, hop: int
    ) -> None:
        self._half = round(SEGMENT_S * setup.sfreq / hop / 2)  # hops in half a segment
        self._past = np.zeros((setup.n_channels, 4 * self._half, hop))
        self._combs, self._count = Combs(cycles, orders, self._half * hop + 1), 0
        self._cycles = cycles
        self._grids = [grid / setup.sfreq for grid in other_grids(line_freq, setup.sfreq)]
        self._sightings = np.zeros(setup.n_channels, np.int64)
        self.foreign = np.zeros((setup.n_channels, orders.size), bool)

    @property
    def second_grid(self) -> Mask:
        """Mark the channels that showed one in three looks running, which chance does not."""
        return self._sightings >= 3

    def add(self, samples: Floats) -> None:
        """Take the next hop."""
        half, past = self._half, self._past
        past[:, self._count % (4 * half)] = samples
        self._count += 1
        group = max(-(-len(past) // (2 * half)), _LEAST_GROUP)
        rows = np.arange(len(past))[self._count % (2 * half) * group :][:group]
        if self._count < 2 * half or not rows.size:
            return
        starts = np.arange(self._count - 2 * half, max(self._count - 4 * half, 0) - 1, -half)
        hops = (starts[:, None] + np.arange(2 * half)) % (4 * half)
        lines = line_powers(past[rows[:, None, None], hops].reshape(rows.size, starts.size, -1))
        self.foreign[rows] = self._combs.explain(lines) | self._combs.mask(lines)
        for row, own in zip(rows.tolist(), lines, strict=True):
            seen = any(shows_grid(own, grid, self._cycles) for grid in self._grids)
            self._sightings[row] = seen * (self._sightings[row] + 1)


@sum_kernel
def _modulate(
    shapes: Phasors, orders: Ints, carriers: Floats, scratch: Floats, waves: Floats
) -> None:
    """Give the predicted mains of each channel."""
    for row in range(waves.shape[0]):
        _synthesise(shapes[row], orders, carriers[row], waves.shape[1], scratch)
        for i in range(waves.shape[1]):
            waves[row, i] = scratch[2, i]


@sum_kernel
def _synthesise(shapes: Phasors, orders: Ints, carrier: Floats, size: int, out: Floats) -> None:
    """Give the carrier's cosine and sine, and the sum of its powers times ``shapes`` (Horner)."""
    cos, sin, re, im = out[0], out[1], out[2], out[3]
    x, y, dx, dy = np.cos(carrier[2]), np.sin(carrier[2]), np.cos(carrier[3]), np.sin(carrier[3])
    for i in range(size):
        cos[i], sin[i], re[i], im[i] = x, y, 0.0, 0.0
        x, y = x * dx - y * dy, x * dy + y * dx
    k = orders.size - 1
    while k >= 0 and shapes[k] == 0:
        k -= 1
    for order in range(orders[k] if k >= 0 else 0, 0, -1):
        a = b = 0.0
        if orders[k] == order:
            a, b, k = shapes[k].real, shapes[k].imag, k - 1
        for i in range(size):
            x, y = re[i] + a, im[i] + b
            re[i], im[i] = x * cos[i] - y * sin[i], x * sin[i] + y * cos[i]
    for i in range(size):
        re[i] *= carrier[0] + carrier[1] * i


@sum_kernel
def _demodulate(
    frames: Floats,
    valid: Mask,
    shapes: Phasors,
    orders: Ints,
    carriers: Floats,
    taper: Floats,
    trend: Floats,
    scratch: Floats,
    errors: Phasors,
) -> None:
    """Correlate what the prediction leaves of each frame with the powers of its carrier."""
    size, cos, sin, re, im = taper.size, scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(frames.shape[0]):
        _synthesise(shapes[row], orders, carriers[row], size, scratch)
        first = 0
        while first < size - 1 and not valid[row, first]:
            first += 1
        level, left, mean, slope = frames[row, first] - re[first], 0.0, 0.0, 0.0
        for i in range(size):  # what is left is held through a fault
            left = frames[row, i] - re[i] - level if valid[row, i] else left
            re[i] = left * taper[i]
            mean, slope = mean + re[i] * trend[0, i], slope + re[i] * trend[1, i]
        for i in range(size):
            re[i] = (re[i] - mean * trend[0, i] - slope * trend[1, i]) * taper[i] * (4 / size)
            im[i] = 0.0
        k = 0
        for order in range(1, orders[-1] + 1):
            a = b = 0.0
            for i in range(size):
                x, y = re[i] * cos[i] + im[i] * sin[i], im[i] * cos[i] - re[i] * sin[i]
                re[i], im[i], a, b = x, y, a + x, b + y
            if orders[k] == order:
                errors[row, k], k = complex(a, b), k + 1
