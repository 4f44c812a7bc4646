"""The quality of a finished call, estimated from its input and its output."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..bridge.blocks import plan_blocks
from ..bridge.request import CANCEL_MAINS, REMOVE_ECG, REMOVE_MOTION
from ..bridge.run import Run
from ..bridge.source import Source, open_source
from ..engine.beats.detect import find_beats
from ..engine.defaults.motion.heartbeats import find_heartbeats
from ..engine.outcome import ChannelOutcome
from ..engine.recording import Channel, Recording
from ..engine.types import Floats, Ints, Mask
from .doubtful import Stretch, stretches
from .measures import ChannelQuality, measure_channel
from .verdict import judge

_SAME_BEAT_S = 0.02  # a quarter of a mouse's interval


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
        if self.plan.job == REMOVE_MOTION:
            return find_heartbeats(Recording(self.sfreq, channels), None)[0]
        if self.plan.job != REMOVE_ECG:
            channels = [replace(channel, kind="ecg") for channel in channels]
        return find_beats(Recording(self.sfreq, channels, lead)).samples

    @cached_property
    def channels(self) -> list[ChannelQuality]:
        """The quality of each cleaned channel, in the order of the picks."""
        return list(map(self._measure, self.plan.picks, self.outcome.channels))

    def _measure(self, pick: int, outcome: ChannelOutcome) -> ChannelQuality:
        before, after = self.channel(self.before, pick), self.channel(self.after, pick)
        return measure_channel(before, after, outcome.doubtful, self.beats, self.sfreq, self.plan)

    def stretches(self) -> list[tuple[str, Stretch]]:
        """Give the doubtful spans as they are shown, each with the name of its channel."""
        return [
            (name, stretch)
            for name, quality in zip(self.names, self.channels, strict=True)
            for stretch in stretches(quality.doubtful, self.sfreq)
        ]

    def rows(self) -> list[dict[str, Any]]:
        """Give the summary: the grade and the figures of each cleaned channel."""
        return list(map(self._row, self.channels, self.outcome.channels))

    def _row(self, quality: ChannelQuality, outcome: ChannelOutcome) -> dict[str, Any]:
        plan, estimate = self.plan, quality.estimate
        warnings = (*self.outcome.warnings, *outcome.warnings)
        grade, verdict = judge(quality, plan, warnings)
        old, new = quality.lines_before, quality.lines_after
        row = {
            "grade": grade,
            "verdict": verdict,
            "contamination_before_db": estimate.db(estimate.before),
            "contamination_after_db": estimate.db(estimate.left + estimate.lost),
            "doubtful_percent": quality.doubtful_percent,
            "n_beats": np.nan if plan.job == CANCEL_MAINS else quality.n_beats,
            "heart_rate_bpm": quality.heart_rate_bpm,
            "line_freq_hz": quality.line_freq if old and old.mains else np.nan,
            "mains_before_rms": np.sqrt(old.mains) if old else np.nan,
            "mains_after_rms": np.sqrt(new.mains) if new else np.nan,
            "action": outcome.action,
            "warnings": " ".join(warnings),
        }
        return row | outcome.found
