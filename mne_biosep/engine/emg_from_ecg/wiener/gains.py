"""How much of what the prediction misses is the heart's own."""

import numpy as np

from ...types import Floats
from .canvas import Canvas, Singles
from .noise import MUSCLE_HZ, TINY
from .subbands import Subbands, smooth

#: The power of any ECG falls at least this much from one band to the next: above the first
#: frequency by the first factor, above the second by the second.
FALLS = ((12.0, 0.4), (45.0, 0.12))
#: Local power of more than this many times the expected is a wave that no other beat has.
SURPRISE = 2.5
#: A wave varies from beat to beat by at least this share of its power, mostly with breathing.
VARIES = 0.003
_FAINT = 1e-4  # noise under this share of the ECG's power hides nothing, and is mostly let be
_PHASES_S = (-0.3, 0.5)


def usual_variance(
    power: Singles, noise: Singles, bands: Subbands, canvas: Canvas, frames: Floats
) -> Singles:
    """Learn from the quiet beats how much heart signal is left at each moment of a beat.

    ``power`` is that of the signal less its prediction, and ``frames`` are the beats' times.
    """
    phases = _phases(frames, canvas)
    n_phases = int(phases.max()) + 1
    faint = _FAINT / np.maximum(MUSCLE_HZ, bands.centres_hz)
    variance = np.empty_like(power)
    for band, floor in enumerate(faint):
        excess = power[band] - noise[band]
        profile = np.zeros(n_phases, np.float32)
        for _ in range(2):
            expected = noise[band] + (profile + 2 * floor).take(phases)
            weights = canvas.trusted / expected**2
            sums = np.array([np.bincount(phases, w, n_phases) for w in (weights * excess, weights)])
            sums[:, 1:] = smooth(sums[:, 1:], 1.5)
            profile = np.maximum(sums[0] / (sums[1] + TINY), 0).astype(np.float32)
        (1.5 * profile + floor).take(phases, out=variance[band])
    return variance


def surprise(power: Singles, expected: Singles, bands: Subbands, canvas: Canvas) -> Singles:
    """Give the power beyond chance, as far as its spectrum can be that of a heart."""
    ratio = smooth(power / expected, np.maximum(1, 0.2 * canvas.frame_hz / bands.widths_hz))
    apart = abs(np.subtract.outer(*[np.arange(len(ratio))] * 2))
    blend = np.select([apart == 0, apart == 1], [1, 0.3]).astype(np.float32)
    excess = blend / blend.sum(axis=1, keepdims=True) @ ratio
    excess -= SURPRISE
    np.maximum(excess, 0, out=excess)
    excess *= expected
    for band, centre_hz in enumerate(bands.centres_hz):
        if falls := [fall for above_hz, fall in FALLS if centre_hz > above_hz]:
            np.minimum(excess[band], falls[-1] * excess[band - 1], out=excess[band])
    return excess


def _phases(frames: Floats, canvas: Canvas) -> np.ndarray:
    """Number the frames of each beat from 1 on. Frames far from any beat get 0."""
    lags = np.arange(*np.rint(np.multiply(_PHASES_S, canvas.frame_hz)).astype(int))
    centres = np.rint(frames[~np.isnan(frames)]).astype(np.int64)
    phases = np.zeros(canvas.n_frames, np.int64)
    phases[0] = 1
    for lag in sorted(lags, key=lambda lag: -max(lag, -1.6 * lag)):  # the nearer beat wins
        phases.put(centres + lag, lag - lags[0] + 1, mode="clip")
    return phases
