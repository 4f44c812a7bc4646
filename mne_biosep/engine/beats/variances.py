"""How much each cell of the frames varies, and whether the muscle or the heart is the cause.

The power in a frame and band is modelled as ``activity[frame] * muscle[band] + steady[class,
place, band]``. The first part follows the bursts and is read from the fast bands. The second
recurs with every beat: a floor of noise, and at some places the heart's own change from beat to
beat. All are fitted by maximum likelihood, with Fisher's scoring steps.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from ..types import Ints, Singles
from .classes import LONE
from .frames import BEFORE, GAP, N_PLACES, Frames, Spectra

_FAST_HZ = (65.0, 300.0)  # the muscle's own band: above the QRS and the mains
_NEAR_HZ = 100.0  # faster bands say less about the muscle's power under the QRS
_BAND_WIDTH = 0.25  # of a band's frequency, and at least one bin
_OUTLIER = 8.0  # times its expected power, a cell counts no more
_NEIGHBOUR = 1.0  # weight of the frames before and after in the muscle's activity
_PRIOR_BEATS = 3  # a rare class starts from the commonest, with the weight of so many beats
_RARE_CHANGE = 0.03  # share of its power by which a rare class varies, before it is seen
_LONE_CHANGE = 0.5  # power of a lone beat, relative to a usual one spread in time and frequency
_MEDIAN = 0.7  # of a bin's power, over its mean
_TINY = 1e-9  # power, relative to a QRS, that stands for none; its square fits a float32


def blur(values: Singles, side: float, axis: int = 0) -> Singles:
    """Average each value with its two neighbours, which weigh ``side`` each."""
    out = values * (1 / (1 + 2 * side))
    source, target = np.moveaxis(out * side, axis, 0), np.moveaxis(out, axis, 0)
    target[1:] += source[:-1]
    target[:-1] += source[1:]
    target[0] += source[0]
    target[-1] += source[-1]
    return out


class Cells:
    """Groups the frames by class and place, and the bins into bands.

    Tables have shape (n_classes + 2, N_PLACES, ...), so that ``GAP`` and ``LONE`` index them too.
    """

    def __init__(self, frames: Frames, n_classes: int) -> None:
        self.frames, self._shape = frames, (n_classes + 2, N_PLACES)
        self._group = frames.classes[frames.cycle] % (n_classes + 2) * N_PLACES + frames.place
        entries = (frames.trust, (self._group, np.arange(self._group.size)))
        self._members = sparse.csr_array(entries, ((n_classes + 2) * N_PLACES, self._group.size))
        self.counts = self.total(np.ones((self._group.size, 1), np.float32))
        edges = [0]
        while edges[-1] <= frames.hop:
            edges.append(min(edges[-1] + max(1, int(edges[-1] * _BAND_WIDTH)), frames.hop + 1))
        self.widths = np.diff(edges).astype(np.float32)
        self.band_of = np.repeat(np.arange(self.widths.size), np.diff(edges))
        self._band_of_part = np.repeat(self.band_of, 2)  # real and imaginary
        self._averages = (
            np.eye(self.widths.size, dtype=np.float32)[self._band_of_part] / self.widths
        )
        self.hz = (edges[:-1] + (self.widths - 1) / 2).astype(np.float32) * float(frames.bin_hz)
        self.fast = (self.hz > min(_FAST_HZ[0], 0.7 * self.hz[-1])) & (self.hz < _FAST_HZ[1])

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum a value per frame into a table, by the frames' trust."""
        return (
            (self._members @ values.view(values.real.dtype))
            .view(values.dtype)
            .reshape(*self._shape, -1)
        )

    def spread(self, table: np.ndarray) -> np.ndarray:
        """Give each frame its row of a table."""
        return table.reshape(-1, table.shape[-1]).take(self._group, axis=0)

    def power(self, spectra: Spectra) -> Singles:
        """Give the mean power in each band."""
        return np.square(spectra.view(np.float32)) @ self._averages

    def power_left(self, spectra: Spectra, beats: Spectra) -> Singles:
        """Give the power of ``spectra`` less ``beats``, without a third array of their size."""
        return np.vstack(
            [self.power(spectra[some] - beats[some]) for some in self.frames.batches()]
        )

    def scale(self, spectra: Spectra, gains: Singles) -> Spectra:
        """Give the spectra times a gain for each frame and band."""
        scaled = gains.take(self._band_of_part, axis=-1)
        scaled *= spectra.view(np.float32)
        return scaled.view(np.complex64)


@dataclass(frozen=True, eq=False)
class Variances:
    """What is known of a channel apart from the muscle's activity.

    Attributes
    ----------
    muscle : ndarray, shape (n_bands,)
        The muscle's spectrum.
    steady, error : ndarray, shape (n_classes + 2, N_PLACES, n_bands)
        The power that does not follow the muscle, and its standard error.
    floor : ndarray, shape (n_bands,)
        The part of it that is there all through the cycle.
    """

    muscle: Singles
    steady: Singles
    error: Singles
    floor: Singles

    def expected(self, cells: Cells, activity: Singles) -> Singles:
        """Give the power in each frame and band."""
        return activity[:, None] * self.muscle + cells.spread(self.steady)


def first_activity(cells: Cells, power: Singles, spectrum: Singles) -> Singles:
    """Read the muscle's activity from the fast bands, not counting what lasts only a QRS."""
    activity = (power[:, cells.fast] / spectrum[cells.fast]).mean(axis=1)
    return blur(np.minimum(activity, 2 * ndimage.median_filter(activity, 5)), 0.5) + 1e-6


def first_guess(cells: Cells, power: Singles) -> tuple[Variances, Singles]:
    """Give the variances and the activity by medians, away from the QRS."""
    away = _between_beats(cells)
    usual = np.median(power[away], axis=0) + _TINY
    activity = first_activity(cells, power, usual)
    active = away[activity[away] >= np.quantile(activity[away], 0.7)]
    muscle = np.median(power[active] / activity[active, None], axis=0) / _MEDIAN + _TINY
    # Both start too high, so that steady hum or a rare burst is never left to the heart.
    quiet = (1 + activity[:, None] / np.quantile(activity[away], 0.3)) ** -2
    steady = cells.total(power * quiet) / (cells.total(quiet) + 1e-30) + _TINY
    return Variances(muscle.astype(np.float32), steady, steady, usual), activity


def adapted(cells: Cells, power: Singles, known: Variances, activity: Singles) -> Variances:
    """Raise the muscle's spectrum where other data hold more between the beats than is known."""
    ratio = (power / known.expected(cells, activity))[_between_beats(cells)]
    excess = np.maximum(np.median(ratio, axis=0) / _MEDIAN, 1)
    floor = known.floor * excess
    return replace(
        known, muscle=known.muscle * excess, steady=known.steady + floor - known.floor, floor=floor
    )


def _between_beats(cells: Cells) -> Ints:
    """Give some of the frames that are away from the QRS, or of all if there are none."""
    away = (cells.frames.trust > 0.5) & (np.abs(cells.frames.place - BEFORE) > 1)
    index = np.flatnonzero(away) if away.any() else np.arange(away.size)
    return index[:: 1 + index.size // 2000]


def refine_activity(cells: Cells, power: Singles, known: Variances, activity: Singles) -> Singles:
    """Take one step, in which a band counts as far as the muscle fills it."""
    fast = cells.fast
    muscle = activity[:, None] * known.muscle[fast]
    expected = muscle + cells.spread(known.steady[..., fast])
    share, counts = muscle / expected, cells.widths[fast] / np.maximum(cells.hz[fast] / _NEAR_HZ, 1)
    information = share**2 @ counts + _TINY
    own = activity * (1 + ((power[:, fast] / expected - 1) * share) @ counts / information)
    weight = information / counts.sum() + 1e-3
    return np.maximum(blur(own * weight, _NEIGHBOUR) / blur(weight, _NEIGHBOUR), activity / 5)


def refine(
    cells: Cells, power: Singles, known: Variances, activity: Singles, heart: Singles
) -> Variances:
    """Take one step. ``heart`` is the table of the mean beats' power."""
    weights = 1 / known.expected(cells, activity)
    slope, curvature = (np.minimum(power * weights, _OUTLIER) - 1) * weights, weights**2
    lever = cells.frames.trust * activity * (cells.frames.classes[cells.frames.cycle] == 0)
    step = lever @ slope / ((lever * activity) @ curvature + 1e-30)
    muscle = np.clip(known.muscle + step, known.muscle / 2, known.muscle * 2)

    information = cells.total(curvature) + 1e-30
    steady = known.steady + cells.total(slope) / information
    steady = np.clip(steady, known.steady / 4, known.steady * 4) + _TINY
    seen = cells.counts[0, :, 0] >= 0.3 * cells.counts[0].max()
    floor = np.quantile(steady[0, seen], 0.4, axis=0).astype(np.float32)
    steady[0, cells.counts[0, :, 0] < _PRIOR_BEATS] = floor
    counts, prior = cells.counts[1:GAP], steady[0] + _RARE_CHANGE * heart[1:GAP]
    steady[1:GAP] = (counts * steady[1:GAP] + _PRIOR_BEATS * prior) / (counts + _PRIOR_BEATS)
    steady[GAP] = floor
    steady[LONE] = steady[0] + _LONE_CHANGE * blur(blur(heart[0], 0.7), 0.5, axis=1)
    return Variances(muscle, steady, 1 / np.sqrt(information * cells.widths), floor)
