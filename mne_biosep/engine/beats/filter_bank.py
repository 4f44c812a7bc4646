"""A filter bank for the QRS complex: three slow bands, and how far each moment is trusted.

Muscle activity comes in bursts, and its local power can be read above the band of the QRS. Every
sample is weighted by the inverse of the noise power that this predicts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..dsp.bands import Signal
from ..recording import Channel
from ..types import Floats, Ints, Mask, Singles

# Times and frequencies are those of a human heart; `Clock.pace` scales them.
BAND_EDGES_HZ = (4.0, 10.0, 20.0, 38.0)  # wide ectopic beats, the usual QRS, its sharp edges
_FAST_HZ = 70.0  # above this a QRS has about a hundredth of its energy
_WIDE_RATE_HZ = 360.0  # holds enough of the muscle's band to read its power
_RATE_HZ = 160.0  # four samples to a period of the fastest band
_BLOCK_S = 0.05  # step of the power estimates
_BURST_BLOCKS = 5  # a median this long ignores a QRS or a spike and follows a burst
_FLOOR_BLOCKS = 31  # about two beats
_LONGEST_RR_BLOCKS = 40
_STEEPEST = 2.0  # no muscle has more power in a slow band, relative to the fast one
_VARIABILITY = 0.002  # of the peak power: beats differ this much however quiet the muscle is
_ROUNDING = 1e-11  # of a channel's offset: anything smaller is the filters' rounding error
QRS_HALF_S = 0.11  # the widest complexes last twice this


@dataclass(frozen=True)
class Clock:
    """The time scale of a heart, and the rate at which its beats are looked for."""

    sfreq: float
    heart_rate_bpm: tuple[float, float]

    @property
    def pace(self) -> float:
        """How many times faster than a human's the waves are: about 5 for rodents."""
        typical_bpm = np.sqrt(self.heart_rate_bpm[0] * self.heart_rate_bpm[1])
        return float(max(1.0, min(typical_bpm, self.sfreq) / 100))

    @property
    def wide_step(self) -> int:
        return max(1, int(self.sfreq / self.pace / _WIDE_RATE_HZ))

    @property
    def step(self) -> int:
        """Samples of the recording to one of the bands."""
        return self.wide_step * max(1, int(self.sfreq / self.wide_step / self.pace / _RATE_HZ))

    @property
    def rr(self) -> tuple[float, float]:
        """The shortest and the longest interval between beats, in samples of the bands."""
        slowest, fastest = self.heart_rate_bpm
        return 60 / fastest * self.sfreq / self.step, 60 / slowest * self.sfreq / self.step

    @property
    def second(self) -> float:
        """The samples of the bands in what takes a human heart one second."""
        return self.sfreq / self.step / self.pace

    def count(self, human_s: float) -> int:
        """Give the samples of the bands in what takes a human heart ``human_s``."""
        return max(1, round(human_s * self.second))


@dataclass(frozen=True, eq=False)
class FilteredSignal:
    """One channel at the rate of a :class:`Clock`.

    Attributes
    ----------
    bands : ndarray, shape (3, n)
        The slow bands, in units of ``unit``.
    baseline : ndarray, shape (n,)
        What is slower than they are.
    weights : ndarray, shape (3, n_blocks)
        Inverse noise power of each block; zero where there are no data.
    fast : ndarray, shape (n_blocks,)
        Power above the QRS band.
    trusted : ndarray, shape (n_blocks,)
        1 where the block may be learned from, else 0.
    pieces : ndarray of int, shape (n_pieces, 2)
        The unbroken stretches.
    unit : float
        A typical peak of the channel, in the unit of its data.
    """

    bands: Singles
    baseline: Singles
    weights: Singles
    fast: Singles
    trusted: Singles
    pieces: Ints
    unit: float

    @property
    def block(self) -> int:
        return self.bands.shape[1] // self.fast.size

    def weighted(self) -> Singles:
        """Give the bands times their weights."""
        return self.bands * np.repeat(self.weights, self.block, axis=1)


def filter_bank(channel: Channel, clock: Clock, unit: float | None = None) -> FilteredSignal:
    """Split a channel into the bands of the QRS, and weigh them. ``unit`` is measured if None."""
    block, step = clock.count(_BLOCK_S), clock.step // clock.wide_step
    n_blocks = -(-channel.data.size // (clock.step * block))
    wide = Signal(channel.data, channel.pieces, clock.sfreq).decimate(clock.wide_step)
    cutoff_hz = min(_FAST_HZ * clock.pace, 0.35 * wide.sfreq)
    below = wide.lowpass(cutoff_hz)
    above = np.zeros(n_blocks * block * step)
    np.subtract(wide.data, below.data, out=above[: wide.data.size])
    fast = _block_power(above, n_blocks)
    slow = Signal(below.data[::step].copy(), -(-below.pieces // step), below.sfreq / step)
    lows = [slow.lowpass(edge * clock.pace).data for edge in BAND_EDGES_HZ]
    rows = np.zeros((len(lows), n_blocks * block))
    for row, (lower, upper) in zip(
        rows, pairwise([lows[0][slow.pieces[0, 0] % lows[0].size], *lows]), strict=True
    ):
        np.subtract(upper, lower, out=row[: upper.size])
    baseline, bands = rows[0], rows[1:]
    alive = _block_power(bands[1], n_blocks) > (_ROUNDING * np.abs(lows[0]).max()) ** 2
    trusted = alive.copy()
    for start, stop in (channel.rejected // (clock.step * block)).tolist():
        trusted[start : stop + 1] = False
    return weigh(bands, baseline, fast, alive, trusted, slow.pieces, unit)


def weigh(
    bands: Floats,
    baseline: Floats,
    fast: Floats,
    alive: Mask,
    trusted: Mask,
    pieces: Ints,
    unit: float | None = None,
) -> FilteredSignal:
    """Scale the bands to their usual peak, and weigh the blocks that are ``alive``."""
    power = _block_power(bands, fast.size)
    weights, usual = np.zeros(power.shape, np.float32), trusted if trusted.any() else alive
    if alive.any():
        peaks = ndimage.maximum_filter1d(power.sum(axis=0)[usual], _LONGEST_RR_BLOCKS)
        unit = unit or float(np.sqrt(np.median(peaks)))
        weights[:, alive] = _weights(power[:, alive] / unit**2, fast[alive] / unit**2, usual[alive])
    unit = unit or 1.0
    slow, below = (np.multiply(one, 1 / unit, dtype=np.float32) for one in (bands, baseline))
    above = (fast / unit**2).astype(np.float32)
    return FilteredSignal(slow, below, weights, above, trusted.astype(np.float32), pieces, unit)


def reweigh(filtered: FilteredSignal, waves: Singles) -> FilteredSignal:
    """Measure the noise again without the known ``waves``, since at fast rates they fill it."""
    alive = filtered.weights[0] > 0
    usual = filtered.trusted[alive] > 0
    if not usual.any():
        return filtered
    weights, power = (
        np.zeros_like(filtered.weights),
        _block_power(filtered.bands - waves, alive.size),
    )
    weights[:, alive] = _weights(power[:, alive], filtered.fast[alive], usual)
    return replace(filtered, weights=weights)


def _block_power(data: Floats | Singles, n_blocks: int) -> Floats:
    blocks = data.reshape(*data.shape[:-1], n_blocks, -1)
    return np.einsum("...i,...i->...", blocks, blocks) / blocks.shape[-1]


def _weights(power: Floats, fast: Floats | Singles, usual: Mask) -> Floats:
    """Invert each band's noise: what the fast band predicts, or its floor if that is higher."""
    muscle = ndimage.median_filter(fast, _BURST_BLOCKS, mode="mirror")
    muscle = ndimage.uniform_filter1d(ndimage.maximum_filter1d(muscle, 3), 3)
    muscle = np.maximum(muscle, 1e-12)
    active = usual & (muscle >= np.quantile(muscle[usual], 0.75))
    noise = np.empty_like(power)
    for band, own in enumerate(power):
        floor = ndimage.rank_filter(own, _FLOOR_BLOCKS // 3, _FLOOR_BLOCKS, mode="mirror")
        slope = min(np.quantile(own[active] / muscle[active], 1 / 3), _STEEPEST)
        # The lower third of these block powers ends at about 0.4 of their mean.
        noise[band] = np.maximum(slope * muscle, floor) / 0.4
    return 1 / (noise + _VARIABILITY / len(power))


def excerpts(
    filtered: Sequence[FilteredSignal], centres: Ints, half: int, *, learning: bool = False
) -> tuple[Singles, Singles]:
    """Cut out every band around each centre.

    Returns the excerpts, shape (n_centres, n_rows, 2 * half + 1), and their weights, shape
    (n_centres, n_rows). The rows are the bands of one channel after another.
    """
    size, block = filtered[0].bands.shape[1], filtered[0].block
    index = np.clip(centres[:, None] + np.arange(-half, half + 1), 0, size - 1)
    at = index[:, half] // block
    cut = np.concatenate([one.bands.take(index, axis=1) for one in filtered])
    weights = [one.weights[:, at] * (one.trusted[at] if learning else 1) for one in filtered]
    return np.ascontiguousarray(cut.swapaxes(0, 1)), np.concatenate(weights).T
