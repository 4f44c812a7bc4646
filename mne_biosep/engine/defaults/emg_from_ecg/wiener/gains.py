"""The Wiener gain: how much of what the prediction misses is noise, per band and moment."""

import numpy as np

from ....jit import sum_kernel
from ....types import Floats, Ints, Singles
from .fir import smooth
from .noise import MUSCLE_HZ, TINY, noise_density
from .nonlocal_means import Prediction
from .padding import FRAME_HZ
from .single_lead import Lead
from .subbands import frame_power, mix

#: Noise whose RMS is under this share of the QRS is no noise: 5 µV on 1 mV, a good amplifier's.
INVISIBLE = 0.005
_CAUTION = 1.5  # on the learned variance: to lose a detail is worse than to keep noise
_PHASE_BLUR = 1.5  # the frames over which it is blurred along the beat
_BEFORE, _AFTER = 30, 50  # frames of a beat whose variance is learned one by one
_SURPRISE = 2.5  # more than this many times the expected power is a wave that no other beat has
_VARIES = 0.0015  # share of its power by which a wave varies at the least, mostly with breathing
_FAINT = 1e-4  # noise under this share of the ECG's power hides nothing, and is mostly let be
_QUIET = 12  # noise under so many times that is as good as none, for learning the variance
_MISFIT_HZ = 15.0  # where a misfit is measured
_PREDICTION_CHANCE = 2.0  # a predicted wave must exceed the noise left in it by this much
# Above each frequency, an ECG has at most this share of the power that it has in the band below.
_FALLS = ((45.0, 0.12), (12.0, 0.4))


def estimate_muscle(lead: Lead, prediction: Prediction) -> Singles:
    """Give the muscle noise in a lead. Its spectra are used up."""
    time, bands, spectra = lead.time, lead.time.bands, lead.spectra
    predicted = bands.transform(prediction.signal)
    spectra -= predicted
    rests = [bands.split(spectra, band) for band in range(bands.centres_hz.size)]
    powers = np.array([frame_power(rest) for rest in rests])
    noises, phases = noise_density(powers, time, lead.in_qrs), _phases(lead.found, time.n_frames)
    spectra[:], excess = 0, None
    for band, (rest, power, noise) in enumerate(zip(rests, powers, noises, strict=True)):
        centre_hz, waves = float(bands.centres_hz[band]), bands.split(predicted, band)
        doubt, total = _judge(frame_power(waves), noise, prediction, centre_hz)
        total += _usual_variance(power, noise, time.trusted, phases, centre_hz)
        total += noise
        excess = _excess(power, total, excess, centre_hz, float(bands.widths_hz[band]))
        total += excess
        gain = noise / total
        mix(rest, gain, waves, gain * doubt)
        bands.join(rest, band, spectra)
    del lead.spectra
    return bands.invert(spectra)


def _judge(
    power: Singles, noise: Singles, prediction: Prediction, centre_hz: float
) -> tuple[Singles, Singles]:
    """Give the share of a prediction that is in doubt, and the heart's variance that goes with it.

    A beat that differs from its prediction does so most in its fine detail.
    """
    wrong = (prediction.misfit * (centre_hz / _MISFIT_HZ) ** 2).clip(0, 1)
    chance = np.minimum(_PREDICTION_CHANCE * noise * prediction.inherited, power)
    return (chance / (power + TINY) + wrong).clip(0, 1), (wrong * 0.5 + _VARIES) * (power - chance)


def _usual_variance(
    power: Singles, noise: Singles, trusted: Singles, phases: Ints, centre_hz: float
) -> Singles:
    """Learn from the quiet beats how much is left at each phase beyond the noise."""
    floor = _FAINT / max(MUSCLE_HZ, centre_hz)
    weights = trusted / np.square(noise + _QUIET * floor)
    sums = np.zeros((2, _BEFORE + _AFTER + 1), np.float32)
    _sum_by_phase(power - noise, weights, phases, sums)
    sums[:, 1:] = smooth(sums[:, 1:], _PHASE_BLUR)
    # Less its standard error, or chance alone would let a tenth of the noise through.
    profile = np.maximum(sums[0] - np.sqrt(sums[1]), 0) / (sums[1] + TINY)
    return (_CAUTION * profile + floor).take(phases, mode="wrap")


def _excess(
    power: Singles, expected: Singles, below: Singles | None, centre_hz: float, width_hz: float
) -> Singles:
    """Give the power beyond chance, as far as a heart can have it with that in the band ``below``.

    A burst of muscle has no slow part to match.
    """
    ratio = smooth(power / expected, max(1, FRAME_HZ / width_hz / 4))  # over one wave
    excess = (ratio - _SURPRISE).clip(0, np.inf) * expected
    falls = [fall for above_hz, fall in _FALLS if centre_hz > above_hz]
    return np.minimum(excess, falls[0] * below) if falls and below is not None else excess


def _phases(frames: Floats, n_frames: int) -> Ints:
    """Number the frames of each beat from 1 on. Those far from any beat get 0."""
    centres = np.concatenate([[-n_frames - _AFTER], np.rint(frames)]).astype(np.int64)
    borders = centres[:-1] + np.diff(centres) * _AFTER // (_BEFORE + _AFTER) + 1
    borders[:1] = 0
    lags = np.arange(n_frames) - centres.repeat(np.diff(borders, prepend=0, append=n_frames))
    return (lags + _BEFORE + 1) * ((lags >= -_BEFORE) & (lags < _AFTER))


@sum_kernel
def _sum_by_phase(values: Singles, weights: Singles, phases: Ints, sums: Singles) -> None:
    for frame in range(values.size):
        sums[0, phases[frame]] += weights[frame] * values[frame]
        sums[1, phases[frame]] += weights[frame]
