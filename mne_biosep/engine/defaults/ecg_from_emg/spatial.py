"""A multichannel Wiener filter for what the fitted beats leave of the heart.

The heart spans few directions over the electrodes, those of its fitted beats. So in each frame and
band the rest is ``directions @ sources + muscles``, where the sources have one variance, and the
muscles each their own and a fixed correlation, which is their cross-talk. Both variances start from
those of the single channels, and follow the data by expectation maximisation. This needs no
template, so it also takes out a beat that fits none.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...types import Floats, Singles
from .cells import blur
from .stft import BEFORE, Spectra
from .subtraction import Fit
from .variances import surprise

_TOP_HZ = 160.0  # of what varies in a heart
_QRS_HZ = 45.0  # nearly all of its power lies below this
_MOST_DIRECTIONS = 6  # a dipole has three, and electrodes near the heart see a few more
_ABOVE_ERROR = 1.0  # times the power that the error of the mean beats gives to any direction
_FREEDOM = 4.0  # of the Student distribution of the sources, and of the muscles
_MOST_POWER = 0.1  # of the QRS's, by which the sources can exceed what the channels expect
_SENSOR_NOISE = 0.15  # share of a channel's power that it has in common with none
_HEAD_START = 1.5  # of the sources in the first step, which would otherwise find them too slowly
_RUN = 512  # frames at a time, which fit the processor's cache


def remainders(fits: Sequence[Fit], apply: Callable[..., list]) -> list[Spectra]:
    """Give the heart's part of each rest. ``apply`` maps a function over items, on threads."""
    cells = fits[0].cells
    n_bands = int(np.searchsorted(cells.hz, _TOP_HZ))
    band_of = cells.band_of[cells.band_of < n_bands]
    directions, cross_talk = apply(lambda measure: measure(fits), (_directions, _cross_talk))
    precision = np.linalg.inv(cross_talk).astype(np.float32)

    # A floor may be the heart's as far as the muscles lie outside its directions, and can be told.
    levels = np.sqrt([fit.other[:, 1:n_bands].mean() for fit in fits])
    span = np.linalg.qr(directions / levels[:, None])[0]
    apart = max(0.0, 1 - np.trace(span.T @ cross_talk @ span) / len(fits))
    floors = np.array(
        [fit.model.variances.unlike_muscle() * (1 - fit.model.shares.floor) for fit in fits]
    )
    floors *= np.array([[apart * fit.model.shares.dominance] for fit in fits], np.float32)
    alone = np.float32((1 - apart) ** 4 / 2)  # where they cannot, each channel keeps half the say
    peaks = [cells.power(fit.model.means[0, BEFORE])[2:].max() for fit in fits]
    out = [np.zeros(fit.rest.shape, np.complex64) for fit in fits]

    def estimate(first: int) -> None:
        start, last = max(first - 2, 0), first + _RUN  # the margin is for the smoothing
        run = slice(start, last + 2)
        rest = np.array([fit.rest[run, : band_of.size] for fit in fits])
        cardiac = np.array([fit.cardiac[run, :n_bands] for fit in fits])
        other = np.array([fit.other[run, :n_bands] for fit in fits])
        moved = np.minimum(floors[:, None, :n_bands], 0.9 * other) * (cardiac > 0)
        expected, most = (cardiac + moved).sum(axis=0), _MOST_POWER * sum(peaks)
        part = _filter(rest, band_of, expected, most, other - moved, directions, precision)
        part += alone * (rest * (cardiac / (cardiac + other)).take(band_of, axis=-1) - part)
        for own, rows in zip(out, part, strict=True):
            own[first:last, : band_of.size] = rows[first - start : last - start]

    apply(estimate, range(0, len(out[0]), _RUN))
    return out


def _covariance(spectra: Sequence[Spectra]) -> Floats:
    rows = np.array(spectra).view(np.float32).reshape(len(spectra), -1)
    return (rows @ rows.T).astype(float)


def _directions(fits: Sequence[Fit]) -> Singles:
    """Give the principal directions of the beats, shape (n_channels, n_directions)."""
    frames = fits[0].cells.frames
    slow = slice(1, int(_QRS_HZ / frames.bin_hz) + 1)
    powers, vectors = np.linalg.eigh(_covariance([fit.beats[:, slow] for fit in fits]))
    powers, vectors = powers[::-1][:_MOST_DIRECTIONS], vectors[:, ::-1][:, :_MOST_DIRECTIONS]
    step = 1 + len(frames.cycle) // (4 * _RUN)
    error = _covariance([fit.rest[::step, slow] for fit in fits]) * step / len(frames.classes)
    real = powers > _ABOVE_ERROR * (vectors * (error @ vectors)).sum(axis=0)
    rank = max(1, int(np.cumprod(real).sum()))
    spread = np.sqrt(np.abs(powers[:rank])) + 1e-20  # what varies is more even than the mean is
    return (vectors[:, :rank] * np.sqrt(spread / spread.sum())).astype(np.float32)


def _cross_talk(fits: Sequence[Fit]) -> Floats:
    """Give the correlation between the muscles, from the bands above the QRS."""
    cells, step = fits[0].cells, 1 + len(fits[0].rest) // (4 * _RUN)
    fast = (cells.band_of >= cells.fast.start) & (cells.band_of < cells.fast.stop)
    even = [cells.scale(f.rest[::step], (f.cardiac + f.other)[::step] ** -0.5) for f in fits]
    covariance = _covariance([np.compress(fast, one, axis=1) for one in even])
    sizes = np.sqrt(np.diag(covariance)) + 1e-20
    correlation = covariance / np.outer(sizes, sizes)
    return (1 - _SENSOR_NOISE) * correlation + _SENSOR_NOISE * np.eye(len(fits))


def _filter(
    rest: Spectra,
    band_of: np.ndarray,
    expected: Singles,
    most: float,
    other: Singles,
    directions: Singles,
    precision: Singles,
) -> Spectra:
    """Give the posterior mean of the heart, shape (n_channels, n_frames, n_bins)."""
    widths = np.bincount(band_of).astype(np.float32)
    copies = np.eye(widths.size, dtype=np.float32)[np.repeat(band_of, 2)].T.copy()
    averages, rank, parts = copies.T / widths, directions.shape[1], rest.view(np.float32)
    expected = expected + np.float32(1e-15)

    def posterior(variance: Singles, noise: Singles) -> tuple[Singles, Singles]:
        scales = 1 / np.sqrt(noise)
        weighted = np.array([_mix(precision * one, scales) * scales for one in directions.T])
        information = np.array([_mix(directions.T, one) for one in weighted])
        information[range(rank), range(rank)] += 1 / variance
        doubt, scales = _inverse(information), scales @ copies
        matches = _mix(directions.T, scales * _mix(precision, scales * parts))
        sources = np.zeros_like(matches)
        for column, match in zip(doubt, matches, strict=True):
            sources += (column @ copies) * match
        return sources, doubt

    sources, doubt = posterior(_HEAD_START * expected, other)
    power = ((sources**2).sum(axis=0) @ averages + np.trace(doubt)) / rank
    count = 3 * rank * widths  # cells in a neighbourhood
    ratio = (_FREEDOM + count * blur(power / expected, 0.2, 0.7)) / (_FREEDOM + count)
    pairs = np.einsum("ck,cl->ckl", directions, directions).reshape(len(rest), -1)
    muscles = (parts - _mix(directions, sources)) ** 2 @ averages
    muscles += _mix(pairs, doubt.reshape(rank * rank, *power.shape))
    noise = other * (1 + 3 * surprise(muscles, other)) / 4
    sources, _ = posterior(np.minimum(expected * ratio, expected + most), noise)
    return _mix(directions, sources).view(np.complex64)


def _mix(matrix: Singles, rows: Singles) -> Singles:
    """Multiply a matrix with the first axis."""
    return (matrix @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])


def _inverse(matrices: Singles) -> Singles:
    """Invert positive definite matrices on the first two axes in place, by Gauss and Jordan."""
    diagonal = range(len(matrices))
    matrices[diagonal, diagonal] *= 1.0001  # what single precision can tell apart
    for k in diagonal:
        pivot, column = 1 / matrices[k, k], matrices[:, k].copy()
        matrices[:, k], matrices[k, k], column[k] = 0, 1, 0
        matrices[k] *= pivot
        for row, factor in zip(matrices, column, strict=True):
            row -= factor * matrices[k]
    return matrices
