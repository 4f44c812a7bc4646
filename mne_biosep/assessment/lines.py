"""Mains and other steady tones, read from a spectrum: a line above the floor, or a notch."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal, stats

from ..engine.powerline.line_frequency import GRIDS_HZ
from ..engine.recording import Channel, join_spans, no_spans
from ..engine.types import Floats, Ints, Mask
from .estimate import BAND_EDGE_HZ, SIGNIFICANT, Estimate, significant_mean

_FRAME_S = 1.0  # as long as a contraction, and too short to resolve the lines of the heart rate
_SHORTEST_FRAME_S = 0.4  # with coarser bins, the harmonics' flanks overlap
_CLOCK_ERROR = 0.007  # grid and device clock together move a line by up to this share
_LOBE_BINS = 2  # half the main lobe of a Hann window
_FLANK_BINS = 5
_N_HARMONICS = 20
_FLOOR_SLACK = 0.25  # a smooth spectrum can lie this share above or below the mean of its flanks
_NOTCH = 0.1  # of the floor, at most, is left at the mains frequency after a notch filter
_NOTCH_FRAME_S = 4.0  # resolves the narrowest notch in use
_NOTCH_FLANK_HZ = (3.0, 8.0)
_UNSTEADY = 4.0  # hum that comes and goes can have this many times the power that its line shows
_CHANCE = 1e-3
_OWN_RHYTHMS_HZ = 45.0  # below this, a heart and a brain have lines of their own
_TONE = 3.0  # times the highest bin beside it makes a line of any frequency
_TONE_FLANK_BINS = 10  # more than the distance between the harmonics of a mouse's heart
_HUM = 10.0  # times the floor makes a frame doubtful, if the line is also a tenth of the signal


class Spectra(NamedTuple):
    """Power per frame and bin, shape (n_frames, n_bins). A row sums to the frame's mean power."""

    freqs: Floats
    power: Floats
    spans: Ints


class Lines(NamedTuple):
    """Mean powers: of the mains, of what notches lack, and of everything else."""

    mains: float
    lacking: float
    rest: float
    loud: Ints  # spans of the frames in which the mains stands out


def spectra(channel: Channel, sfreq: float, frame_s: float = _FRAME_S) -> Spectra | None:
    """Cut the trusted samples into frames. Give None if no piece is long enough."""
    length = min(round(frame_s * sfreq), np.diff(channel.pieces).max(initial=0))
    if length < _SHORTEST_FRAME_S * sfreq:
        return None
    starts = [np.arange(a, b - length + 1, length) for a, b in channel.pieces.tolist()]
    index = np.concatenate(starts)[:, None] + np.arange(length)
    index = index[channel.trusted()[index].all(axis=1)]
    if not len(index):
        return None
    frames, window = channel.data[index], signal.get_window("hann", length)
    frames -= frames.mean(axis=1, keepdims=True)
    power = 2 * np.abs(fft.rfft(frames * window)) ** 2 / (length * np.sum(window**2))
    return Spectra(fft.rfftfreq(length, 1 / sfreq), power, index[:, :1] + [0, length])


def measure_lines(channel: Channel, sfreq: float, line_freq: float) -> Lines | None:
    """Compare each harmonic with the bins on both sides of it."""
    if (found := spectra(channel, sfreq)) is None:
        return None
    freqs, power, spans = found
    step_hz = freqs[1]
    mains = lacking = 0.0
    elsewhere = freqs > _LOBE_BINS * step_hz / 2
    lines, floors = np.zeros((2, len(power)))
    for freq in line_freq * np.arange(1, _N_HARMONICS + 1):
        half_hz = _LOBE_BINS * step_hz + _CLOCK_ERROR * freq
        offset = (np.abs(freqs - freq) - half_hz) / step_hz
        inside, flank = offset <= 0, (offset > 0) & (offset <= _FLANK_BINS)
        below, above = flank & (freqs < freq), flank & (freqs > freq)
        if not (below.any() and above.any()):
            break
        line, floor = power[:, inside].sum(axis=1), inside.sum() * _floor(power, below, above)
        # Quiet frames show a faint line best. Their weight comes from bins that are not compared.
        guide = power[:, (offset > _FLANK_BINS) & (offset <= 3 * _FLANK_BINS)].sum(axis=1)
        weights = 1 / (guide + 1e-3 * guide.mean() + np.finfo(float).tiny ** 0.5)
        level = weights @ floor / weights.sum()
        excess = significant_mean(line - floor, weights)
        if abs(excess) > _FLOOR_SLACK * level > 0:
            mains += max(significant_mean(line - floor), excess, 0)
            lacking += max(-excess, 0) / level * floor.mean()
        elsewhere &= ~inside
        lines += np.where(line > _HUM * floor, line, 0)
        floors += floor
    if elsewhere[2:].all():  # the rate is too low to show even the fundamental
        return None
    rest = float(np.mean(power[:, elsewhere].sum(axis=1) + floors))
    return Lines(mains, lacking, rest, spans[lines > rest / _HUM])


def find_tones(channel: Channel, sfreq: float) -> dict[float, float]:
    """Give the power of each steady line, of the mains or not, by its frequency in hertz."""
    if (found := spectra(channel, sfreq)) is None or not found.power.any():
        return {}
    freqs, power, _ = found
    level = power[:, freqs > BAND_EDGE_HZ].sum(axis=1)
    weights = (level > 0) / (level + np.quantile(level, 0.2) + np.finfo(float).tiny ** 0.5)
    if not weights.any():
        return {}
    weights /= weights.sum()  # quiet frames show a line best, and a burst must not pass for one
    mean = weights @ power
    least = max(_TONE, 1 + 4 * SIGNIFICANT * np.sqrt(weights @ weights))
    lowest_hz = BAND_EDGE_HZ if channel.kind == "emg" else _OWN_RHYTHMS_HZ
    tones, lobe, reach = {}, _LOBE_BINS, _LOBE_BINS + _TONE_FLANK_BINS
    heights = least * ndimage.minimum_filter1d(mean, 2 * reach + 1)
    for peak in signal.find_peaks(mean, heights, distance=lobe + 1)[0].tolist():
        if freqs[peak] <= lowest_hz or peak < 2 * lobe + 2 or peak + lobe + 2 > mean.size:
            continue
        sides = mean[max(peak - reach, 1) : peak - lobe], mean[peak + lobe + 1 : peak + reach + 1]
        # Another line may stand on one side. A slope would pass that test, but not the second.
        if mean[peak] > least * max(min(map(np.max, sides)), *map(np.median, sides)):
            inside = slice(peak - lobe, peak + lobe + 1)
            excess = np.maximum(mean[inside] - np.mean([np.median(side) for side in sides]), 0)
            tones[float(excess @ freqs[inside] / excess.sum())] = float(excess.sum())
    return tones


def find_notch(channel: Channel, sfreq: float) -> float | None:
    """Give the grid frequency at which the signal went through a notch filter, if any."""
    found = spectra(channel, sfreq, _NOTCH_FRAME_S)
    if found is None or found.freqs[1] > _NOTCH_FLANK_HZ[0] / (_LOBE_BINS + 1):
        return None
    for freq in GRIDS_HZ:
        away = np.abs(found.freqs - freq)
        flank = (away >= _NOTCH_FLANK_HZ[0]) & (away <= _NOTCH_FLANK_HZ[1])
        below, above = flank & (found.freqs < freq), flank & (found.freqs > freq)
        if below.any() and above.any():
            floor = min((found.power[:, side].mean(axis=1) for side in (below, above)), key=np.mean)
            depths = _NOTCH * floor - found.power[:, away.argmin()]
            # One frame in ten of plain noise lies this low by chance.
            if (
                stats.binom.sf(np.sum(depths > 0) - 1, depths.size, _NOTCH) < _CHANCE
                and np.median(depths) > 0
            ):
                return freq
    return None


def _floor(power: Floats, below: Mask, above: Mask) -> Floats:
    """Give each frame's power per bin between two flanks, on a spectrum that may fall steeply."""
    low, high = power[:, below].mean(axis=1), power[:, above].mean(axis=1)
    middle = (low + high) / 2
    return middle * np.sqrt(low.mean() * high.mean()) / max(middle.mean(), np.finfo(float).tiny)


def mains_in(
    before: Lines | None, after: Lines | None, removed: float, tones: float = 0.0
) -> Estimate:
    """Estimate the mains from its lines, the power that was removed, and that of all tones gone."""
    if before is None or after is None:
        return Estimate()
    # A line can hide a notch that the amplifier made, but no more can be lost than was removed.
    most_lost = removed - (1 - _FLOOR_SLACK) * (np.sqrt(before.mains) - np.sqrt(after.mains)) ** 2
    # And what was removed beyond any line was signal, whether or not it left a dip.
    least_lost = removed - _UNSTEADY * max(before.mains, tones)
    return Estimate(
        wanted=min(before.rest, after.rest + after.lacking),
        before=max(before.mains, tones),
        left=after.mains,
        lost=max(min(after.lacking - before.lacking, most_lost), least_lost, 0),
        doubtful={"mains_left": join_spans(after.loud) if before.mains else no_spans()},
    )
