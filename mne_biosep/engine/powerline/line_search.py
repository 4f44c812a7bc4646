"""Whether there is a line near a nominal mains frequency, and where exactly."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import correlate1d

from ..recording import Channel
from ..types import Floats, Mask
from .demodulation import OVERLAP_FACTOR, Frames, Phasors, hop_for

#: Log-likelihood ratio above which a line counts as present. Noise alone stays below it.
PRESENT = 11.0
#: Shares of the nominal frequency to try: a clock 1 % off, on a grid that is 0.4 % off itself.
OFFSETS = np.linspace(-0.014, 0.014, 141)
#: The orders that can be strong enough to show the mains by themselves.
FIRST_ORDERS = (1, 2, 3)
# The grid holds its phase for a few seconds. Longer stretches are added up by their power.
_COHERENT_FRAMES = 128
_PADDING = 4
# The level that a line has to stand out from is read this far to either side of it.
_SURROUND_HZ = 4.0
# Spectra of real signals ripple by this factor however long they are averaged.
_RIPPLE = 1.25


def line_log_ratio(
    channel: Channel, sfreq: float, line_freq: float, orders: Sequence[int] = FIRST_ORDERS
) -> Floats:
    """Give the log-likelihood ratio for mains at each of ``line_freq * (1 + OFFSETS)``.

    Harmonics count too, since many amplifiers notch the fundamental alone.
    """
    hop = hop_for(line_freq, sfreq)
    frames = Frames.within(channel.pieces, hop)
    probes = channel.data[frames.centres + np.array([[-hop], [0], [1], [hop - 1]])]
    usable = frames.clear_of(channel.rejected) & (np.ptp(probes, axis=0) > 0)  # flat is no line
    log_ratio = np.zeros(OFFSETS.size)
    cycles = np.array([k for k in orders if k == 1 or (k + 0.25) * line_freq < sfreq / 2])
    if not usable.any() or not cycles.size:
        return log_ratio
    cycles = cycles * line_freq / sfreq
    for line, cycle in zip(frames.measure(channel.data, cycles), cycles, strict=True):
        power, n_stretches, n_free = _spectrum(line * usable, frames, usable)
        away_hz = ((fft.fftfreq(power.size) - cycle * hop + 0.5) % 1 - 0.5) * sfreq / hop
        surround = np.median(power[abs(away_hz) < _SURROUND_HZ + cycle * sfreq * OFFSETS[-1]])
        height = np.interp(cycle * hop * (1 + OFFSETS), fft.fftfreq(power.size), power, period=1)
        # The line is part of the energy that scales the spectrum, which counts in short data.
        ratio = np.clip(height / np.clip(surround, _RIPPLE, 2 * _RIPPLE), 1, 0.9 * n_free)
        rest = np.log((n_free - 1) / (n_free - ratio))
        log_ratio += n_stretches * ((n_free - 1) * rest - np.log(ratio))
    return log_ratio


def excess_evidence(ratio: float, count: int) -> float:
    """Give the log-likelihood ratio for ``count`` powers that are ``ratio`` times the noise."""
    ratio = max(ratio / (2 * _RIPPLE), 1)
    return count * (ratio - 1 - np.log(ratio))


def _spectrum(line: Phasors, frames: Frames, usable: Mask) -> tuple[Floats, float, float]:
    """Give the mean spectrum in units of the noise, its stretches, and the freedom of each."""
    level = correlate1d(line.real**2 + line.imag**2, [1.0, 2.0, 2.0, 2.0, 1.0])
    weighted = line / np.where(level > 0, level, 1)  # bursts and QRS complexes count for little
    column = frames.place % _COHERENT_FRAMES
    row = np.cumsum(column == 0) - 1
    stretches = np.zeros((row[-1] + 1, _COHERENT_FRAMES), np.complex128)
    stretches[row, column] = weighted
    energy = np.sum(abs(stretches) ** 2, axis=1) * OVERLAP_FACTOR
    share = np.bincount(row, usable)
    spectra = abs(fft.fft(stretches, _PADDING * _COHERENT_FRAMES)) ** 2
    power = (share / np.where(energy > 0, energy, 1)) @ spectra / share.sum()
    length = share @ share / share.sum()
    return power, share.sum() / length, max(length / OVERLAP_FACTOR, 2)
