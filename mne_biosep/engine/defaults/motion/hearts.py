"""The heart in each channel of a recording: its beats, and their averaged waves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...beats.detect import HUMAN_BPM, find_beats
from ...dsp.bands import Signal
from ...recording import Channel, Recording
from ...types import Floats
from ..emg_from_ecg.wiener.heart_rate import LEAST_BEATS, guess_heart_rates
from .beat_average import BeatWindows
from .low_rate import LowRate

_SOUGHT_ABOVE_HZ = 25.0  # in EMG, where rhythmic motion would otherwise pass for beats
_SHARP_HZ, _SHARP_HALF_S = (2.0, 15.0), 0.1
_SHARP = 0.08  # energy of a mean QRS above that band over that in it; a mean jolt has half as much
_PROMINENT = 2.0  # power at the beats over that between them, in a lead that shows them
# Beats on each side, and the largest squared distance of like beats over their energies.
_IN_ECG = 10, 0.25  # few, so as to follow an ST change; and a beat lost in noise borrows no shape
_IN_EMG = 100, 4.0  # many, since the motion that stays in their mean can outweigh the muscle


@dataclass(frozen=True, eq=False)
class Heart:
    """The averaged beats of one channel, at its low rate."""

    beats: Floats
    waves: Floats
    height: float  # of the usual QRS
    n_averaged: float  # the usual weight of all beats in a mean, the beat's own being 1


def find_heartbeats(
    recording: Recording, rates: tuple[float, float] | None
) -> tuple[Floats, tuple[float, float]]:
    """Give the beats of the ECG channels, or else of the EMG, and the range of rates assumed."""
    leads, muscles = (
        replace(recording, channels=[one for one in recording.channels if one.kind == kind])
        for kind in ("ecg", "emg")
    )
    rates = rates or (guess_heart_rates(leads) if leads.channels else HUMAN_BPM)
    if recording.beats is not None:
        return recording.beats, rates
    beats = find_beats(leads, heart_rate_bpm=rates).samples if leads.channels else np.empty(0)
    if beats.size >= LEAST_BEATS or not muscles.channels:
        return beats, rates

    def fast_part(channel: Channel) -> Channel:
        slow = Signal(channel.data, channel.pieces, recording.sfreq).baseline(_SOUGHT_ABOVE_HZ)
        return replace(channel, data=np.subtract(channel.data, slow, out=slow))

    fast = replace(muscles, channels=recording.map(fast_part, muscles.channels))
    beats = find_beats(fast, heart_rate_bpm=rates).samples
    is_heart = beats.size and any(_is_sharp(one, beats, fast.sfreq) for one in muscles.channels)
    return beats if is_heart else beats[:0], rates


def _is_sharp(channel: Channel, beats: Floats, sfreq: float) -> bool:
    """Tell a heart from the steps of a walk, whose mean wave has a falling spectrum."""
    lags = np.arange(-round(_SHARP_HALF_S * sfreq) * 4, round(_SHARP_HALF_S * sfreq) * 4 + 1)
    at = np.rint(beats).astype(int)[:, None] + lags
    slopes = np.diff(channel.data.take(at, mode="clip"))
    slopes = slopes[channel.trusted().take(at, mode="clip").all(axis=1)]
    mean = Signal(np.cumsum(slopes.sum(axis=0)), np.array([[0, lags.size - 1]]), sfreq)
    slow, brisk = (mean.lowpass(cutoff_hz).data for cutoff_hz in _SHARP_HZ)
    qrs = abs(lags[1:]) <= _SHARP_HALF_S * sfreq
    return bool(np.sum((mean.data - brisk)[qrs] ** 2) > _SHARP * np.sum((brisk - slow)[qrs] ** 2))


def find_hearts(
    recording: Recording, channels: Sequence[LowRate], beats: Floats, pace: float, *, in_ecg: bool
) -> list[Heart | None]:
    """Average the ``beats`` in channels of one rate, which judge together which are alike.

    ``pace`` is how many times faster than a human's the waves are.
    """
    if beats.size < LEAST_BEATS or not channels:
        return [None] * len(channels)
    first = channels[0]
    rate = recording.sfreq / first.step / pace
    signals = [replace(channel.signal, sfreq=rate) for channel in channels]
    windows = BeatWindows(beats / first.step, rate, first.present.size)
    shapes = recording.map(windows.shapes, signals)
    neighbours = windows.neighbours(shapes, *(_IN_ECG if in_ecg else _IN_EMG))
    n_averaged = float(np.median(neighbours.sum(axis=1)))

    def average(k: int) -> Heart | None:
        if in_ecg and shapes[k].prominence < _PROMINENT:
            return None
        waves = windows.average(signals[k], channels[k].trusted, neighbours)
        height = windows.height(waves)
        return Heart(windows.beats, waves, height, n_averaged) if height else None

    return recording.map(average, range(len(channels)))
