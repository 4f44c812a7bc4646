"""Find the heartbeats of a recording, with an ECG lead or without."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..dsp import synchronisation
from ..recording import Channel, Recording, join_spans
from ..types import Floats
from . import locking, pooling, rhythm
from .decision.ectopy import Context
from .decision.sources import Explanation, explain
from .filter_bank import QRS_HALF_S, Clock, FilteredSignal, filter_bank
from .matching import CLEAR

HUMAN_BPM = (30.0, 220.0)
_FEW_CHANNELS = 2  # that are tried first, since they mostly do
_MOST_DRIFT = 0.01  # of one system's clock against another's

UNUSABLE_LEAD = (
    "The ECG channel {} is flat or holds only noise, and was not used. Check its electrodes, or "
    "pass ecg_channel=None."
)
_OTHER_CLOCK = (
    "The ECG channel {} shows the heartbeats of the other channels on another clock, and was not "
    "used. Align it with add_ecg_reference, or pass ecg_channel=None."
)
_OUT_OF_STEP = (
    "A wave like a heartbeat recurs out of step with the ECG channel {}, and was left in. If it is "
    "ECG, check that the lead is of the same subject, or pass ecg_channel=None."
)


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
    return locking.is_locked(filter_bank(channel, clock), np.asarray(beats) / clock.step, clock)


class Finder:
    """The search for beats, which keeps what it gathered for later steps."""

    def __init__(self, recording: Recording, clock: Clock) -> None:
        self._recording, self._clock = recording, clock
        #: The reference's bands, once it has proved usable.
        self.lead: FilteredSignal | None = None

    @cached_property
    def filtered(self) -> list[FilteredSignal]:
        """One per channel."""
        return self._recording.map(
            lambda one: filter_bank(one, self._clock), self._recording.channels
        )

    def find(self) -> Beats:
        """Do as :func:`find_beats` says. A lead that shows a heart decides when it beats."""
        recording, clock = self._recording, self._clock
        if recording.beats is not None:
            return Beats(np.asarray(recording.beats, float), "given")
        if recording.reference is None:
            return Beats(self.in_channels.beats * clock.step, "channels")
        lead, name = filter_bank(recording.reference, clock), recording.reference.name
        times = explain([lead], self._context([recording.reference], is_ecg=True)).beats
        own = self.in_channels.beats
        if not times.size:
            return Beats(own * clock.step, "channels", (UNUSABLE_LEAD.format(name),))
        warnings: tuple[str, ...] = ()
        if own.size and self.coincide(own, times):
            times = self.with_gaps_filled(times, own)
        elif own.size:
            if self._is_one_rhythm(own, times):
                return Beats(own * clock.step, "channels", (_OTHER_CLOCK.format(name),))
            warnings = (_OUT_OF_STEP.format(name),)
        self.lead = lead
        return Beats(times * clock.step, "reference", warnings)

    @cached_property
    def in_channels(self) -> Explanation:
        """What the channels show by themselves."""
        channels = self._recording.channels
        chosen = [k for k, one in enumerate(channels) if one.kind in ("emg", "ecg")]
        chosen = chosen or list(range(len(channels)))
        is_ecg = all(channels[k].kind == "ecg" for k in chosen)
        context = self._context([channels[k] for k in chosen], is_ecg=is_ecg)
        signals = pooling.clearest([self.filtered[k] for k in chosen])
        best = explain(signals[:_FEW_CHANNELS], context)
        if len(signals) > _FEW_CHANNELS and best.strength < 3 * CLEAR:
            pooled = explain(signals, context)
            best = pooled if pooled.beats.size or pooled.log_odds > best.log_odds else best
        # A source that is no heart can lead the pool astray, so then each is heard alone.
        for one in signals if len(signals) > 1 else ():
            if best.beats.size:
                break
            alone = explain([one], context)
            best = alone if alone.beats.size else best
        return best

    def coincide(self, times: Floats, beats: Floats) -> bool:
        """Tell whether most of ``times`` fall on ``beats``, as far as those were to be seen."""
        distances = rhythm.distances(times, beats)
        seen = distances[distances < self._clock.rr[1] / 2]
        return bool(seen.size and np.quantile(seen, 0.75) < self._clock.count(QRS_HALF_S))

    def _context(self, channels: list[Channel], *, is_ecg: bool) -> Context:
        step, protected = self._clock.step, self._recording.protected
        pulses = max((one.pulses for one in channels), key=len)
        trains = [one / step for one in (*self._recording.stimuli, pulses) if one.size]
        spans = join_spans(protected[protected[:, 0].argsort()]) / step
        return Context(self._clock, trains, spans, is_ecg)

    def _is_one_rhythm(self, own: Floats, lead: Floats) -> bool:
        own_s, lead_s = (times / self._clock.second for times in (own, lead))
        try:
            synchronisation.align_events(own_s, lead_s, _MOST_DRIFT, synchronisation.MIN_BEATS)
        except synchronisation.NoAlignment:
            return False
        return True

    def with_gaps_filled(self, times: Floats, own: Floats) -> Floats:
        """Add the beats that the channels show where ``times`` lack one."""
        edges = np.concatenate([[0], times, [self._recording.n_times / self._clock.step]])
        lengths = np.diff(edges)
        gaps = lengths > 1.5 * np.minimum(rhythm.usual_intervals(lengths), self._clock.rr[1])
        nearest = times[np.rint(np.interp(own, times, np.arange(times.size))).astype(int)]
        apart = np.abs(nearest - own)
        offset = np.median((nearest - own)[apart < self._clock.count(QRS_HALF_S)])
        new = gaps[np.searchsorted(times, own)] & (apart > self._clock.rr[0])
        return np.sort(np.concatenate([times, (own[new] + offset).clip(0, edges[-1] - 1)]))
