"""Find the heartbeats of a recording, with an ECG lead or without."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..recording import Channel, Recording
from ..types import Floats
from . import classes, matching, pooling, verdicts
from .evidence import QRS_HALF_S, Clock, Evidence, gather, without

HUMAN_BPM = (30.0, 220.0)
_PLAIN = 8.0  # standard deviations above the noise, which no chance peak reaches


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
    return Finder(recording, Clock(recording.sfreq, heart_rate_bpm)).find()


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


class Finder:
    """The search for beats, which keeps the evidence that it gathered for later steps."""

    def __init__(self, recording: Recording, clock: Clock) -> None:
        self._recording, self._clock = recording, clock
        #: The reference's evidence, once it has proved usable.
        self.lead: Evidence | None = None

    @cached_property
    def evidence(self) -> list[Evidence]:
        """One per channel."""
        return self._recording.map(lambda one: gather(one, self._clock), self._recording.channels)

    def find(self) -> Beats:
        """Do as :func:`find_beats` says."""
        recording, step = self._recording, self._clock.step
        if recording.beats is not None:
            return Beats(np.asarray(recording.beats, float), "given")
        if recording.reference is None:
            return Beats(self.in_channels() * step, "channels")
        train = self._heart([gather(recording.reference, self._clock)], is_ecg=True)
        if train is None:
            warning = (
                f"The ECG channel {recording.reference.name} is flat or holds only noise, and was "
                "not used. Check its electrodes, or pass ecg_channel=None."
            )
            return Beats(self.in_channels() * step, "channels", (warning,))
        self.lead = train.evidence[0]
        return Beats(self._fill_gaps(train.times) * step, "reference")

    def in_channels(self) -> Floats:
        """Give the beats that the channels show by themselves, at the rate of the evidence."""
        kinds = [channel.kind for channel in self._recording.channels]
        chosen = [k for k, kind in enumerate(kinds) if kind in ("emg", "ecg")] or range(len(kinds))
        is_ecg = all(kinds[k] == "ecg" for k in chosen)
        signals = pooling.clearest([self.evidence[k] for k in chosen])
        if len(signals) > 2:
            train = self._heart(signals[:2], is_ecg=is_ecg)
            if train and np.quantile(train.strengths, 0.25) > 2 * _PLAIN:
                return train.times
        # A rhythm that is no heart's can lead the pool astray, so then each is heard alone.
        for pool in [signals, *([one] for one in signals if len(signals) > 1)]:
            if train := self._heart(pool, is_ecg=is_ecg):
                return train.times
        return np.empty(0)

    def _fill_gaps(self, times: Floats) -> Floats:
        """Add the beats that the channels show while the reference is off."""
        edges = np.concatenate([[0], times, [self._recording.n_times / self._clock.step]])
        gaps = np.diff(edges) > 1.5 * self._clock.rr[1]
        if not gaps.any() or not (own := self.in_channels()).size:
            return times
        after = np.searchsorted(times, own)
        distance = np.minimum(own - edges[after], edges[after + 1] - own)
        nearest = times[np.rint(np.interp(own, times, np.arange(times.size))).astype(int)]
        same = np.abs(nearest - own) < self._clock.count(QRS_HALF_S)
        offset = np.median((nearest - own)[same]) if same.any() else 0.0
        new = gaps[after] & (np.abs(nearest - own) > self._clock.rr[0]) & (distance > abs(offset))
        return np.sort(np.concatenate([times, own[new] + offset]))

    def _heart(self, pool: Sequence[Evidence], *, is_ecg: bool) -> matching.Train | None:
        train = matching.learn(pool, self._clock)
        if train is None or not train.times.size:
            return None
        if not verdicts.is_heart(train, self._clock, is_ecg=is_ecg):
            if is_ecg or not verdicts.is_sparse(train) or np.median(train.strengths) < _PLAIN:
                return None
            # A heart may beat between the pulses of a stimulator, or the steps of a walk.
            alike = np.abs(train.sizes - 1) < 0.5
            other = train.times[alike], train.sizes[alike], self._clock
            train = matching.learn([without(one, *other) for one in pool], self._clock)
            if not (train and verdicts.is_heart(train, self._clock, is_ecg=False)):
                return None
            self.evidence = [without(one, *other) for one in self.evidence]
        # Ectopic beats are found in more noise, and timed alike, by templates of their own.
        templates = classes.sort(train.evidence, train.times, self._clock).templates
        if len(templates) == 1:
            return train
        train = matching.Search(train.evidence, self._clock).follow(templates, train.times)
        aligned = classes.assign(train.evidence, train.times, templates, self._clock)
        return replace(train, times=aligned.times)
