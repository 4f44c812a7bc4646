"""The heart in each channel of a recording: its beats, and their averaged waves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...beats.detect import HUMAN_BPM, find_beats
from ...dsp.bands import Signal
from ...recording import Channel, Recording
from ...types import Floats
from ..emg_from_ecg.wiener.heart_rate import LEAST_BEATS, guess_heart_rates, pace_of
from .beat_average import BeatWindows
from .low_rate import LowRate, step_for

_SOUGHT_AT_HZ = 250.0
_MOST_LEADS = 3  # the clearest, in which the beats are sought
_SOUGHT_ABOVE_HZ = 10.0  # in an ECG: below, rhythmic motion would pass for beats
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
    leads, muscles = ([one for one in recording.channels if one.kind == k] for k in ("ecg", "emg"))
    sfreq = recording.sfreq
    rates = rates or (guess_heart_rates(Recording(sfreq, leads)) if leads else HUMAN_BPM)
    if recording.beats is not None:
        return recording.beats, rates

    step = step_for(sfreq / pace_of(sfreq, rates), _SOUGHT_AT_HZ)
    fast = recording.map(partial(_fast_part, sfreq=sfreq, step=step), leads)
    fast = sorted((one for one in fast if one.trusted().any()), key=_peakedness)[-_MOST_LEADS:]
    # In an EMG, the P and T waves tell a heart from the steps of a walk, so it is not filtered.
    for channels, spacing in (fast, step), ([one for one in muscles if one.trusted().any()], 1):
        if channels:
            heard = Recording(sfreq / spacing, channels, n_jobs=recording.n_jobs)
            beats = spacing * find_beats(heard, heart_rate_bpm=rates).samples
            if beats.size >= LEAST_BEATS:
                return beats, rates
    return np.empty(0), rates


def _fast_part(channel: Channel, sfreq: float, step: int) -> Channel:
    """Give every ``step``-th sample of a channel without the band of motion."""
    pieces = channel.pieces[np.diff(channel.pieces)[:, 0] >= step]
    signal = Signal(channel.data, pieces, sfreq)
    signal = signal.decimate(step) if step > 1 else signal
    slow = signal.baseline(_SOUGHT_ABOVE_HZ)
    rejected, bridged = (-(-spans // step) for spans in (channel.rejected, channel.bridged))
    fast = np.subtract(signal.data, slow, out=slow)
    return Channel(
        channel.name, channel.kind, fast, signal.pieces, rejected, bridged, channel.pulses // step
    )


def _peakedness(lead: Channel) -> float:
    """Give the height of the QRS complexes over the usual level between them."""
    usual, tall = np.quantile(np.abs(lead.data[lead.trusted()][::7]), [0.6, 0.98])
    return float(tall / usual) if usual else 0.0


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
    windows = BeatWindows(np.unique(beats) / first.step, rate, first.present.size)
    shapes = recording.map(windows.shapes, signals)
    neighbours = windows.neighbours(shapes, *(_IN_ECG if in_ecg else _IN_EMG))
    n_averaged = float(np.median(neighbours.sum(axis=1)))

    def average(k: int) -> Heart | None:
        if channels[k].is_flat or (in_ecg and shapes[k].prominence < _PROMINENT):
            return None
        waves = windows.average(signals[k], channels[k].trusted, neighbours)
        height = windows.height(waves)
        return Heart(windows.beats, waves, height, n_averaged) if height else None

    return recording.map(average, range(len(channels)))
