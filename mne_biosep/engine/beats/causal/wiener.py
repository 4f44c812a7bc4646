"""Split what the fitted beats leave between heart and muscle, by a Wiener gain per frequency."""

from enum import IntEnum
from typing import Any

import numpy as np

from ...jit import kernel, sum_kernel
from ...types import Floats, Mask
from .stft import BEFORE, N_PLACES, BeatSTFT, lagrange
from .template import Template

_REACH = 4  # samples on each side from which the full rate is interpolated
_MUSCLE_HZ = (68.0, 30.0)  # above this, the muscle's activity is read: in EMG, and in a lead
_SLOW_HZ = 45.0  # an odd wave shows below this, and the mains above
_PLAIN = 12.0  # times the expected power, which muscle does not reach
# In a lead, less will do for a wave that starts in the slowest bin and falls off from there.
_UNLIKELY, _FALL = 4.0, 0.7
_OWN_HZ = 10.0  # in a lead, slower waves are the heart's even if they are not locked to its beats
_FAINT = 0.01  # of the QRS's power: an odd wave this small may be removed whatever it is
_STRAY = 0.1  # and so may this share of the power of the wave that is due


class OddWaves(IntEnum):
    """What becomes of large waves that neither the beats nor the muscle explain."""

    STAY = 0
    ARE_BEATS = 1
    AS_IN_LEAD = 2  # beats while the last row has one too


class WienerFilter:
    """Works on a frame of ``size`` samples, which ends ``ahead`` after its centre at ``hop``.

    It gives two strides at the full rate, from ``first`` samples of the stream after the frame's
    start on. With ``keep``, the heart is what is wanted: the baseline and all doubt go to it.
    """

    def __init__(
        self, stft: BeatSTFT, n_rows: int, stride: int, ahead: int, first: int, keep: bool
    ) -> None:
        hop, n_bins = stft.hop, stft.freqs.size
        self.size = min(hop + ahead, 2 * hop)
        samples = np.arange(self.size) - hop
        window = np.cos(np.pi / 2 * samples / np.where(samples < 0, hop, self.size - hop))
        window /= np.linalg.norm(window)
        lines = np.array([np.ones(samples.size), samples / hop])
        fit_lines = np.linalg.solve((lines * window) @ lines.T, lines * window)  # leaves no DC
        angles = np.pi / hop * np.outer(np.arange(n_bins), samples)
        waves = np.array([np.cos(angles), np.sin(angles)])
        analysis = (waves * window) @ (np.eye(samples.size) - lines.T @ fit_lines)
        analysis[:, 0], waves = fit_lines, waves / (hop * window + 1e-300)
        waves[:, 0] = lines
        analysis = analysis.reshape(2 * n_bins, -1)

        # A sample is a mean, so their running sum is what can be interpolated.
        edges = (first + np.arange(2 * stride * stft.step + 1)) / stft.step
        nearest = np.rint(edges).astype(np.int64)
        reach = min(_REACH, self.size - int(nearest[-1]))
        start = int(nearest[0]) - reach
        sums = np.zeros((edges.size, nearest[-1] - nearest[0] + 2 * reach + 1))
        taps = (nearest - nearest[0])[:, None] + np.arange(2 * reach + 1)
        np.put_along_axis(sums, taps, lagrange(edges - nearest, reach), axis=1)
        running = np.tri(sums.shape[1], sums.shape[1] - 1, -1)
        upsample = stft.step * np.diff(sums, axis=0) @ running
        due = slice(start, start + upsample.shape[1])
        synthesis = waves.reshape(2 * n_bins, -1)[:, due].T.copy()
        fade = 1 - (np.arange(stride * stft.step) + 0.5) / (stride * stft.step)
        votes = stft.votes_above(min(_MUSCLE_HZ[keep], stft.fast_hz))
        self._tables: tuple[Any, ...] = analysis, synthesis, upsample, fade, votes
        n_slow, n_own = np.searchsorted(stft.freqs, [_SLOW_HZ, _OWN_HZ * keep]).tolist()
        self._rules: tuple[Any, ...] = start, hop, stft.flat, n_slow, n_own, _PLAIN, _FALL * keep
        #: The last frame's estimate of the next stride.
        self.following = np.zeros((n_rows, stride * stft.step))

    def heart(
        self,
        data: Floats,
        rest: Floats,
        templates: Template,
        place: float,
        usual: Template,
        rows: Mask,
        odd: OddWaves,
    ) -> Floats:
        """Give the heart's part of the next stride in ``rows``.

        ``rest`` is ``data`` without the fitted beats. Its centre lies at ``place`` in a beat of
        ``templates``, and the noise is that of ``usual``.
        """
        out = np.zeros(self.following.shape)
        powers = templates.change, templates.power, usual.power, usual.colour, usual.floor
        state = rows, int(odd), self.following, out
        arguments: tuple[Any, ...] = *powers, *self._tables, *self._rules, *state
        _filter(data, rest, place, *arguments)
        return out


@sum_kernel
def _multiply(matrix: Floats, vector: Floats, out: Floats) -> None:
    last = out.size - 1
    for row in range(0, out.size, 4):  # four sums at once keep the processor busy
        second, third, fourth = min(row + 1, last), min(row + 2, last), min(row + 3, last)
        a = b = c = d = 0.0
        for at in range(vector.size):
            a, b = a + matrix[row, at] * vector[at], b + matrix[second, at] * vector[at]
            c, d = c + matrix[third, at] * vector[at], d + matrix[fourth, at] * vector[at]
        out[row], out[second], out[third], out[fourth] = a, b, c, d


@sum_kernel
def _level(power: Floats, colour: Floats, votes: Floats) -> float:
    """Give the muscle's activity, if all fast power were the muscle's."""
    level = 1e-100
    for k in range(votes.size):
        level += votes[k] * power[k] / colour[k]
    return level


@sum_kernel
def _activity(
    power: Floats, colour: Floats, votes: Floats, level: float, steady: Floats, odd: Floats
) -> float:
    """Count each bin as far as the muscle fills it, and not what is steady or an odd wave."""
    excess = total = 0.0
    for k in range(votes.size):
        muscle = level * colour[k]
        share = votes[k] * ((muscle / (muscle + steady[k] + odd[k])) ** 2 + 1e-9)
        excess += share * (power[k] - steady[k]) / colour[k]
        total += share
    return excess / total


@kernel
def _filter(
    data: Floats,
    rest: Floats,
    place: float,
    change: Floats,
    wave_power: Floats,
    usual_power: Floats,
    colour: Floats,
    floor: Floats,
    analysis: Floats,
    synthesis: Floats,
    upsample: Floats,
    fade: Floats,
    votes: Floats,
    start: int,
    centre: int,
    flat: int,
    n_slow: int,
    n_own: int,
    plain: float,
    fall: float,
    rows: Mask,
    odd_waves: int,
    following: Floats,
    out: Floats,
) -> None:
    n_bins, keep, odd_is_heart = votes.size, n_own > 0, odd_waves == OddWaves.ARE_BEATS.value
    spectrum, slow, full = np.empty(2 * n_bins), np.empty(len(synthesis)), np.empty(len(upsample))
    power, cardiac, steady, odd = (
        np.empty(n_bins),
        np.empty(n_bins),
        np.empty(n_bins),
        np.empty(n_bins),
    )
    low = min(int(place), N_PLACES - 2)
    early, late = low + 1 - place, place - low
    for row in range(len(data) - 1, -1, -1):
        is_flat = True
        for at in range(centre - flat, centre):
            is_flat &= data[row, at] == data[row, centre]
        if is_flat or not rows[row]:
            for at in range(fade.size):
                out[row, at] = following[row, at] = data[row, centre] if keep else 0.0
            continue
        _multiply(analysis, rest[row], spectrum)
        for k in range(n_bins):
            power[k] = spectrum[k] ** 2 + spectrum[n_bins + k] ** 2
            cardiac[k] = early * change[row, low, k] + late * change[row, low + 1, k]
            steady[k] = cardiac[k] + floor[row, k]
        power[0] = power[1]  # the first bin is the baseline, and no neighbour of the second
        level = _level(power, colour[row], votes)
        below = max(power[1] + power[2] - 2 * _UNLIKELY * colour[row, 1] * level, 0.0) / 2
        for k in range(n_bins):
            odd[k] = below = below * fall
        activity = _activity(power, colour[row], votes, level, steady, odd)
        activity = max(activity, level / (100 if keep else 5))

        odd_power, qrs_power, below = 0.0, 0.0, 1e300
        for k in range(1, n_bins):
            usual = colour[row, k] * activity + steady[k]
            near = (power[k - 1] + 2 * power[k] + power[min(k + 1, n_bins - 1)]) / 4
            excess = max(near - plain * usual, 0.0)
            below = max(min(near - _UNLIKELY * usual, fall * below), excess if k < n_slow else 0.0)
            odd_power, qrs_power = odd_power + below, qrs_power + usual_power[row, BEFORE, k]
            if not odd_is_heart:
                due = early * wave_power[row, low, k] + late * wave_power[row, low + 1, k]
                below = min(below, _FAINT * usual_power[row, BEFORE, k] + _STRAY * due)
            own = steady[k] if k < n_own else cardiac[k]
            gain = (own + below) / (usual + (below if odd_is_heart else max(excess, below)))
            spectrum[k] *= gain
            spectrum[n_bins + k] *= gain
        if odd_waves == OddWaves.AS_IN_LEAD.value and row == len(data) - 1:
            odd_is_heart = odd_power > 2 * _FAINT * qrs_power
        if not keep:
            spectrum[0] = spectrum[n_bins] = 0

        _multiply(synthesis, spectrum, slow)
        for at in range(slow.size):
            slow[at] += data[row, start + at] - rest[row, start + at]
        _multiply(upsample, slow, full)
        # Each frame's estimate fades into the next, since a step would reach every frequency.
        for at in range(fade.size):
            out[row, at] = full[at] + fade[at] * (following[row, at] - full[at])
            following[row, at] = full[fade.size + at]
