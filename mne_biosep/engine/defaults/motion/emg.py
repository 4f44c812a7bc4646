"""Motion in EMG: a Wiener gain per band and moment, from the powers of motion and muscle."""

from functools import partial

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from ...types import Floats, Mask, Singles
from .heartbeats import Heart
from .low_rate import Estimate, LowRate
from .subbands import Envelope, Subbands

RATE_HZ = 250.0
_CENTRES_HZ = np.array([0.0, 2.0, 4.5, 8.0, 12.0, 17.0, 23.0, 31.0, 42.0, 56.0, 80.0, 125.0])
_FRAME_HZ = 25.0
_BRIEF_S, _STEADY_S, _LONG_S = 0.12, 0.28, 0.6
_SETTLED = 8  # frames between two steady values that differ
_SLOW_BANDS = 2  # hold no muscle, and always go
_TESTED = slice(2, 4)  # the bands that tell whether there is motion
_STRONGEST = slice(3, 5)  # those that show its course best
_PEAK_HZ = 42.0  # from here up the muscle's spectrum is measured; below, motion hides it
_KNEES_HZ = (8.0, 24.0)  # it falls by 6 dB an octave below each of these
_LAG_S = 0.0025  # three differences over this pass 200 Hz, and 6000 times less power at 30 Hz
_FALL = 2.0  # motion's power falls at least as this power of the frequency
_MARGIN = 1.7  # by which a power that is read from a second of noise exceeds its mean
_REFITS = 2
_SHARED = 2.5  # bands over which a jolt is taken to spread

_VARIATION = 0.2  # of a heart's amplitude changes from beat to beat
_CHANCE = 3.0  # times the power that motion leaves in a mean of unrelated stretches
_RESPONSE_HZ = (5.0, 15.0)  # a jolt has more power between these than above; a response has less
_RESPONSE_S, _RESPONSE_HALF_S = 0.02, 0.04
_TALL = 6.0  # times the power that a tenth of the time exceeds
_TOWERING = 2.0  # times the range of what lies below 5 Hz
_ALIKE, _LEAST_ALIKE = 0.85, 3  # the correlation with so many others that makes a wave recur
_MOST_RESPONSES = 3000
_DOUBT = 2.0  # a response enters the gain at this many times its amplitude

_SWAMPED = 5.0  # RMS of the motion above 15 Hz over that of all that is left there
# Motion shows from this range or RMS on, over the RMS above 15 Hz. White noise gives 3 and 0.3.
_VISIBLE, _VISIBLE_RMS = 4.0, 0.5
_VISIBLE_BESIDE_HEART = 0.3  # range over the height of a QRS
_TINY = 1e-12


def estimate(emg: LowRate, heart: Heart | None) -> Estimate:
    """Estimate the motion in a channel, beside the heart in it."""
    rate = emg.signal.sfreq
    remainder = emg.signal.data - (0 if heart is None else heart.waves)
    fast, responses = find_responses(emg)
    typical = emg.typical
    size = np.sqrt(np.mean(fast[typical] ** 2)) or 1.0
    centres_hz = _CENTRES_HZ[: np.searchsorted(_CENTRES_HZ, max(0.6 * rate, 60))]
    motion = np.zeros(remainder.size)
    for piece, (start, stop) in zip(emg.slices(), emg.pieces.tolist(), strict=True):
        bank = Subbands(piece.stop - piece.start, rate, centres_hz, _FRAME_HZ)
        bands = bank.split(remainder[piece] / size)
        counted = typical[piece].take(bank.frames.astype(int), mode="clip")
        counted = bank.smooth((~counted).astype(np.float32), _STEADY_S) < 1e-3
        counted |= not counted[::_SETTLED].any()
        protected = np.zeros((len(bands), bank.frames.size), np.float32)
        if responses[piece].any():
            protected += bank.densities(bank.split(_DOUBT / size * responses[piece]))
        if heart is not None:
            waves = bank.split(heart.waves[piece] / size)
            noise, own = (bank.densities(x)[:, counted].mean(axis=1) for x in (bands, waves))
            chances = _CHANCE * noise / (heart.n_averaged * own + _TINY)
            for band, wave, chance in zip(bands, waves, chances, strict=True):
                band += min(chance, 1) * wave
                wave *= _VARIATION * max(1 - chance, 0)
            protected += bank.densities(waves)
        at = (bank.frames + piece.start) * emg.step - start
        activity = _activity(emg.channel.data[start:stop], at, rate * emg.step)
        motion[piece] = size * bank.weigh(bands, _gains(bank, bands, activity, protected, counted))
    width = round(_STEADY_S * rate) | 1
    taken = motion - emg.like(motion).lowpass(_RESPONSE_HZ[1]).data
    is_swamped = uniform_filter1d(taken**2, width) > _SWAMPED**2 * np.var((fast - taken)[typical])
    least = 0 if motion[typical].std() > _VISIBLE_RMS * size else _VISIBLE * size
    visible = max(least, 0 if heart is None else _VISIBLE_BESIDE_HEART * heart.height)
    return Estimate(motion, visible, maximum_filter1d(is_swamped, width))


def find_responses(emg: LowRate) -> tuple[Floats, Floats]:
    """Give the channel above 15 Hz, and its evoked responses.

    Those are tall waves whose spectrum does not fall as motion's does, and that either recur or
    tower over the slow motion around them.
    """
    slow, brisk = (emg.signal.lowpass(cutoff_hz).data for cutoff_hz in _RESPONSE_HZ)
    fast = emg.signal.data - brisk
    width, half = (round(span_s * emg.signal.sfreq) for span_s in (_RESPONSE_S, _RESPONSE_HALF_S))
    envelope = uniform_filter1d(fast**2, width | 1)
    tall = _TALL * np.quantile(envelope[emg.typical][::width], 0.9)
    peaks, _ = find_peaks(envelope, height=tall, distance=3 * width)
    near = peaks[:, None] + np.arange(-width, width + 1)
    peaks = peaks[envelope[peaks] > np.max((brisk - slow).take(near, mode="clip") ** 2, axis=1)]
    peaks = peaks[np.argsort(envelope[peaks])[-_MOST_RESPONSES:], None]
    motion = np.ptp(slow.take(peaks + np.arange(-4 * half, 4 * half + 1), mode="clip"), axis=1)
    towers = np.sqrt(envelope[peaks[:, 0]]) > _TOWERING * motion
    at = peaks + np.arange(-half, half + 1)
    shapes = fast.take(at + np.array([0, -1, 1])[:, None, None], mode="clip")
    shapes = (shapes / np.linalg.norm(shapes, axis=2, keepdims=True)).astype(np.float32)
    recurs = np.any(shapes[0] @ shapes.mT > _ALIKE, axis=0).sum(axis=1) > _LEAST_ALIKE
    mask = np.zeros(fast.size)
    mask.put(at[towers | recurs], 1, mode="clip")
    return fast, (emg.signal.data - slow) * convolve1d(mask, np.ones(width | 1) / (width | 1))


def _activity(piece: Floats, at: Floats, sfreq: float) -> Singles:
    """Give the power near 200 Hz, which is muscle alone, at the samples ``at``, on any scale."""
    lag = max(1, round(_LAG_S * sfreq))
    fast = (piece[lag:] - piece[:-lag]).astype(np.float32)
    for _ in range(2):
        fast = fast[lag:] - fast[:-lag]
    hop = round(at[1] - at[0])
    rows = fast[: fast.size // hop * hop].reshape(-1, hop)
    powers = np.vecdot(rows, rows).astype(float)
    centres = (np.arange(powers.size) + 0.5) * hop + 1.5 * lag
    return np.interp(at, centres, powers / (powers.mean() or 1.0)).astype(np.float32)


def _gains(
    bank: Subbands, bands: list[Envelope], activity: Singles, protected: Singles, counted: Mask
) -> Singles:
    """Give the share of motion in each band and frame, learning from the ``counted`` ones.

    Muscle and motion are each a spectrum times a course. Motion is then refitted band by band
    with the multiplicative update of Itakura-Saito NMF, so that a sharp jolt widens its band.
    """
    brief, steady, long = (partial(bank.smooth, width_s=s) for s in (_BRIEF_S, _STEADY_S, _LONG_S))
    densities, centres_hz = bank.densities(bands), bank.centres_hz
    some = np.flatnonzero(counted[::_SETTLED]) * _SETTLED
    settled = steady(densities)[:, some]
    peak = min(int(np.searchsorted(centres_hz, _PEAK_HZ)), centres_hz.size - 1)
    activity = brief(activity / (activity[counted].mean() or 1)) + _TINY
    spectrum = _muscle_spectrum(settled, steady(activity)[some], centres_hz, peak)
    muscle = spectrum[:, None] * activity + protected + _TINY

    rise = centres_hz**_FALL
    course = brief(rise[_STRONGEST] @ (densities - muscle)[_STRONGEST])
    course = 0.8 * course + 0.2 * long(course) + _TINY
    # The muscle only ever adds to a band, so a low quantile is nearest the motion's own share.
    spectrum = 1.5 * np.quantile(settled / steady(course)[some], 0.25, axis=1)
    upper = slice(_STRONGEST.start, None)
    spectrum[upper] = np.minimum.accumulate((spectrum * rise)[upper]) / rise[upper]
    motion = spectrum.astype(np.float32)[:, None] * course

    order = np.arange(len(densities), dtype=np.float32)
    shared = np.exp(-(((order[:, None] - order) / _SHARED) ** 2) / 2) * (order >= _SLOW_BANDS)
    for _ in range(_REFITS):
        total = motion + muscle
        gains = motion / total
        motion *= brief(shared @ (gains * densities / total)) / (brief(shared @ gains) + _TINY)
    # No muscle is as dense in both tested bands as at its peak, though tremor can fill one.
    possible = long(_MARGIN * muscle[peak] + muscle[_TESTED].mean(axis=0))
    motion *= np.maximum(1 - possible / (np.sqrt(long(densities[_TESTED]).prod(axis=0)) + _TINY), 0)
    gains = motion / (motion + muscle)
    gains[:_SLOW_BANDS] = 1
    lowest = _SLOW_BANDS  # holds so little muscle that it needs no test
    gains[lowest] = np.maximum(
        gains[lowest], 1 - long(muscle[lowest]) / (long(densities[lowest]) + _TINY)
    )
    return gains


def _muscle_spectrum(
    densities: Singles, activity: Singles, centres_hz: Singles, peak: int
) -> Singles:
    """Give each band's density per unit of activity, from the moments in which the muscle works."""
    ratios = densities / activity
    order = np.argsort(ratios, axis=1)
    weights = np.cumsum(np.minimum(activity, np.quantile(activity, 0.95))[order], axis=1)
    middle = np.argmax(weights >= weights[:, -1:] / 2, axis=1)[:, None]
    measured = np.take_along_axis(ratios, np.take_along_axis(order, middle, 1), 1)[:, 0]
    usual = np.prod([centres_hz**2 / (centres_hz**2 + knee**2) for knee in _KNEES_HZ], axis=0)
    measured[:peak] = np.minimum(measured, usual * measured[peak] / usual[peak])[:peak]
    return measured
