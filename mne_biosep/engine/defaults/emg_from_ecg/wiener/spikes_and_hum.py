"""What is neither muscle nor a wave of the heart, and is set aside so that it stays as it is."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ....jit import kernel
from ....types import Floats, Singles
from .subbands import Complexes, power, smooth

#: In units of the ECG's RMS: about a tenth of a QRS.
LEAST_SPIKE = 0.7
_SPIKE_HALF_S = 0.0025  # a pacemaker's pulse lasts under 2 ms; the amplifier widens it a little
_SPIKE_FLANK = 0.3  # share of its height that may be left beyond that; a motor unit leaves more
_SPIKE_CONTEXT_S = 0.07  # nothing this near is half as sharp, which a burst of muscle would be

_HUM_REACH_HZ = 20.0  # the noise this near to a line tells how well the line can be seen
_HUM_MEMORIES_S = (2.0, 0.5, 0.12)  # each shorter one adds what it sees beyond chance
_HUM_CHANCE = 6.0
_HUM_ORDERS = 7
_HARMONIC_HEIGHT = 2.0


def spike_sizes(sfreq: float) -> tuple[int, int]:
    """Give the samples from the tip of a spike to its end, and to the end of its context."""
    half = max(2, round(_SPIKE_HALF_S * sfreq))
    return half, max(round(_SPIKE_CONTEXT_S * sfreq), 4 * half)


@kernel
def bridge_spikes(data: Floats, start: int, stop: int, half: int, reach: int, least: float) -> None:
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


def find_hum(
    spectrum: Complexes, bin_hz: float, grids_hz: tuple[float, ...]
) -> list[tuple[slice, Complexes]]:
    """Give the share of mains hum in a real FFT, as stretches of bins."""
    reach = min(_HUM_REACH_HZ, min(grids_hz) / 2)
    half = fft.prev_fast_len(int(reach / bin_hz))

    def bins(line_hz: float) -> slice:
        return slice(round(line_hz / bin_hz) - half, round(line_hz / bin_hz) + half)

    def height(line_hz: float) -> float:
        """Power within a hertz of the line over that of the median hertz nearby."""
        width = max(1, round(1 / bin_hz))
        level = uniform_filter1d(power(spectrum[bins(line_hz)][half // 2 : -half // 2]), width)
        return level[level.size // 2] / (np.median(level[::width]) + 1e-30)

    seen = [grid for grid in grids_hz if bins(grid).stop <= spectrum.size]
    if not seen:
        return []
    grid = max(seen, key=height)
    lines = [order * grid for order in range(2, _HUM_ORDERS + 1)]
    lines = [f for f in lines if bins(f).stop <= spectrum.size and height(f) > _HARMONIC_HEIGHT]
    return [(bins(f), _line(spectrum[bins(f)], 2 * half * bin_hz)) for f in (grid, *lines)]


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
        if (
            memory_s == _HUM_MEMORIES_S[-1]
        ):  # hum swells and fades, but does not spring from nothing
            size = np.minimum(size, _HUM_CHANCE * chance + 2 * (line**2).sum(axis=0))
        line += step * np.maximum(1 - _HUM_CHANCE * chance / (size + chance / 100), 0)
    return fft.fftshift(fft.fft(line[0] + 1j * line[1])).astype(np.complex64)
