"""The two passes over one lead: a survey before the leads are pooled, and the cleaning after."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ....recording import Channel
from ....types import Floats, Singles
from .gains import HeartVariance, judge_prediction
from .noise import MUSCLE_TOP_HZ, QRS_HZ, QRS_S, TINY, noise_density
from .nonlocal_means import GUIDE_PER_FRAME, Guide, Similarity, average, extent
from .padding import PaddedAxis
from .spikes_and_hum import LEAST_SPIKE, bridge_spikes, find_hum, spike_sizes
from .subbands import Complexes, Subbands, power, smooth
from .windows import Windows

# A QRS has so many times the power around it, so many times that of the next faster bands, and
# this share of that of the others.
_PEAK_HEIGHT, _PEAK_FALL, _PEAK_SHARE = 6.0, 2.0, 0.2
_GUIDE_HZ = 70.0
_UNLOCKED = 0.002  # share of each band's power that even a quiet lead does not repeat


class Lead:
    """One channel and what the survey found in it.

    Attributes
    ----------
    frames : ndarray, shape (n_beats,)
        The beats on the padded axis, NaN where this channel has none.
    found : ndarray
        Those that it has.
    peaks : ndarray
        The frames that look like a QRS, whether or not they are among the beats.
    guide : Guide
    """

    def __init__(
        self, channel: Channel, time: PaddedAxis, beats: Floats, grids_hz: tuple[float, ...]
    ) -> None:
        self.time, self.frames = time, time.locate(beats)
        self.found = self.frames[~np.isnan(self.frames)]
        laid = time.spread(channel.data)
        self.scale = _size(laid, time)
        laid /= self.scale
        bridge_spikes(laid, 0, laid.size, *spike_sizes(time.sfreq), LEAST_SPIKE)
        self._spectrum = spectrum = fft.rfft(laid.astype(np.float32))
        for bins, hum in find_hum(
            spectrum, time.frame_hz / time.n_frames, tuple(f / time.pace for f in grids_hz)
        ):
            spectrum[bins] -= hum
        bands = self._bands(MUSCLE_TOP_HZ)
        seen = power(bands.split(spectrum))
        self.peaks = self._find_peaks(seen, bands)
        self._in_qrs = self._mark_qrs()
        self.guide = self._guide(spectrum, seen, bands)

    def windows(self, per_frame: int, shifts: Floats | float = 0.0) -> Windows:
        """Give the windows of the beats at some rate."""
        return Windows(self.frames + shifts, self.time.frame_hz, per_frame)

    def separate(self, similarities: Sequence[Similarity], row: int) -> tuple[Singles, Singles]:
        """Give the ECG's waves and the noise on the padded axis, in units of ``scale``.

        Call it once. This is lead ``row`` of the similarities.
        """
        time, bands, spectrum = self.time, self._bands(), self._spectrum
        del self._spectrum
        fast = fft.irfft(
            spectrum * bands.response(np.ones_like(bands.centres_hz)), time.n_frames * time.hop
        )
        prediction, inherited, misfit = self._predict(fast, similarities, row)
        # Each of these is about as large as the channel, so none is held longer than needed.
        spectrum_of_prediction = fft.rfft(prediction)
        spectrum -= spectrum_of_prediction
        rests = bands.split(spectrum)
        del prediction, spectrum
        noises = noise_density(power(rests), bands, time, self._in_qrs)
        predictions = bands.split(spectrum_of_prediction)
        del spectrum_of_prediction
        heart = HeartVariance(time, self.found)
        for band, (centre_hz, width_hz) in enumerate(
            zip(bands.centres_hz.tolist(), bands.widths_hz.tolist(), strict=True)
        ):
            noise, predicted = noises[band], smooth(power(predictions[band]), 1.0)
            doubt, known = judge_prediction(predicted, noise * inherited, misfit, centre_hz)
            variance = heart.of_next_band(power(rests[band]), noise, known, centre_hz, width_hz)
            rests[band] += predictions[band] * doubt
            rests[band] *= noise / (noise + variance)
        del predictions, noises, noise
        muscle = fft.irfft(bands.join(rests), fast.size)
        return fast - muscle, muscle

    def _bands(self, highest_hz: float = np.inf) -> Subbands:
        time = self.time
        return Subbands(time.n_frames, time.hop, time.sfreq, time.pace, highest_hz)

    def _find_peaks(self, seen: Singles, bands: Subbands) -> Floats:
        """Give the frames that look like a QRS in this lead alone."""
        centres, frame_hz = bands.centres_hz, self.time.frame_hz
        level = seen[(centres > QRS_HZ[0]) & (centres < QRS_HZ[1])].mean(axis=0)
        peaks = np.flatnonzero(level == maximum_filter1d(level, round(0.3 * frame_hz)))
        reach = round(0.4 * frame_hz)
        around = level.take(peaks[:, None] + np.arange(-reach, reach + 1, 4), mode="clip")
        peaks = peaks[(level[peaks] > _PEAK_HEIGHT * np.median(around, axis=1))]
        peaks = peaks[self.time.inside[peaks]]
        if peaks.size:
            faster = seen[centres > QRS_HZ[1]][:2, peaks].mean(axis=0)
            peaks = peaks[level[peaks] > _PEAK_FALL * faster]
        if peaks.size:
            peaks = peaks[level[peaks] > _PEAK_SHARE * np.quantile(level[peaks], 0.75)]
        return peaks.astype(float)

    def _mark_qrs(self) -> Singles:
        """Mark the frames of each QRS, be it a beat that was found or not."""
        centres = np.concatenate([self.found, self.peaks])
        lags = np.arange(*np.rint(np.multiply(QRS_S, self.time.frame_hz)).astype(int))
        marks = np.zeros(self.time.n_frames, np.float32)
        marks.put(np.rint(centres).astype(np.int64)[:, None] + lags, 1, mode="clip")
        return marks

    def _guide(self, spectrum: Complexes, seen: Singles, bands: Subbands) -> Guide:
        time, slow = self.time, bands.centres_hz < _GUIDE_HZ
        noise = noise_density(seen, bands, time, self._in_qrs)[slow]
        widths, seen = bands.widths_hz[slow], seen[slow]
        usual = _usual(widths @ seen, time)
        usual /= usual.sum()
        mean_noise, mean_seen = noise @ usual, seen @ usual + TINY
        heart = np.maximum(mean_seen - mean_noise, mean_seen / 100)
        gains = heart / mean_seen / (mean_noise + _UNLOCKED * mean_seen)
        gains /= (gains * mean_seen) @ widths
        size = GUIDE_PER_FRAME * time.n_frames
        weighted = spectrum[: size // 2] * bands.response(np.sqrt(gains))[: size // 2]
        data = fft.irfft(weighted, size) * np.float32(GUIDE_PER_FRAME / time.hop)
        variance = (gains * widths) @ noise + TINY
        floor = np.quantile(variance[time.inside], 0.1) / 2 + _UNLOCKED / 4
        density = (gains * mean_noise).astype(float)
        density /= density @ widths
        nyquist_hz = GUIDE_PER_FRAME * time.frame_hz / 2
        return Guide(
            data,
            variance,
            ((time.trusted + 1e-4) / (variance + floor)).astype(np.float32),
            independent=float(1 / (density**2 @ widths) / nyquist_hz),
            projected=float(np.average(density, weights=gains * heart * widths) * nyquist_hz),
        )

    def _predict(
        self, fast: Singles, similarities: Sequence[Similarity], row: int
    ) -> tuple[Singles, Singles, Singles]:
        """Give the predicted beats, and per frame their noise over that of the signal."""
        prediction, inherited = np.zeros_like(fast), np.zeros_like(self.guide.noise)
        misfit = np.zeros_like(inherited)
        if not similarities:
            return prediction, inherited, misfit
        shifts = np.concatenate([similarity.shifts for similarity in similarities])
        fine, coarse = self.windows(self.time.hop, shifts), self.windows(1, shifts)
        for similarity in similarities:
            beats = similarity.beats
            data, shares = fine.cut(fast, beats), fine.shares(beats)
            weights = shares * fine.read(self.guide.weights, beats)
            waves = np.zeros_like(data)
            for share, likeness, sizes in zip(
                fine.waves(), similarity.likeness, similarity.sizes[row], strict=True
            ):
                lags = extent(share)
                wave = average(likeness, weights[:, lags], data[:, lags])
                waves[:, lags] += wave * share[lags] * sizes[:, None]
            fine.add(waves * shares, beats, prediction)

            shares = coarse.shares(beats)
            weights = shares * coarse.read(self.guide.weights, beats)
            spread = weights**2 * coarse.read(self.guide.noise, beats)
            variance = similarity.likeness**2 @ spread / (similarity.likeness @ weights + TINY) ** 2
            coarse.add((variance * coarse.waves()[:, None]).sum(axis=0) * shares, beats, inherited)
            coarse.add(similarity.misfits[row].T @ coarse.waves() * shares, beats, misfit)
        self.time.mirror(prediction)
        inherited /= self.guide.noise
        return prediction, np.maximum(inherited, 0), np.maximum(misfit, 0)


def _size(laid: Floats, time: PaddedAxis) -> float:
    """Give about the RMS of the waves of the ECG, whatever the baseline and rare artefacts do."""
    steps = np.diff(laid[:: time.hop], prepend=0) ** 2
    typical = np.quantile(steps[time.trusted > 0], 0.98)
    return float(np.sqrt(typical or steps.max() or 1.0) / 2)


def _usual(level: Singles, time: PaddedAxis) -> Singles:
    """Weigh the frames so that nothing louder than a QRS counts for more than one."""
    ceiling = np.quantile(level[time.trusted > 0], 0.98) + TINY
    return time.trusted * (ceiling / np.maximum(level, ceiling)).astype(np.float32)
