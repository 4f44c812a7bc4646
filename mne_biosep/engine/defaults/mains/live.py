"""The default canceller without delay: each hop of the mains is predicted from those before it."""

import numpy as np

from ...jit import kernel
from ...method import LiveSetup
from ...powerline.demodulation import Phasors, hann_without_trend, hop_for
from ...powerline.harmonics import folded_orders, plain_orders
from ...types import Floats, Ints, Mask
from .live_tracking import LiveTracker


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
        self._taper, self._trend = hann_without_trend(hop)
        # A frame is the last hop and the one that is being filled. Time counts from their border.
        self._frame = np.zeros((n_channels, 2, hop))
        self._valid = np.zeros(self._frame.shape, bool)
        self._filled, self._turned = 0, 0.0
        self._wave = np.zeros((n_channels, hop))
        self._stuck_at = np.full((n_channels, 1), np.nan)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Clean the next samples in place."""
        done = 0
        while done < chunk.shape[1]:
            size = min(chunk.shape[1] - done, self._hop - self._filled)
            new, place = slice(done, done + size), slice(self._filled, self._filled + size)
            part = chunk[:, new]
            self._frame[:, 1, place], self._valid[:, 1, place] = part, valid[:, new]
            part -= self._wave[:, place] * (part != self._stuck_at)
            done, self._filled = done + size, self._filled + size
            if self._filled == self._hop:
                self._step()
        return chunk

    def _step(self) -> None:
        hop, tracker, frame = self._hop, self._tracker, self._frame
        flat = np.ptp(frame, axis=2) == 0
        wave, carrier = self._render(tracker.shapes(), np.arange(-hop, hop))
        residual = (frame - frame[:, 1:, :1]).reshape(wave.shape) - wave
        residual *= self._taper
        residual -= residual @ self._trend @ self._trend.T
        errors = np.zeros((len(frame), self._orders.size), np.complex128)
        _demodulate(residual * self._taper * (2 / hop), carrier.conj(), self._orders, errors)
        tracker.advance(errors, self._valid.all(axis=(1, 2)) & ~flat.any(axis=1))
        self._turned = (self._turned + self._cycles * hop) % 1
        self._wave = self._render(tracker.shapes() * self._removed, np.arange(hop))[0]
        self._stuck_at = np.where(flat[:, 1:], frame[:, 1, :1], np.nan)
        frame[:, 0], self._valid[:, 0], self._filled = frame[:, 1], self._valid[:, 1], 0

    def _render(self, shapes: Phasors, offsets: Ints) -> tuple[Floats, Phasors]:
        """Give the predicted mains, and its fundamental at unit amplitude."""
        gain, phase = (
            series.level.real[:, None] + series.slope.real[:, None] * (offsets / self._hop)
            for series in (self._tracker.gain, self._tracker.phase)
        )
        carrier = np.exp(1j * (phase + 2 * np.pi * (self._turned + self._cycles * offsets)))
        wave = np.empty(carrier.shape)
        _modulate(shapes, carrier, self._orders, wave)
        return wave * gain, carrier


@kernel
def _modulate(shapes: Phasors, carrier: Phasors, orders: Ints, wave: Floats) -> None:
    """Sum the powers ``orders`` of the carrier, each times its shape."""
    power = np.empty(wave.shape[1], np.complex128)
    for row in range(wave.shape[0]):
        for i in range(power.size):
            power[i], wave[row, i] = 1, 0
        for k in range(orders.size):
            for _ in range(orders[k] - (orders[k - 1] if k else 0)):
                for i in range(power.size):
                    power[i] *= carrier[row, i]
            shape = shapes[row, k]
            if shape != 0:
                for i in range(power.size):
                    wave[row, i] += (shape * power[i]).real


@kernel
def _demodulate(data: Floats, carrier: Phasors, orders: Ints, sums: Phasors) -> None:
    """Correlate each row with the powers ``orders`` of its carrier."""
    product = np.empty(data.shape[1], np.complex128)
    for row in range(data.shape[0]):
        for i in range(product.size):
            product[i] = data[row, i]
        for k in range(orders.size):
            total = 0j
            for _ in range(orders[k] - (orders[k - 1] if k else 0)):
                total = 0j
                for i in range(product.size):
                    product[i] *= carrier[row, i]
                    total += product[i]
            sums[row, k] = total
