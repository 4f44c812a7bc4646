"""What is neither muscle nor a wave of the heart, and is set aside so that it stays as it is."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...jit import kernel
from ...types import Floats
from .canvas import Singles
from .subbands import Complexes, power, smooth

#: A pacemaker's pulse lasts under 2 ms; the amplifier widens it a little.
SPIKE_HALF_S = 0.0025
#: A spike stands out of the signal around it by this many times its RMS, which muscle does not.
SPIKE_HEIGHT = 6.0
#: How far to either side that RMS is taken.
SPIKE_CONTEXT_S = 0.05

_HUM_REACH_HZ = 20.0  # the noise this near to a line tells how well the line can be seen
_HUM_MEMORIES_S = (2.0, 0.5, 0.12)  # each shorter one adds what it sees beyond chance
_HUM_CHANCE = 3.0
_HUM_ORDERS = 7
_HARMONIC_HEIGHT = 2.0


def spike_half_width(sfreq: float) -> int:
    """Give the samples from the tip of a spike to where it has surely ended."""
    return max(2, round(SPIKE_HALF_S * sfreq))


def bridge_spikes(data: Floats, sfreq: float) -> int:
    """Draw a straight line under each pacemaker spike, in place, and give their number."""
    half = spike_half_width(sfreq)
    return _bridge(data, half, max(round(SPIKE_CONTEXT_S * sfreq), 6 * half), np.zeros(data.size))


@kernel
def _bridge(data: Floats, half: int, reach: int, sums: Floats) -> int:
    for at in range(half, data.size - half):
        sums[at] = sums[at - 1] + (data[at] - (data[at - half] + data[at + half]) / 2) ** 2
    count, free = 0, 0
    least = SPIKE_HEIGHT**2 / (2 * (reach - 2 * half))
    for at in range(reach + 1, data.size - reach - half):
        own = sums[at] - sums[at - 1]
        near = sums[at + 2 * half] - sums[at - 2 * half - 1]
        around = sums[at + reach] - sums[at - reach - 1] - near
        if own > least * around + 1e-6 and at >= free and own >= sums[at + 1] - sums[at]:
            slope = (data[at + half] - data[at - half]) / (2 * half)
            for step in range(1, 2 * half):
                data[at - half + step] = data[at - half] + slope * step
            count, free = count + 1, at + half
    return count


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
        line += step * np.maximum(1 - _HUM_CHANCE * chance / (size + chance / 100), 0)
    return fft.fftshift(fft.fft(line[0] + 1j * line[1])).astype(np.complex64)
