"""What is neither muscle nor a wave of the heart, and is set aside so that it stays as it is."""

import numpy as np
from scipy import fft

from ....jit import kernel
from ....types import Floats, Singles
from .fir import smooth
from .subbands import Complexes

#: In units of the ECG's RMS: about a tenth of a QRS.
LEAST_SPIKE = 0.7
_SPIKE_HALF_S = 0.0025  # a pacemaker's pulse lasts under 2 ms; the amplifier widens it a little
_SPIKE_FLANK = 0.3  # share of its height that may be left beyond that; a motor unit leaves more
_SPIKE_CONTEXT_S = 0.07  # nothing this near is half as sharp, which a burst of muscle would be

_HUM_REACH_HZ = 20.0  # the noise this near to a line tells how well the line can be seen
_HUM_MEMORIES_S = (2.0, 0.5, 0.12)  # each shorter one adds what it sees beyond chance
_HUM_CHANCE = 6.0
_HUM_ORDERS = 7
# The power within half a hertz of the mains or a harmonic, over that of the median hertz nearby.
_LINE_HEIGHT, _HARMONIC_HEIGHT = 1.4, 2.0


def spike_sizes(sfreq: float) -> tuple[int, int]:
    """Give the samples from the tip of a spike to its end, and to the end of its context."""
    half = max(2, round(_SPIKE_HALF_S * sfreq))
    return half, max(round(_SPIKE_CONTEXT_S * sfreq), 4 * half)


@kernel
def bridge_spikes(
    data: Floats | Singles, start: int, stop: int, half: int, reach: int, least: float
) -> None:
    """Draw a straight line under each pacemaker spike taller than ``least``, in place."""
    for at in range(max(start, reach + half), min(stop, data.size - reach - half)):
        height = abs(data[at] - (data[at - half] + data[at + half]) / 2)
        if height <= least:
            continue
        level, fits = (data[at - 2 * half] + data[at + 2 * half]) / 2, True
        for away in range(1, reach + 1):
            for near in (at - away, at + away):
                sharp = abs(data[near] - (data[near - half] + data[near + half]) / 2)
                if away < half:
                    fits &= sharp <= height
                elif away <= 2 * half:
                    fits &= abs(data[near] - level) < _SPIKE_FLANK * height
                else:
                    fits &= sharp < height / 2
            if not fits:
                break
        if fits:
            slope = (data[at + half] - data[at - half]) / (2 * half)
            for step in range(1, 2 * half):
                data[at - half + step] = data[at - half] + slope * step


def find_lines(spectra: Complexes, bin_hz: float, grids_hz: list[float]) -> list[float]:
    """Give the frequencies of the mains that stand out in spectra of shape (n_blocks, n_bins)."""
    reach, width = round(_reach_hz(min(grids_hz)) / bin_hz), 2 * round(0.5 / bin_hz) + 1
    half = width // 2 + reach // 2 // width * width

    def height(line_hz: float) -> float:
        centre = round(line_hz / bin_hz)
        if centre + reach >= spectra.shape[1]:
            return 0.0
        power = abs(spectra[:, centre - half : centre + half + 1]) ** 2
        level = power.reshape(len(power), -1, width).sum(axis=2)
        level = (level / (level.sum(axis=1, keepdims=True) + 1e-30)).sum(
            axis=0
        )  # blocks count alike
        return level[level.size // 2] / (np.sort(level)[level.size // 2] + 1e-30)

    grid = max(grids_hz, key=height)
    least = [_LINE_HEIGHT] + [_HARMONIC_HEIGHT] * (_HUM_ORDERS - 1)
    return [k * grid for k, bar in enumerate(least, 1) if height(k * grid) > bar]


def track_hum(signal: Singles, sfreq: float, lines_hz: list[float]) -> Singles:
    """Give the hum at these frequencies in a signal."""
    size = fft.next_fast_len(signal.size, real=True)
    spectrum, bin_hz = fft.rfft(signal, size), sfreq / size
    hum, half = np.zeros_like(spectrum), int(_reach_hz(lines_hz[0]) / bin_hz)
    for line_hz in lines_hz:
        centre = round(line_hz / bin_hz)
        reach = fft.prev_fast_len(min(half, spectrum.size - centre))
        bins = slice(centre - reach, centre + reach)
        hum[bins] += _line(spectrum[bins], 2 * reach * bin_hz)
    return fft.irfft(hum, size)[: signal.size]


def _reach_hz(line_hz: float) -> float:
    return min(_HUM_REACH_HZ, line_hz / 2)


def _line(spectrum: Complexes, rate_hz: float) -> Complexes:
    """Follow the amplitude of a line at the middle bin, trusting the quiet moments most."""
    taper = np.hanning(spectrum.size + 1)[:-1].astype(np.float32)
    left = fft.ifft(fft.ifftshift(spectrum * np.sqrt(taper)))
    parts: Singles = np.array([left.real, left.imag])
    scatter = ((parts - smooth(parts, _HUM_MEMORIES_S[-1] * rate_hz / 2)) ** 2).sum(axis=0)
    noise = smooth(scatter, 0.05 * rate_hz)
    weights = 1 / (noise + np.float32(0.1) * np.median(noise) + np.float32(1e-20))
    line = np.zeros_like(parts)
    for memory_s in _HUM_MEMORIES_S:
        sigma = memory_s * rate_hz
        total = smooth(weights, sigma)
        step = smooth((parts - line) * weights, sigma) / total
        chance = 2 / (np.sqrt(4 * np.pi) * sigma * total)  # the taper halves the bandwidth
        size = smooth((step**2).sum(axis=0), sigma)
        if memory_s == _HUM_MEMORIES_S[-1]:  # hum swells and fades, but not from nothing
            size = np.minimum(size, _HUM_CHANCE * chance + 2 * (line**2).sum(axis=0))
        line += step * np.maximum(1 - _HUM_CHANCE * chance / (size + chance / 100), 0)
    return fft.fftshift(fft.fft(line[0] + 1j * line[1])).astype(np.complex64)
