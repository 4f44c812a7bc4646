"""The default canceller without delay: the model of :mod:`.tracking`, predicted from the past."""

import numpy as np

from ..jit import kernel, sum_kernel
from ..method import LiveSetup
from ..types import Floats, Ints, Mask
from .frames import OVERLAP_FACTOR, Phasors, hop_for
from .orders import folded_orders, plain_orders
from .prediction import Predictor
from .search import PRESENT

P = dict(ga=(1e-5, 3e-3, 6), pa=(1e-5, 3e-3, 6), sa=(1e-4, 3e-3, 3), gs=1e-3, ps=1e-3, ss=1e-5, gk=1-1/150, pk=1-1/3000, quiet=.4, mem=6., ev=300., cur=.4, infl=1., pool=0.)


class LiveMains:
    """Predicts the mains one hop ahead, and corrects the prediction at each hop."""

    delay_samples = 0

    def __init__(self, setup: LiveSetup, line_freq: float, offset: float) -> None:
        n_channels, asked = setup.n_channels, setup.harmonics
        self._cycles = line_freq * (1 + offset) / setup.sfreq
        self._orders = np.array([*plain_orders(self._cycles), *folded_orders(self._cycles, asked or ())])
        self._removed = np.isin(self._orders, asked) if asked else np.ones(self._orders.size, bool)
        self._hop = hop = hop_for(line_freq, setup.sfreq)
        self._tracker = _Tracker(n_channels, self._orders)
        self._window, self._valid = np.zeros((n_channels, 2 * hop)), np.zeros((n_channels, 2 * hop), bool)
        self._wave = np.zeros((n_channels, hop))
        self._still = np.full((n_channels, 1), np.nan)
        self._filled, self._turned = 0, 0.0
        offsets = np.arange(-hop, hop)
        self._taper = np.cos(np.pi * offsets / (2 * hop)) ** 2
        self._trend = np.linalg.qr(np.sqrt(self._taper)[:, None] * np.vander(offsets / hop, 2))[0] * np.sqrt(self._taper)[:, None]

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Subtract the predicted mains from the next samples."""
        done, hop = 0, self._hop
        while done < chunk.shape[1]:
            size = min(chunk.shape[1] - done, hop - self._filled)
            new, place = slice(done, done + size), slice(self._filled, self._filled + size)
            part = chunk[:, new]
            self._window[:, hop:][:, place], self._valid[:, hop:][:, place] = part, valid[:, new]
            part -= self._wave[:, place] * (part != self._still)
            done, self._filled = done + size, self._filled + size
            if self._filled == hop:
                self._step()
        return chunk

    def _step(self) -> None:
        hop, tracker, window = self._hop, self._tracker, self._window
        flat = np.ptp(window.reshape(-1, 2, hop), axis=2) == 0
        usable = self._valid.all(axis=1) & ~flat.any(axis=1)
        residual = window - window[:, hop, None]
        residual -= self._render(tracker.lines(), -hop, 2 * hop)
        tapered = (residual * self._taper - residual @ self._trend @ self._trend.T) * (2 / hop)
        errors = np.empty((len(window), self._orders.size), np.complex128)
        _demodulate(tapered, self._carrier(-hop, 2 * hop).conj(), self._orders, errors)
        tracker.advance(errors, usable)
        self._turned = (self._turned + self._cycles * hop) % 1
        self._wave = self._render(tracker.lines() * self._removed, 0, hop)
        self._still = np.where(flat[:, 1:], window[:, -1:], np.nan)
        window[:, :hop], self._valid[:, :hop], self._filled = window[:, hop:], self._valid[:, hop:], 0

    def _carrier(self, start: int, size: int) -> Phasors:
        """Give the fundamental of unit amplitude, from ``start`` samples after the next centre."""
        offsets, phase = np.arange(start, start + size), self._tracker.phase
        steady = 2 * np.pi * (self._turned + self._cycles * offsets)
        return np.exp(1j * (steady + phase.level.real[:, None] + np.outer(phase.slope.real, offsets / self._hop)))

    def _render(self, shapes: Phasors, start: int, size: int) -> Floats:
        wave, gain = np.empty((len(shapes), size)), self._tracker.gain
        _modulate(shapes, self._carrier(start, size), self._orders, wave)
        offsets = np.arange(start, start + size) / self._hop
        return wave * (gain.level.real[:, None] + np.outer(gain.slope.real, offsets))


class _Tracker:
    def __init__(self, n_channels: int, orders: Ints) -> None:
        self._orders, shape = orders, (n_channels, orders.size)
        g = lambda a: np.append(0, np.geomspace(*a))
        self.gain = Predictor(n_channels, g(P['ga']), P['gs'], P['gk'], 1)
        self.phase = Predictor(n_channels, g(P['pa']), P['ps'], P['pk'], 1)
        self._shapes = Predictor(n_channels * orders.size, g(P['sa']), P['ss'], 1 - 1 / 100, 2)
        self.gain.restart(slice(None), 1, 0, 0)
        self.phase.restart(slice(None), 0, 0, 0.02**2)
        self._seen = np.zeros(n_channels)
        self._present = np.zeros(shape, bool)
        self._sum, self._near_sum = np.zeros((2, *shape), np.complex128)
        self._total, self._near, self._power = np.zeros((3, *shape))
        self._count = np.zeros((n_channels, 1))

    def lines(self) -> Phasors:
        return self._shapes.level.reshape(self._present.shape) * self._present

    def advance(self, errors: Phasors, usable: Mask) -> None:
        shape = errors.shape
        gain = self.gain.level.real[:, None].copy()
        lines = errors + gain * self.lines()
        fresh = usable & (self._seen == 0)
        if fresh.any():
            rows = np.repeat(fresh, shape[1])
            self._shapes.restart(rows, 0, np.repeat(np.sum(abs(lines[fresh]) ** 2, axis=1), shape[1]))
        self._seen += usable
        shapes = self._shapes.level.reshape(shape).copy()
        errors = lines - gain * shapes
        weights = self._weigh(errors, lines, usable)
        trust = self._present * weights / (1 + weights * gain**2 * self._shapes.variance.reshape(shape))
        match, strength = trust * errors * shapes.conj(), trust * abs(shapes) ** 2
        gw, pw = strength.sum(axis=1), strength @ self._orders**2.0 * gain[:, 0] ** 2
        dg = self.gain.advance(_divide(match.real.sum(axis=1), gw), gw, gain[:, 0] ** 2 * (gw > 0)).real
        dp = self.phase.advance(_divide(match.imag @ self._orders * gain[:, 0], pw), pw, 1.0 * (pw > 0)).real
        gain = gain + dg[:, None]
        lines = lines * np.exp(-1j * np.outer(dp, self._orders))
        size = abs(shapes) ** 2 + _divide(np.ones(shape), self._total)
        self._shapes.advance((_divide(lines, gain) - shapes).ravel(), (weights * gain**2).ravel(), size.ravel())
        kept = np.where(usable, 1 - 1 / P['ev'], 1)[:, None]
        self._sum = kept * self._sum + weights * gain * lines
        self._total = kept**2 * self._total + weights * gain**2
        evidence = _divide(abs(self._sum) ** 2, 2 * self._total)
        self._present = (evidence > np.where(self._present, 3, PRESENT)) & (self._seen[:, None] > 5)

    def _weigh(self, errors, lines, usable):
        use = usable[:, None]
        off = errors - _divide(self._near_sum, self._near)
        power = abs(off) ** 2 * OVERLAP_FACTOR / 2 * P['infl'] + 1e-10 * np.sum(abs(lines) ** 2, axis=1, keepdims=True)
        first = self._count == 0
        local = np.where(first, power, P['cur'] * power + (1 - P['cur']) * self._power)
        quiet = np.where(first, local, _divide(self._count, self._near))
        weights = _divide(use * 1.0, local + P['quiet'] * (quiet - local))
        kept = np.where(use, 1 - 1 / P['mem'], 1)
        self._power = np.where(use, np.minimum(local, 1.5 * power + 2 * quiet), self._power)
        self._near_sum = kept * self._near_sum + weights * errors
        self._near, self._count = kept * self._near + weights, kept * self._count + use
        return weights


def _divide(numerator, denominator):
    return numerator * (1 / np.where(denominator != 0, denominator, np.inf))


@kernel
def _modulate(shapes: Phasors, carrier: Phasors, orders: Ints, wave: Floats) -> None:
    """Sum the powers ``orders`` of the carrier, each times its shape."""
    for row in range(wave.shape[0]):
        for i in range(wave.shape[1]):
            total, power, order = 0.0, 1 + 0j, 0
            for k in range(orders.size):
                while order < orders[k]:
                    power, order = power * carrier[row, i], order + 1
                total += (shapes[row, k] * power).real
            wave[row, i] = total


@kernel
def _demodulate(data: Floats, carrier: Phasors, orders: Ints, sums: Phasors) -> None:
    """Correlate each row with the powers ``orders`` of its carrier."""
    for row in range(data.shape[0]):
        for k in range(orders.size):
            sums[row, k] = 0
        for i in range(data.shape[1]):
            power, order = data[row, i] + 0j, 0
            for k in range(orders.size):
                while order < orders[k]:
                    power, order = power * carrier[row, i], order + 1
                sums[row, k] += power
