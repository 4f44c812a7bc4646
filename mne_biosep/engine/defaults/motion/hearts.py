"""The heart in each channel of a recording: its beats, and their averaged waves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...recording import Recording
from ...types import Floats
from ..emg_from_ecg.wiener.heart_rate import LEAST_BEATS
from .beat_average import BeatWindows
from .low_rate import LowRate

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
