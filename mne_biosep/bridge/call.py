"""One call of a method on one block: what it is shown, and what is put back afterwards."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.faults.marking import BRIEF_S, Marked, describe, mark_faults
from ..engine.method import Method
from ..engine.outcome import ChannelOutcome, Outcome
from ..engine.recording import Channel, Recording, map_threads
from ..engine.types import Floats
from .blocks import Block
from .plan import Plan
from .request import REMOVE_ECG
from .source import Source

_TOO_LITTLE = ChannelOutcome(
    "too few valid samples, left unchanged",
    ("It was not cleaned: nearly all of it is NaN, flat or skipped by an annotation.",),
)
_NO_SIGNAL = ChannelOutcome(
    "no signal, left unchanged",
    ("It was not cleaned: it is flat or at the amplifier's rail. Check its electrodes.",),
)
_BEATS_CLIPPED = (
    "Most heartbeats reach the amplifier's rail. Those samples hold no EMG and are unchanged, so "
    "they stand out as spikes. Leave them out of your analysis, and record with less gain."
)


class Learned(NamedTuple):
    """A method's model, and the channels, in order, that it describes."""

    model: object
    channels: tuple[str, ...]

    def handed_on(self, method: Method) -> "Learned | None":
        """Give what the later blocks of a long recording take over, if anything."""
        model = method._hand_on(self.model)
        return None if model is None else Learned(model, self.channels)


class Called(NamedTuple):
    """``learned`` is None if no channel has enough samples; ``longest_s`` is what the best has."""

    outcome: Outcome
    learned: Learned | None
    longest_s: float


def call_method(
    source: Source, plan: Plan, block: Block, data: Floats, learned: Learned | None
) -> Called:
    """Clean ``data``, the block's samples of the picked channels, in place."""
    marked = map_threads(
        lambda row: _marked(source, plan, block, plan.picks[row], data[row]),
        range(len(data)),
        plan.n_jobs,
    )
    seconds = {one.channel.name: np.diff(one.channel.pieces).sum() / source.sfreq for one in marked}
    names, model = tuple(name for name in seconds if seconds[name]), None
    if learned is not None and learned.channels == names:
        model = learned.model
    if model is None:
        least_s = plan.method._min_duration_s - 1 / source.sfreq
        names = tuple(name for name in names if seconds[name] >= least_s)
    outcome = Outcome([])
    if names:
        present = [one.channel for one in marked if one.channel.name in names]
        outcome = _clean(source, plan, block, present, model)
    beats = outcome.beats if plan.job == REMOVE_ECG else None
    by_name = dict(zip(names, outcome.channels, strict=True))
    channels = [
        _restored(one, by_name.get(one.channel.name, _TOO_LITTLE), beats, source.sfreq)
        for one in marked
    ]
    return Called(
        replace(outcome, channels=channels, model=None),
        Learned(outcome.model, names) if names else None,
        max(seconds.values()),
    )


def _marked(source: Source, plan: Plan, block: Block, pick: int, data: Floats) -> Marked:
    """Wrap a channel. Our own methods are kept from its faults; the others run as published."""
    channel = source.channel(pick, data, block.start, plan.skipped, plan.rejected)
    if not plan.is_default:
        return Marked(channel)
    return mark_faults(channel, source.sfreq, source.breaks(pick, plan.skipped) - block.start)


def _restored(
    marked: Marked, outcome: ChannelOutcome, beats: Floats | None, sfreq: float
) -> ChannelOutcome:
    """Put a channel's faults back, and add them to what the method says of it."""
    marked.restore(clean_under_pulses=beats is not None)
    if marked.is_dead:
        return replace(_NO_SIGNAL, doubtful=marked.spans)
    if not marked.spans:
        return outcome
    action = f"{outcome.action}; passed through: {describe(marked.spans)}"
    # Once the mains is subtracted around it, a rail is no longer the extreme, and counts as flat.
    held = [marked.spans[name][:, 0] for name in ("clipped", "flat") if name in marked.spans]
    if beats is not None and held:
        starts, reach = np.sort(np.concatenate(held)), BRIEF_S * sfreq
        clips = np.searchsorted(starts, beats + reach) > np.searchsorted(starts, beats - reach)
        if 2 * clips.sum() > beats.size:
            outcome = replace(outcome, warnings=(*outcome.warnings, _BEATS_CLIPPED))
    return replace(outcome, action=action, doubtful=outcome.doubtful | marked.spans)


def _clean(
    source: Source, plan: Plan, block: Block, channels: list[Channel], model: object
) -> Outcome:
    reference, warnings = _reference(source, plan, block)
    recording = Recording(
        source.sfreq,
        channels,
        reference,
        None if plan.beats is None else block.samples(plan.beats),
        plan.line_freq,
        plan.harmonics,
        plan.n_jobs,
        tuple(train for train in map(block.samples, plan.stimuli) if train.size),
        block.spans(plan.protected),
        _motion_channels(source, plan, block),
    )
    if plan.is_default or not len(recording.protected):
        outcome = plan.method._clean(recording, model)
    else:
        outcome = _clean_around_protected(plan, recording, model)
    return replace(outcome, warnings=(*warnings, *outcome.warnings))


def _reference(source: Source, plan: Plan, block: Block) -> tuple[Channel | None, tuple[str, ...]]:
    if plan.reference is None:
        return None, ()
    data = source.read([plan.reference], block.start, block.stop)[0]
    lead = _marked(source, plan, block, plan.reference, data)
    if len(lead.channel.pieces) and not lead.is_dead:
        return lead.channel, ()
    state = "flat" if lead.is_dead else "all NaN or skipped"
    return None, (f"The ECG reference {lead.channel.name!r} is {state}, and was not used.",)


def _motion_channels(source: Source, plan: Plan, block: Block) -> list[Channel]:
    if not plan.motion:
        return []
    rows = source.read(plan.motion, block.start, block.stop)
    return [
        source.channel(pick, row, block.start, plan.skipped, plan.rejected)
        for pick, row in zip(plan.motion, rows, strict=True)
    ]


def _clean_around_protected(plan: Plan, recording: Recording, model: object) -> Outcome:
    """Run a method that cannot tell a beat from a response, and undo it in the protected spans."""
    spans = recording.protected
    inside = np.concatenate([np.arange(start, stop) for start, stop in spans.tolist()])
    originals = [channel.data[inside] for channel in recording.channels]
    outcome = plan.method._clean(recording, model)
    for channel, original in zip(recording.channels, originals, strict=True):
        channel.data[inside] = original
    channels = [
        replace(
            one,
            action=f"{one.action}; the protected spans are unchanged, with any ECG in them",
            doubtful=one.doubtful | {"protected": spans},
        )
        for one in outcome.channels
    ]
    return replace(outcome, channels=channels)
