"""Muscle noise out of ECG at a fixed delay."""

import numpy as np
from scipy import fft

from ...types import Floats, Mask
from ..wiener.canvas import Singles
from ..wiener.gains import N_PHASES, SURPRISE, VARIES, fall, phases_of, wrongness
from ..wiener.memory import Memory
from ..wiener.noise import ENVELOPE_S, IN_QRS, MUSCLE_TOP_HZ, QRS_S, first_fast, pooling
from ..wiener.subbands import Complexes, Subbands, power, smooth
from .beats import WAIT, BeatTrain
from .statistics import Statistics
from .tape import PAST, STEP, Tape

#: Long enough to see the QRS that follows a P wave, and the least that shows a whole QRS.
DELAY_S, LEAST_DELAY_S = 0.35, 0.15
_WINDOW = 72  # frames that are analysed in each step
_FADE = 2  # frames over which one step hands over to the next
_LEAST_SPIKE = 0.1  # of the QRS
_INVISIBLE = 0.005
_PC=2
_TINY = 1e-60


class LiveEMGRemoval:
    """Works in steps of 50 ms on the last 720 ms, whatever the size of the chunks."""

    def __init__(self, sfreq: float, n_channels: int, delay: int, memory: Memory | None) -> None:
        self.delay_samples = delay
        self._tape = tape = Tape(sfreq, n_channels)
        self._train = BeatTrain(tape, memory)
        self._bands = bands = Subbands(_WINDOW, tape.hop, sfreq, MUSCLE_TOP_HZ)
        self._statistics = Statistics(n_channels, N_PHASES, bands)
        self._block, self._out = np.zeros((2, n_channels, STEP * tape.hop))
        self._valid, self._filled = np.zeros(self._block.shape, bool), 0
        self._tail = np.zeros((n_channels, _FADE * tape.hop))
        self._first_out = _WINDOW - round(delay / tape.hop)

        size = _WINDOW * tape.hop
        ends = np.minimum(np.arange(size) / 8, np.arange(size)[::-1] / 3) / tape.hop
        self._taper = (np.sin(np.pi / 2 * np.minimum(ends, 1)) ** 2).astype(np.float32)
        freqs_hz = fft.rfftfreq(size, 1 / sfreq)
        self._undo = np.zeros(freqs_hz.size, np.complex64)
        self._undo[1:] = 1 / tape.responses(freqs_hz[1:])[0]
        self._beyond = (1 - bands.response(np.ones_like(bands.centres_hz))) * (
            freqs_hz > bands.centres_hz[-1]
        ).astype(np.float32)
        self._in_guide = abs(tape.responses(bands.centres_hz)[1]) ** 2 * bands.widths_hz
        self._pool, unit = pooling(bands), np.eye(_WINDOW, dtype=np.float32)
        self._envelope = smooth(unit, ENVELOPE_S * tape.frame_hz).astype(float)
        self._blur = smooth(unit, 1.0).astype(float)
        sigmas = np.maximum(1, 0.25 * tape.frame_hz / bands.widths_hz)
        self._local = np.array([smooth(unit, sigma) for sigma in sigmas], float)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Give as many samples as came in, ``delay_samples`` late."""
        out, done, size = np.empty_like(chunk), 0, self._block.shape[1]
        while done < chunk.shape[1]:
            count = min(size - self._filled, chunk.shape[1] - done)
            here, there = slice(done, done + count), slice(self._filled, self._filled + count)
            self._block[:, there], self._valid[:, there] = chunk[:, here], valid[:, here]
            out[:, here] = self._out[:, there]
            done, self._filled = done + count, (self._filled + count) % size
            if not self._filled:
                self._step()
        return out

    def _step(self) -> None:
        tape, train, bands, known = self._tape, self._train, self._bands, self._statistics
        tape.advance(self._block, self._valid, _LEAST_SPIKE * known.height)
        train.slide()
        spectrum = self._spectrum(tape.data)
        whole, predicted = bands.split(spectrum), bands.split(self._spectrum(train.prediction))
        seen, left = power(whole).astype(float), power(whole - predicted).astype(float)
        noise = self._noise(left, self._between())
        if train.update(self._strength(seen, noise)):
            predicted = bands.split(self._spectrum(train.prediction))
            left = power(whole - predicted).astype(float)
            noise = self._noise(left, self._between())
        muscle = self._muscle(whole, predicted, left, noise)
        spectrum = (bands.join(muscle) + spectrum * self._beyond) * self._undo
        self._emit(fft.irfft(spectrum, self._taper.size), noise)
        self._learn(seen, left, noise)

    def _spectrum(self, signal: Singles) -> Complexes:
        now = PAST * self._tape.hop
        return fft.rfft(signal[:, now - self._taper.size : now] * self._taper)

    def _between(self) -> Floats:
        """Give how much each frame of the window counts as lying between two QRS complexes."""
        lags_s = (np.arange(PAST - _WINDOW, PAST) - self._train.frames[:, None]) / self._tape.frame_hz
        between = np.where(((lags_s > QRS_S[0]) & (lags_s < QRS_S[1])).any(axis=0), IN_QRS, 1.0)
        between[-WAIT - STEP :] *= _NW  # a QRS there has not been found yet
        between[:5] *= IN_QRS
        return between

    def _noise(self, left: Floats, between: Floats) -> Floats:
        """Give the noise density, shape (n_channels, n_bands, n_frames), and put it on the tape."""
        known, fast = self._statistics, first_fast(self._bands)
        envelope = self._envelope * between[:, None]
        envelope /= envelope.sum(axis=0)
        noise = np.empty_like(left)
        noise[:, fast:] = self._pool / (known.mean[:, None, fast:] + _TINY) @ left[:, fast:] @ envelope
        noise[:, :fast] = (noise[:, fast] @ (self._envelope / self._envelope.sum(axis=0)))[:, None]
        self._level = noise[:, 0] * known.mean[:, fast, None]
        noise *= known.muscle[..., None]
        recent = slice(self._first_out - 10, None)
        self._tape.noise[:, PAST - _WINDOW : PAST][:, recent] = (self._in_guide @ noise)[:, recent]
        return noise

    def _strength(self, seen: Floats, noise: Floats) -> Floats:
        """Give the QRS power in each frame, pooled so that a usual beat reaches 1."""
        weights = self._statistics.qrs_weights[:, None]
        heart, muscle = (weights @ seen)[:, 0], (weights @ noise)[:, 0]
        trust = self._tape.trusted[:, PAST - WAIT] / (muscle[:, -WAIT] + 0.02) ** 2
        return trust @ (heart - _SN * muscle) / (trust.sum() + _TINY)

    def _muscle(
        self, whole: Complexes, predicted: Complexes, left: Floats, noise: Floats
    ) -> Complexes:
        """Give the coefficients of the noise, by the same gains as offline."""
        train, centres_hz, window = self._train, self._bands.centres_hz, slice(PAST - _WINDOW, PAST)
        size = power(predicted) @ self._blur + _TINY
        wrong = wrongness(np.maximum(train.misfit[:, None, window], 0), centres_hz[:, None])
        expected = self._statistics.variance(self._phases()) + (VARIES + wrong / 2) * size + noise
        ratio = ((left / expected).swapaxes(0, 1) @ self._local).swapaxes(0, 1)
        surprise = np.maximum(ratio - SURPRISE, 0) * expected
        for band, centre_hz in enumerate(centres_hz.tolist()):
            if np.isfinite(fall(centre_hz)):
                np.minimum(
                    surprise[:, band], fall(centre_hz) * surprise[:, band - 1], out=surprise[:, band]
                )
        inherited = np.maximum(train.noise[:, window], 0) / (self._tape.noise[:, window] + _TINY)
        doubt = np.minimum(_PC * inherited[:, None] * noise / size + wrong, 1)
        share = noise / (expected + surprise)
        return (whole - predicted * (1 - doubt).astype(np.float32)) * share.astype(np.float32)

    def _phases(self) -> np.ndarray:
        return phases_of(self._train.frames - (PAST - _WINDOW), _WINDOW)

    def _emit(self, muscle: Singles, noise: Floats) -> None:
        size, fade = self._block.shape[1], self._tail.shape[1]
        part = muscle[:, -self.delay_samples :][:, : size + fade].astype(float)
        part[:, :fade] += (self._tail - part[:, :fade]) * np.linspace(1, 0, fade + 2)[1:-1]
        self._tail = part[:, size:]
        self._out = self._tape.raw[:, -self.delay_samples :][:, :size] - part[:, :size]

    def _learn(self, seen: Floats, left: Floats, noise: Floats) -> None:
        tape, out = self._tape, slice(self._first_out, self._first_out + STEP)
        trusted = tape.trusted[:, PAST - _WINDOW + self._first_out - 3 * STEP : PAST].all(axis=1)
        between = self._between()[out]
        newest = slice(-WAIT - STEP, -WAIT)
        sound = tape.trusted[:, PAST - WAIT]
        self._statistics.note(
            left[..., out] @ (between / between.sum()),
            self._level[:, out].mean(axis=1),
            trusted * between.mean(),
            seen[..., newest].max(axis=-1) * sound[:, None],
            np.ptp(tape.data[:, (PAST - 3 * STEP) * tape.hop : PAST * tape.hop], axis=1) * sound,
        )
        self._statistics.learn(left[..., out], noise[..., out], self._phases()[out], trusted[:, None])
_NW=.05
_SN=2
