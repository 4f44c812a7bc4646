"""What the simulations share: the time axis, slow change along it, and a check of arguments."""

import numpy as np

from ..engine.types import Floats

BREATHS_HZ = 0.25


def require_within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        rule = f"at least {low}" if high == np.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be {rule}, got {value!r}.")


def sample_times(duration_s: float, sfreq: float) -> Floats:
    if not (sfreq > 0 and 1 <= duration_s * sfreq < np.inf):
        raise ValueError(
            f"duration_s={duration_s} at sfreq={sfreq} Hz gives no samples. Both must be finite "
            "and above zero, in seconds and hertz."
        )
    return np.arange(round(duration_s * sfreq)) / sfreq


def wander(times: Floats, rng: np.random.Generator) -> Floats:
    """Give a smooth random curve of unit variance, with periods of 20 to 100 s."""
    knots = np.arange(0, times[-1] + 0.2, 0.1)
    freqs, phases = rng.uniform(0.01, 0.05, (4, 1)), rng.uniform(0, 2 * np.pi, (4, 1))
    curve = np.cos(2 * np.pi * freqs * knots + phases).sum(axis=0) / np.sqrt(2)
    return np.interp(times, knots, curve)
