"""Find the heartbeats of a recording, with an ECG lead or without."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..recording import Channel, Recording
from ..types import Floats
from . import matching, verdicts
from .evidence import Clock, Evidence, gather

HUMAN_BPM = (30.0, 220.0)
_POOLED = 8  # channels whose evidence is added up
_TRIED_ALONE = 4


@dataclass(frozen=True, eq=False)
class Beats:
    """The heartbeats of a recording.

    Attributes
    ----------
    samples : ndarray of float, shape (n_beats,)
        The centre of each QRS on the recording's axis, ascending. Empty if there is no heart.
    source : str
        ``"given"``, ``"reference"`` or ``"channels"``.
    warnings : tuple of str
        Sentences for the user.
    """

    samples: Floats
    source: Literal["given", "reference", "channels"]
    warnings: tuple[str, ...] = ()


def find_beats(recording: Recording, *, heart_rate_bpm: tuple[float, float] = HUMAN_BPM) -> Beats:
    """Take the given beats, or find them in a usable reference, or else in the channels."""
    if recording.beats is not None:
        return Beats(np.asarray(recording.beats, float), "given")
    clock, warnings = Clock(recording.sfreq, heart_rate_bpm), ()
    if recording.reference is not None:
        train = _heart([gather(recording.reference, clock)], clock, is_ecg=True)
        if train is not None:
            return Beats(train.times * clock.step, "reference")
        warnings = (
            f"The ECG channel {recording.reference.name} is flat or holds only noise, and was not "
            "used. Check its electrodes, or pass ecg_channel=None.",
        )
    channels = [c for c in recording.channels if c.kind in ("emg", "ecg")] or recording.channels
    evidence = recording.map(lambda channel: gather(channel, clock), channels)
    evidence.sort(key=_peakiness, reverse=True)
    is_ecg = all(channel.kind == "ecg" for channel in channels)
    train = _heart(evidence[:_POOLED], clock, is_ecg=is_ecg)
    for one in evidence[: _TRIED_ALONE * (len(evidence) > 1)]:
        train = train or _heart([one], clock, is_ecg=is_ecg)
    return Beats(np.empty(0) if train is None else train.times * clock.step, "channels", warnings)


def holds_beats(
    channel: Channel,
    sfreq: float,
    beats: Floats,
    *,
    heart_rate_bpm: tuple[float, float] = HUMAN_BPM,
) -> bool:
    """Tell whether ``channel`` holds anything that is locked to ``beats``, given in samples."""
    clock = Clock(sfreq, heart_rate_bpm)
    return verdicts.is_locked(gather(channel, clock), np.asarray(beats) / clock.step, clock)


def _heart(evidence: Sequence[Evidence], clock: Clock, *, is_ecg: bool) -> matching.Train | None:
    train = matching.learn(evidence, clock)
    return train if train and verdicts.is_heart(train, evidence, clock, is_ecg=is_ecg) else None


def _peakiness(evidence: Evidence) -> float:
    return float(np.quantile((evidence.weighted() * evidence.bands).sum(axis=0)[::4], 0.97))
