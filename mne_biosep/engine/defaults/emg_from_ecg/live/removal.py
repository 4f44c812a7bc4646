"""Muscle noise out of ECG at a fixed delay."""

import numpy as np
from scipy import fft

from ....types import Floats, Ints, Mask, Singles
from ..wiener import gains
from ..wiener.noise import ENVELOPE_S, IN_QRS, MUSCLE_TOP_HZ, QRS_S, TINY, first_fast, pooling
from ..wiener.spikes_and_hum import LEAST_SPIKE
from ..wiener.subbands import Complexes, Subbands, power, smooth
from ..wiener.training_segment import TrainingSegment
from .beats import WAIT, BeatTrain
from .statistics import MEMORY_STEPS, Statistics
from .tape import PAST, STEP, Tape, slide

#: Long enough to see the QRS that follows a P wave, and the least that shows a whole QRS.
DELAY_S, LEAST_DELAY_S = 0.35, 0.15
_WINDOW = 64  # frames that are analysed in each step
_ON_TAPE = slice(PAST - _WINDOW, PAST)
_TAPERS = (8, 3)  # frames at its old and its new end
_FADE = 2  # frames over which one step hands over to the next
_ODD = 0.4  # of the power of a usual QRS
_UNSEEN = 0.1  # how much the newest frames count as noise: a QRS there has not been found yet


class LiveEMGRemoval:
    """Works in steps of 60 ms on the last 640 ms, whatever the size of the chunks.

    Arrays of coefficients and powers have shape (n_channels, n_bands, n_frames).
    """

    def __init__(
        self, sfreq: float, pace: float, n_channels: int, delay: int, memory: TrainingSegment | None
    ) -> None:
        self.delay_samples = delay
        self._tape = tape = Tape(sfreq, n_channels)
        self._train = BeatTrain(tape, memory)
        self._bands = bands = Subbands(_WINDOW, tape.hop, sfreq, pace, MUSCLE_TOP_HZ)
        self._statistics = Statistics(n_channels, bands)
        self._block, self._out = np.zeros((2, n_channels, STEP * tape.hop))
        self._valid, self._filled = np.zeros(self._block.shape, bool), 0
        self._raw = np.zeros((n_channels, delay))
        self._tail = np.zeros((n_channels, _FADE * tape.hop))
        self._recent_noise = np.zeros((n_channels, MEMORY_STEPS))
        self._odd = np.zeros((n_channels, _WINDOW), bool)  # each QRS that is not in the train
        first = _WINDOW - round(delay / tape.hop)
        self._leaving = slice(first, first + STEP)

        frames = np.arange(_WINDOW * tape.hop) / tape.hop
        ends = np.minimum(frames / _TAPERS[0], frames[::-1] / _TAPERS[1])
        self._taper = (np.sin(np.pi / 2 * np.minimum(ends, 1)) ** 2).astype(np.float32)
        freqs_hz = fft.rfftfreq(frames.size, 1 / sfreq)
        self._undo = np.append(0, 1 / tape.responses(freqs_hz[1:])[0]).astype(np.complex64)
        in_bands = bands.response(np.ones_like(bands.centres_hz))
        self._beyond = (1 - in_bands) * (freqs_hz > bands.centres_hz[-1])
        in_guide = abs(tape.responses(bands.centres_hz)[1]) ** 2 * bands.widths_hz
        self._in_guide, self._pool = in_guide.astype(np.float32), pooling(bands)
        identity = np.eye(_WINDOW, dtype=np.float32)
        self._envelope = smooth(identity, ENVELOPE_S * tape.frame_hz)
        self._blur = smooth(identity, 1.0)
        self._local = [smooth(identity, gains.local_frames(w)) for w in bands.widths_hz.tolist()]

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
        tape, train, bands = self._tape, self._train, self._bands
        tape.advance(self._block, self._valid, LEAST_SPIKE * self._statistics.unit)
        train.slide()
        spectrum = self._spectrum(tape.data)
        whole = bands.split(spectrum)
        fast = first_fast(bands)
        seen = power(whole[:, : fast + 1])
        slide(self._odd, np.zeros((len(whole), STEP), bool))
        for is_first_look in (True, False):
            predicted = bands.split(self._spectrum(train.prediction))
            left, between = power(whole - predicted), np.where(self._odd, IN_QRS, self._between())
            envelope = self._read_envelope(left, between)
            noise = envelope * self._statistics.muscle[..., None] + TINY
            in_guide = self._in_guide @ noise
            self._record(in_guide)
            if not (is_first_look and self._look_for_beats(seen, noise)):
                break
        phases = gains.phases_of(train.frames - _ON_TAPE.start, _WINDOW)
        muscle = self._muscle(whole, predicted, left, noise, phases)
        spectrum = (bands.join(muscle) + spectrum * self._beyond) * self._undo
        self._emit(fft.irfft(spectrum, self._taper.size), bands.widths_hz[fast:] @ noise[:, fast:])
        self._learn(seen, left, noise, envelope[:, 0], between, phases)

    def _spectrum(self, signal: Singles) -> Complexes:
        now, unit = PAST * self._tape.hop, self._statistics.unit[:, None]
        window = signal[:, now - self._taper.size : now] * self._taper
        window /= np.where(unit > 0, unit, np.inf).astype(np.float32)
        return fft.rfft(np.clip(window, -1e6, 1e6, out=window))

    def _between(self) -> Singles:
        """Give how much each frame of the window counts as lying between two QRS complexes."""
        lags = np.arange(_ON_TAPE.start, PAST) - self._train.frames[:, None]
        lags_s = lags / self._tape.frame_hz
        between = np.where(((lags_s > QRS_S[0]) & (lags_s < QRS_S[1])).any(axis=0), IN_QRS, 1)
        between[-WAIT - STEP :] *= _UNSEEN
        between[: _TAPERS[0] // 2] *= IN_QRS
        return between

    def _read_envelope(self, left: Singles, between: Singles) -> Singles:
        """Give the noise in each band over its mean."""
        fast = first_fast(self._bands)
        pooled = self._pool / self._statistics.mean[:, None, fast:] @ left[:, fast:]
        envelope, counted = np.empty_like(left), between[:, None]
        np.divide(pooled * counted @ self._envelope, counted @ self._envelope, envelope[:, fast:])
        slow = envelope[:, fast] @ (self._envelope / self._envelope.sum(axis=0))
        envelope[:, :fast] = slow[:, None]
        return np.minimum(envelope, 1e12, out=envelope)

    def _record(self, in_guide: Singles) -> None:
        """Put the noise on the tape, but for the old frames, which earlier steps saw better."""
        recent = slice(_WINDOW // 3, None)
        squared = self._statistics.unit[:, None] ** 2
        self._tape.noise[:, _ON_TAPE][:, recent] = in_guide[:, recent] * squared

    def _look_for_beats(self, seen: Singles, noise: Singles) -> bool:
        """Weigh the QRS power so that a usual beat reaches 1, and say if that changes anything."""
        count = seen.shape[1]
        weights = self._statistics.qrs_weights[:, None, :count]
        muscle = (weights @ noise[:, :count])[:, 0].astype(float)
        strength = (weights @ seen)[:, 0] - 2 * muscle
        trust = self._tape.trusted[:, PAST - WAIT] / (muscle[:, -WAIT] + 0.02) ** 2
        changed = self._train.update(trust @ strength / (trust.sum() + TINY))
        # A channel may show another heart, or a jump. Neither is muscle.
        due = np.arange(_WINDOW - WAIT - STEP, _WINDOW - WAIT)
        peaks = due[strength[:, due].argmax(axis=1)]
        tops = strength[:, due].max(axis=1)
        is_odd = (tops > _ODD) & (tops >= strength[:, due[0] - 2 :].max(axis=1))
        is_odd &= self._between()[peaks] > IN_QRS
        self._odd[is_odd] |= abs(np.arange(_WINDOW) - peaks[is_odd, None]) < WAIT
        return changed or bool(is_odd.any())

    def _muscle(
        self, whole: Complexes, predicted: Complexes, left: Singles, noise: Singles, phases: Ints
    ) -> Complexes:
        """Give the coefficients of the noise."""
        train, centres_hz = self._train, self._bands.centres_hz
        size = power(predicted) @ self._blur
        misfit = np.maximum(train.misfit[:, None, _ON_TAPE], 0)
        inherited = train.noise[:, _ON_TAPE] / (self._tape.noise[:, _ON_TAPE] + 1e-60)
        inherited = np.clip(inherited, 0, 1e6).astype(np.float32)[:, None] * noise
        doubt, expected = gains.judge_prediction(size, inherited, misfit, centres_hz[:, None])
        expected += noise
        expected += np.moveaxis(self._statistics.profile[phases], 0, -1)
        ratio, below = left / expected, None
        for band, centre_hz in enumerate(centres_hz.tolist()):
            local = ratio[:, band] @ self._local[band]
            below = gains.surprise(local, expected[:, band], below, centre_hz)
            expected[:, band] += below
        predicted *= 1 - doubt
        whole -= predicted
        whole *= noise / expected
        return whole

    def _emit(self, muscle: Singles, variance: Singles) -> None:
        """Take the noise from the samples that leave next, once it has been seen to matter."""
        known, size, fade = self._statistics, self._block.shape[1], self._tail.shape[1]
        coming = muscle[:, -self.delay_samples : -WAIT * self._tape.hop]
        seen = np.minimum(coming.var(axis=1), variance[:, self._leaving].mean(axis=1))
        slide(self._recent_noise, (np.sqrt(seen) * known.unit)[:, None])
        # Until a beat has been seen, nothing is known well enough to be remembered.
        self._recent_noise[:, :-1] *= known.is_settled
        scale = known.unit * (self._recent_noise.max(axis=1) > gains.INVISIBLE * known.height)
        part = muscle[:, -self.delay_samples :][:, : size + fade] * scale[:, None]
        part[:, :fade] += (self._tail - part[:, :fade]) * np.arange(fade, 0, -1) / (fade + 1)
        self._tail = part[:, size:]
        slide(self._raw, self._block)
        self._out = self._raw[:, :size] - part[:, :size]

    def _learn(
        self,
        seen: Singles,
        left: Singles,
        noise: Singles,
        envelope: Singles,
        between: Singles,
        phases: Ints,
    ) -> None:
        tape, known, out = self._tape, self._statistics, self._leaving
        trusted = np.all(tape.trusted[:, _ON_TAPE][:, out.start - 2 * STEP :], axis=1)
        counted = between[:, out]
        known.note_noise(
            np.vecdot(left[..., out], counted[:, None]) / counted.sum(axis=1, keepdims=True),
            envelope[:, out].mean(axis=1) * known.mean[:, first_fast(self._bands)],
            trusted * counted.mean(axis=1),
        )
        by_frame = (values[..., out].transpose(2, 0, 1) for values in (left, noise))
        known.note_phases(next(by_frame), next(by_frame), phases[out], trusted)
        sound = tape.trusted[:, PAST - WAIT - STEP : PAST].all(axis=1)
        peak = np.zeros_like(known.mean)
        peak[sound, : seen.shape[1]] = seen[sound, :, -WAIT - STEP : -WAIT].max(axis=-1)
        newest = tape.data[:, (PAST - 2 * STEP) * tape.hop : PAST * tape.hop]
        known.end_step(peak, np.ptp(newest, axis=1) * sound)
