"""Whose beats these are: a human's or a small animal's, and the same in all channels or not."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ....beats.detect import HUMAN_BPM, find_beats
from ....beats.filter_bank import Clock
from ....recording import Channel, Recording
from ....types import Floats
from .padding import FRAME_HZ

#: Fewer beats cannot predict each other.
LEAST_BEATS = 3
RODENT_BPM = (300.0, 750.0)
_RODENT_SFREQ_HZ = 500.0  # a slower rate cannot hold a rodent's QRS
_SAMPLE_S = 6.0
_SPLIT_HZ = (5.0, 30.0, 150.0)  # a human QRS lies below the middle one, and a rodent's above
_STEADY = 0.15  # the middle half of a rodent's RR intervals lie this close together
_SAME_BEAT_S = 0.1


def pace_of(sfreq: float, heart_rate_bpm: tuple[float, float]) -> float:
    """Give how many times faster than a human's the waves are, as far as the rate shows it."""
    return min(Clock(sfreq, heart_rate_bpm).pace, max(1.0, sfreq / FRAME_HZ / 2))


def beats_of(
    recording: Recording, channels: list[Channel], heart_rate_bpm: tuple[float, float]
) -> Floats:
    """Find the beats in some channels, which are taken for ECG whatever their type."""
    as_ecg = replace(recording, channels=[replace(channel, kind="ecg") for channel in channels])
    return find_beats(as_ecg, heart_rate_bpm=heart_rate_bpm).samples


def guess_heart_rates(recording: Recording) -> tuple[float, float]:
    """Tell a rodent's ECG, whose QRS would otherwise pass for muscle, from a human's."""
    if recording.sfreq < _RODENT_SFREQ_HZ:
        return HUMAN_BPM
    size = min(recording.n_times, round(_SAMPLE_S * recording.sfreq))
    span = slice((recording.n_times - size) // 2, (recording.n_times + size) // 2)
    samples = [
        Channel.of(np.where(channel.trusted()[span], channel.data[span], np.nan))
        for channel in recording.channels[:3]
    ]
    samples = [one for one in samples if len(one.pieces) and _is_fast(one.data, recording.sfreq)]
    if not samples:
        return HUMAN_BPM
    gaps_s = np.diff(beats_of(Recording(recording.sfreq, samples), samples, RODENT_BPM))
    gaps_s /= recording.sfreq
    if gaps_s.size < size / recording.sfreq * RODENT_BPM[0] / 60 / 2:
        return HUMAN_BPM
    short, usual, long = np.quantile(gaps_s, [0.25, 0.5, 0.75])
    is_rodent = usual < 60 / HUMAN_BPM[1] and long - short < _STEADY * usual
    return RODENT_BPM if is_rodent else HUMAN_BPM


def agree(times: Floats, beats: Floats, rate_hz: float) -> bool:
    """Say whether most ``times`` fall on one of ``beats``. Both count in 1 / ``rate_hz``."""
    reach = _SAME_BEAT_S * rate_hz
    hits = np.searchsorted(beats, times + reach) > np.searchsorted(beats, times - reach)
    return bool(hits.sum() >= 0.7 * times.size)


def _is_fast(data: Floats, sfreq: float) -> bool:
    power = abs(fft.rfft(np.nan_to_num(data - np.nanmedian(data)) * np.hanning(data.size))) ** 2
    slow, fast = np.histogram(fft.rfftfreq(data.size, 1 / sfreq), _SPLIT_HZ, weights=power)[0]
    return bool(fast > slow / 2)
