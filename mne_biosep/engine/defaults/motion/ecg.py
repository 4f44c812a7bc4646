"""Motion in an ECG lead: what remains of it beside the averaged beats, by a Wiener gain."""

import numpy as np
from scipy.ndimage import (
    convolve1d,
    maximum_filter1d,
    median_filter,
    percentile_filter,
    uniform_filter1d,
)

from ...dsp.bands import Signal
from ...types import Floats, Mask
from .beat_average import SLOWEST_HZ
from .heartbeats import Heart
from .low_rate import Estimate, LowRate
from .subbands import Subbands

RATE_HZ = 100.0
#: The high-pass that is all that is done where the beats give no guidance.
GENTLE_HZ = 0.5
_CENTRES_HZ = np.array([0.0, 0.5, 1.1, 2.0, 3.3, 5.0, 7.5, 11.0, 16.0, 24.0, 34.0])
_FRAME_HZ = 12.0
# The bands that any motion fills, and atrial waves do not. Below is wander, which always goes.
_CORE = slice(2, 4)
_CORE_TOP_HZ = 2.0

_PQ_S = (-0.26, -0.06)  # clear of the ST segment, and a whole cycle of flutter long
_STILL = 0.015  # of the QRS height: the remainder that a resting lead shows there
_HEADROOM = 4.0  # motion's power in the core over what the PQ segments show of it, at most
_VARIATION = 0.015  # of a wave's power changes from beat to beat
# Motion's power in a band, over the core's times a fall of 3 dB an octave: at most, and as a rule.
_MOST, _USUAL = 2.0, 0.4
_ATRIAL_S = 10.0
_PAUSE = 1.6  # times the usual RR interval: a beat was dropped, or missed
_LONGEST_RR_S = 2.5
_VISIBLE = 0.1  # range of the motion over the QRS height
_BRISK_HZ = 1.0
_SWAMPED = 0.2  # RMS of the remainder above that, over the QRS height
_SWAMPED_S = 3.0


def estimate(lead: LowRate, heart: Heart) -> Estimate:
    """Estimate the motion in a lead, beside its averaged beats."""
    rate, beats, height = lead.signal.sfreq, heart.beats, heart.height
    remainder = lead.signal.data - heart.waves
    excess = _power_between_beats(lead.like(remainder), beats) - (_STILL * height) ** 2
    excess = np.maximum(excess, 0)
    motion = np.zeros(remainder.size)
    for piece in lead.slices():
        bank = Subbands(piece.stop - piece.start, rate, _CENTRES_HZ, _FRAME_HZ)
        limit = _HEADROOM * np.interp(bank.frames + piece.start, beats, excess) / height**2
        motion[piece] = height * _wiener(
            bank, remainder[piece] / height, heart.waves[piece] / height, limit
        )
    width = round(_SWAMPED_S * rate) | 1
    brisk = remainder - lead.like(remainder).baseline(_BRISK_HZ)
    swamped = uniform_filter1d(brisk**2, width) > (_SWAMPED * height) ** 2
    swamped = maximum_filter1d(swamped, width // 3 | 1)
    guided = uniform_filter1d((_in_rhythm(lead, beats) & ~swamped) * 1.0, round(0.1 * rate) | 1)
    gentle = lead.signal.baseline(GENTLE_HZ)
    return Estimate(gentle + guided * (motion - gentle), _VISIBLE * height, swamped)


def gentle_estimate(channel: LowRate) -> Estimate:
    """Estimate the wander alone, for a channel in which no beats tell signal from motion."""
    wander = channel.signal.baseline(GENTLE_HZ)
    height = np.ptp(np.quantile((channel.signal.data - wander)[channel.typical], [0.005, 0.995]))
    return Estimate(wander, _VISIBLE * height, np.zeros(wander.size, bool))


def _power_between_beats(remainder: Signal, beats: Floats) -> Floats:
    """Measure the motion at each beat, where no change of the QRS, ST segment or T wave shows."""
    lags = np.arange(*(round(edge_s * remainder.sfreq) for edge_s in _PQ_S))
    at = np.rint(beats).astype(int)[:, None] + lags
    levels, wander = (
        x.take(at, mode="clip").mean(axis=1)
        for x in (remainder.data, remainder.baseline(2 * SLOWEST_HZ))
    )
    # Breathing bends the levels, and an odd beat lifts the wander. Only motion does both.
    bends = convolve1d(levels, np.array([-1, 2, -1]) / 6**0.5, mode="mirror")
    powers = convolve1d(np.square([bends, levels - wander]), np.array([1, 2, 3, 2, 1]) / 9)
    return powers.min(axis=0)


def _wiener(bank: Subbands, remainder: Floats, heart: Floats, limit: Floats) -> Floats:
    """Give the part of the remainder that is motion, whose core holds at most ``limit``."""
    bands, widths_hz = bank.split(remainder), bank.widths_hz[:, None]
    powers, own = (bank.densities(x) * widths_hz for x in (bands, bank.split(heart)))
    own *= _VARIATION
    fall = _CORE_TOP_HZ / np.maximum(bank.centres_hz, _CORE_TOP_HZ)[:, None]
    core = powers[_CORE].sum(axis=0)
    # Flutter and fibrillation last, and stand out of the falling spectrum of motion.
    usual_core, *usual = (
        median_filter(x[::4], round(_ATRIAL_S * _FRAME_HZ / 4) | 1).repeat(4)[: x.size]
        for x in (core, *powers[_CORE.stop :])
    )
    own[_CORE.stop :] += 2 * np.maximum(usual - _USUAL * fall[_CORE.stop :] * usual_core, 0)
    motion = np.clip(powers - own, 0, _MOST * fall * np.minimum(limit, core).astype(np.float32))
    gains = motion / (np.maximum(powers, motion + own) + 1e-20)
    gains[: _CORE.start] = 1
    return bank.weigh(bands, gains)


def _in_rhythm(lead: LowRate, beats: Floats) -> Mask:
    """Mark the time in which every wave belongs to a beat that was found."""
    rate, gaps = lead.signal.sfreq, np.diff(beats)
    usual = percentile_filter(gaps, 70, 9, mode="mirror")
    is_pause = gaps > np.minimum(_PAUSE * usual, _LONGEST_RR_S * rate)
    before, after = 0.25 * rate, 0.45 * rate  # a P wave and a T wave
    unknown = [*zip(beats[:-1][is_pause] + after, beats[1:][is_pause] - before, strict=True)]
    for start, stop in lead.signal.pieces.tolist():
        own = beats[slice(*np.searchsorted(beats, [start, stop]))]
        if not own.size:
            unknown.append((start, stop))
            continue
        # The waves of a beat beyond either end reach into the piece.
        first = start + after if own[0] - start < _LONGEST_RR_S * rate / 2 else stop
        last = stop - before if stop - own[-1] < _LONGEST_RR_S * rate / 2 else start
        unknown += [(start, min(first, own[0] - before)), (max(last, own[-1] + after), stop)]
    mask = np.ones(lead.signal.data.size, bool)
    for first, last in unknown:
        mask[max(round(first), 0) : max(round(last), 0)] = False
    return mask
