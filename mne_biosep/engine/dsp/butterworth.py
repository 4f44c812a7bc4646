"""Butterworth filters that take pieces of any length, and streams."""

from functools import lru_cache

import numpy as np
from scipy import signal

from ..types import Floats, Mask

_SETTLING_PERIODS = 3  # of the lowest corner: the length mirrored at each end


@lru_cache(maxsize=32)
def _design(sfreq: float, cutoff_hz: float | tuple[float, float], kind: str, order: int) -> Floats:
    return signal.butter(order, cutoff_hz, kind, fs=sfreq, output="sos")


def zero_phase(
    piece: Floats, sfreq: float, cutoff_hz: float | tuple[float, float], kind: str, order: int
) -> Floats:
    """Filter an unbroken piece forward and backward, mirrored at its ends."""
    margin = min(round(_SETTLING_PERIODS * sfreq / np.min(cutoff_hz)), piece.size - 1)
    sections = _design(sfreq, cutoff_hz, kind, order)
    return signal.sosfiltfilt(sections, piece, padtype="even", padlen=margin)


class Levelled:
    """Counts each row from its first valid sample, so that an offset makes no step."""

    def __init__(self, n_rows: int) -> None:
        self._levels = np.full((n_rows, 1), np.nan)

    def push(self, chunk: Floats, valid: Mask) -> Floats:
        """Give shape (n_rows, n_times), with zeros up to the first valid sample."""
        levelled = chunk - self._levels
        for row in np.flatnonzero(np.isnan(self._levels)):
            levelled[row] = 0.0
            if valid[row].any():
                first = valid[row].argmax()
                self._levels[row] = chunk[row, first]
                levelled[row, first:] = chunk[row, first:] - chunk[row, first]
        return levelled


class CausalHighpass:
    """A forward high-pass that starts at rest, whatever the offset."""

    def __init__(self, n_rows: int, sfreq: float, cutoff_hz: float, order: int) -> None:
        self._sections = _design(sfreq, cutoff_hz, "highpass", order)
        self._state = np.zeros((len(self._sections), n_rows, 2))
        self._levelled = Levelled(n_rows)

    def push(self, chunk: Floats, valid: Mask) -> Floats:
        """Filter the next samples, shape (n_rows, n_times)."""
        levelled = self._levelled.push(chunk, valid)
        filtered, self._state = signal.sosfilt(self._sections, levelled, zi=self._state)
        return filtered


def forward_highpass(piece: Floats, sfreq: float, cutoff_hz: float, order: int) -> Floats:
    """Filter an unbroken piece as a stream would."""
    stage = CausalHighpass(1, sfreq, cutoff_hz, order)
    return stage.push(piece[None], np.ones((1, piece.size), bool))[0]
