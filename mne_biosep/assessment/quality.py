"""The quality of a finished call, estimated from its input and its output."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..bridge.blocks import plan_blocks
from ..bridge.request import CANCEL_MAINS, REMOVE_ECG
from ..bridge.run import Run
from ..bridge.source import Source, open_source
from ..engine.beats.detect import find_beats
from ..engine.faults.checks import Faults, find_faults
from ..engine.powerline.line_frequency import GRIDS_HZ
from ..engine.recording import Channel, Recording, join_spans, no_spans
from ..engine.types import Floats, Ints, Mask
from .beat_locked import ecg_in_emg, emg_in_ecg, heart_rate_bpm
from .estimate import Estimate, removed_part
from .lines import Lines, find_notch, mains_in, measure_lines

_SAME_BEAT_S = 0.02  # a quarter of a mouse's interval


@dataclass(frozen=True, eq=False)
class ChannelQuality:
    """What the data say about one cleaned channel."""

    estimate: Estimate
    faults: Faults
    line_freq: float | None
    notch_hz: float | None
    lines_before: Lines | None
    lines_after: Lines | None
    n_beats: int
    heart_rate_bpm: float
    n_valid: int
    is_all_bad: bool
    is_changed: bool

    @property
    def doubtful(self) -> dict[str, Ints]:
        """``[start, stop)`` of the doubtful spans, by reason."""
        spans = {**self.faults.spans, **self.estimate.doubtful}
        return {reason: found for reason, found in spans.items() if len(found)}

    @property
    def doubtful_percent(self) -> float:
        """Share of the valid samples that lie in a doubtful span."""
        spans = np.concatenate([no_spans(), *self.doubtful.values()])
        total = np.diff(join_spans(spans[np.argsort(spans[:, 0])])).sum()
        return float(min(100, 100 * total / max(self.n_valid, 1)))


class Assessment:
    """A call's input and output, a channel at a time. Nothing is computed until it is asked for."""

    def __init__(self, before: Any, after: Any, run: Run) -> None:
        self.before, self.after = open_source(before), open_source(after)
        self.plan, self.outcome = run.plan, run.outcome
        self.sfreq = self.before.sfreq
        self.names = [self.before.names[pick] for pick in self.plan.picks]

    def channel(
        self, source: Source, pick: int, start: int = 0, stop: int | None = None
    ) -> Channel:
        """Read a channel with the pieces and the rejected spans that the method saw."""
        data = source.read([pick], start, stop)[0]
        return source.channel(pick, data, start, self.plan.skipped, self.plan.rejected)

    @cached_property
    def beats(self) -> Floats:
        """The method's beats in samples. For a method that needs none, they are detected."""
        if self.outcome.beats is not None:
            return self.outcome.beats[self._distinct(self.outcome.beats)]
        if self.plan.job == CANCEL_MAINS:
            return np.empty(0)
        if self.plan.beats is not None:
            return self.plan.beats
        found = []
        for block in plan_blocks(self.before.n_times, self.sfreq):
            beats = self._detect(block.start, block.stop) + block.start
            found.append(beats[(beats >= block.keep_start) & (beats < block.keep_stop)])
        beats = np.concatenate(found)
        return beats[self._distinct(beats)]

    @property
    def beat_classes(self) -> Ints | None:
        """The shape class of each of the beats, if the method has classes."""
        beats, classes = self.outcome.beats, self.outcome.beat_classes
        return None if beats is None or classes is None else classes[self._distinct(beats)]

    def _distinct(self, beats: Floats) -> Mask:
        """A beat on the join of two epochs is seen from both sides. Count it once."""
        return np.diff(beats, prepend=-np.inf) > _SAME_BEAT_S * self.sfreq

    def _detect(self, start: int, stop: int) -> Floats:
        channels = [self.channel(self.before, pick, start, stop) for pick in self.plan.picks]
        channels = [channel for channel in channels if len(channel.pieces)]
        lead = None
        if self.plan.reference is not None:
            lead = self.channel(self.before, self.plan.reference, start, stop)
            lead = lead if len(lead.pieces) else None
        if not channels:
            return np.empty(0)
        if self.plan.job != REMOVE_ECG:
            channels = [replace(channel, kind="ecg") for channel in channels]
        return find_beats(Recording(self.sfreq, channels, lead)).samples

    @cached_property
    def channels(self) -> list[ChannelQuality]:
        """The quality of each cleaned channel, in the order of the picks."""
        return [self._assess(pick) for pick in self.plan.picks]

    def _assess(self, pick: int) -> ChannelQuality:
        before, after = self.channel(self.before, pick), self.channel(self.after, pick)
        line_freq, old = self._lines(before)
        new = None if line_freq is None else measure_lines(after, self.sfreq, line_freq)
        if self.plan.job == CANCEL_MAINS:
            removed = removed_part(before, after).data[before.trusted()]
            estimate = mains_in(old, new, float(removed @ removed) / max(removed.size, 1))
        else:
            estimator = ecg_in_emg if self.plan.job == REMOVE_ECG else emg_in_ecg
            estimate = estimator(before, after, self.beats, self.sfreq)
        n_beats = np.diff(np.searchsorted(self.beats, before.pieces)).sum()
        return ChannelQuality(
            estimate=estimate,
            faults=find_faults(before, self.sfreq),
            line_freq=line_freq,
            notch_hz=find_notch(before, self.sfreq) if self.plan.job == CANCEL_MAINS else None,
            lines_before=old,
            lines_after=new,
            n_beats=int(n_beats),
            heart_rate_bpm=heart_rate_bpm(self.beats, before.pieces, self.sfreq),
            n_valid=int(np.diff(before.pieces).sum()),
            is_all_bad=not before.trusted().any(),
            is_changed=not np.array_equal(before.data, after.data, equal_nan=True),
        )

    def _lines(self, channel: Channel) -> tuple[float | None, Lines | None]:
        """Measure at the stated frequency and at both grids, since the stated one can be wrong."""
        stated = self.plan.line_freq
        measured = [
            (freq, lines)
            for freq in dict.fromkeys([stated or GRIDS_HZ[0], *GRIDS_HZ])
            if (lines := measure_lines(channel, self.sfreq, freq)) is not None
        ]
        # A tie goes to the first, and the two grids share every sixth and fifth harmonic.
        return max(
            measured,
            key=lambda pair: pair[1].mains * (2 if pair[0] == stated else 1),
            default=(None, None),
        )
