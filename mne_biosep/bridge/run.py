"""The one path from an MNE object to the engine and back, shared by all jobs."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.utils import ProgressBar, logger, warn

from ..engine.jit import announce_compiling
from ..engine.outcome import ChannelOutcome, Outcome
from ..engine.recording import Channel, Recording
from ..engine.types import Floats
from .blocks import Block, cross_fade, plan_blocks
from .input_warnings import input_warnings
from .merge import merge_outcomes
from .picks import list_names
from .plan import Plan, make_plan
from .provenance import append_record
from .request import Request
from .source import EpochsSource, Source, open_source

_TOO_LITTLE = ChannelOutcome(
    "too few valid samples, left unchanged",
    ("It was not cleaned: nearly all of it is NaN or skipped by an annotation.",),
)


class TooShortError(ValueError):
    """No channel has enough valid samples for the method."""


class Learned(NamedTuple):
    """A method's model, and the channels, in order, that it describes."""

    model: object
    channels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Run:
    """A finished call. ``outcome`` has a channel per pick, and positions on the source's axis."""

    plan: Plan
    outcome: Outcome
    learned: Learned


def log_level(verbose: Any) -> AbstractContextManager[Any]:
    """Set MNE's log level inside a block, unless ``verbose`` is None."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def run(
    inst: Any,
    request: Request,
    learned: Learned | None = None,
    *,
    write: bool = True,
    keep_traces: bool = False,
) -> Run:
    """Clean ``inst`` in place. Nothing is written until all of it is computed.

    With ``learned``, each epoch is cleaned on its own. With ``write=False``, the call only learns.
    """
    if not inst.preload:
        raise RuntimeError(
            f"{request.job} works in place and needs the data in memory. Call inst.load_data() "
            f"first, or use mne_biosep.{request.job}(inst), which returns a cleaned copy."
        )
    with log_level(request.verbose), announce_compiling(logger.info):
        source = open_source(inst)
        plan = make_plan(source, request)
        data = source.read(plan.picks)
        about_input = input_warnings(source, plan, data)
        result = _with_warnings(
            _clean_blocks(source, plan, data, learned, keep_traces), about_input
        )
        _tell(plan, result.outcome)  # before the write, since a warning can be set to raise
        if write:
            source.write(plan.picks, data)
            append_record(inst.info, plan.record)
    return result


def _with_warnings(result: Run, warnings: list[tuple[str, ...]]) -> Run:
    """Put each channel's ``warnings`` ahead of those of the method."""
    channels = [
        replace(channel, warnings=(*own, *channel.warnings))
        for channel, own in zip(result.outcome.channels, warnings, strict=True)
    ]
    return replace(result, outcome=replace(result.outcome, channels=channels))


def _clean_blocks(
    source: Source, plan: Plan, data: Floats, learned: Learned | None, keep_traces: bool
) -> Run:
    blocks = plan_blocks(source.n_times, source.sfreq)
    is_long = len(blocks) > 1
    if learned is not None and isinstance(source, EpochsSource):
        step = source.epoch_length
        blocks = [Block(a, a + step, a, a + step) for a in range(0, source.n_times, step)]
    progress: Iterable[Block] = ProgressBar(blocks, mesg=plan.job) if is_long else blocks
    outcomes, first_model, done, longest_s = [], None, 0, 0.0
    for block in progress:
        overlap = data[:, block.start : done]
        earlier = overlap.copy()
        if overlap.size:
            overlap[:] = source.read(plan.picks, block.start, done)
        channels = [
            source.channel(pick, row, block.start, plan.skipped, plan.rejected)
            for pick, row in zip(plan.picks, data[:, block.start : block.stop], strict=True)
        ]
        longest_s = max(longest_s, *(_valid_s(channel, source.sfreq) for channel in channels))
        outcome, model = _clean_block(source, plan, block, channels, learned)
        if overlap.size:
            cross_fade(earlier, overlap, source.sfreq)
        if not keep_traces:
            outcome = replace(outcome, channels=[replace(c, traces={}) for c in outcome.channels])
        outcomes.append(outcome)
        first_model = first_model or model
        done = block.stop
    if first_model is None:
        raise TooShortError(
            f"The recording is too short: method={plan.method_name!r} needs at least "
            f"{plan.method._min_duration_s:g} s, but there are only {longest_s:.3g} s that are "
            "neither NaN nor skipped by an annotation. Clean a longer stretch, and crop afterwards."
        )
    return Run(plan, merge_outcomes(blocks, outcomes, source.locate), first_model)


def _valid_s(channel: Channel, sfreq: float) -> float:
    return float(np.diff(channel.pieces).sum() / sfreq)


def _clean_block(
    source: Source, plan: Plan, block: Block, channels: list[Channel], learned: Learned | None
) -> tuple[Outcome, Learned | None]:
    """Run the method on the channels that have enough data, if there are any."""
    present = [channel for channel in channels if len(channel.pieces)]
    model = None
    if learned is not None and learned.channels == tuple(channel.name for channel in present):
        model = learned.model
    if model is None:
        least_s = plan.method._min_duration_s - 1 / source.sfreq
        present = [channel for channel in present if _valid_s(channel, source.sfreq) >= least_s]
    if not present:
        return Outcome([_TOO_LITTLE] * len(channels)), None
    reference, warnings = _reference(source, plan, block)
    recording = Recording(
        source.sfreq,
        present,
        reference,
        None if plan.beats is None else block.samples(plan.beats),
        plan.line_freq,
        plan.harmonics,
        plan.n_jobs,
        tuple(train for train in map(block.samples, plan.stimuli) if train.size),
        block.spans(plan.protected),
    )
    if plan.is_default or not len(recording.protected):
        outcome = plan.method._clean(recording, model)
    else:
        outcome = _clean_around_protected(plan, recording, model)
    names = tuple(channel.name for channel in present)
    by_name = dict(zip(names, outcome.channels, strict=True))
    outcome = replace(
        outcome,
        channels=[by_name.get(channel.name, _TOO_LITTLE) for channel in channels],
        warnings=(*warnings, *outcome.warnings),
    )
    return replace(outcome, model=None), Learned(outcome.model, names)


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


def _reference(source: Source, plan: Plan, block: Block) -> tuple[Channel | None, tuple[str, ...]]:
    if plan.reference is None:
        return None, ()
    data = source.read([plan.reference], block.start, block.stop)[0]
    lead = source.channel(plan.reference, data, block.start, plan.skipped, plan.rejected)
    if len(lead.pieces):
        return lead, ()
    return None, (f"The ECG reference {lead.name!r} is all NaN or skipped, and was not used.",)


def _tell(plan: Plan, outcome: Outcome) -> None:
    """Log what was done and warn of what was not, once for all channels that share it."""
    actions, warnings = defaultdict(list), defaultdict(list)
    for name, channel in zip(plan.record["channels"], outcome.channels, strict=True):
        actions[channel.action].append(name)
        for text in channel.warnings:
            warnings[text].append(name)
    beats = "" if outcome.beats is None else f", {len(outcome.beats)} beats"
    logger.info(f"{plan.job} (method {plan.method_name}{beats})")
    for action, names in actions.items():
        logger.info(f"    {list_names(names)}: {action}")
    for text in outcome.warnings:
        warn(f"{plan.job}: {text}")
    for text, names in warnings.items():
        warn(f"{plan.job}, {list_names(names)}: {text}")
