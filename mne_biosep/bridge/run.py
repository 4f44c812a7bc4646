"""The one path from an MNE object to the engine and back, shared by all jobs."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import mne
from mne.utils import ProgressBar, logger, warn

from ..engine.jit import announce_compiling
from ..engine.outcome import Outcome
from ..engine.types import Floats
from .blocks import Block, cross_fade, plan_blocks
from .call import Learned, call_method
from .input_warnings import input_warnings
from .merge import merge_outcomes
from .picks import list_names
from .plan import Plan, make_plan
from .provenance import append_record
from .request import Request
from .source import EpochsSource, Source, open_source

#: Gives each channel's warnings from the input, the plan, the cleaned picks and the outcome.
Screen = Callable[[Source, Plan, Floats, Outcome], list[tuple[str, ...]]]


class TooShortError(ValueError):
    """No channel has enough valid samples for the method."""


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
    screen: Screen | None = None,
) -> Run:
    """Clean ``inst`` in place. Nothing is written until all of it is computed.

    With ``learned``, each epoch is cleaned on its own. With ``write=False``, the call only learns.
    ``screen`` looks at the result before it is written, and may add warnings.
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
        if screen is not None:
            result = _with_warnings(result, screen(source, plan, data, result.outcome))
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
        own = data[:, block.start : block.stop]
        outcome, model, valid_s = call_method(source, plan, block, own, learned)
        longest_s = max(longest_s, valid_s)
        if overlap.size:
            cross_fade(earlier, overlap, source.sfreq)
        if not keep_traces:
            outcome = replace(outcome, channels=[replace(c, traces={}) for c in outcome.channels])
        outcomes.append(outcome)
        first_model = first_model or model
        if is_long and learned is None and model is not None:
            learned = model.handed_on(plan.method)
        done = block.stop
    if first_model is None:
        raise TooShortError(
            f"The recording is too short: method={plan.method_name!r} needs at least "
            f"{plan.method._min_duration_s:g} s, but there are only {longest_s:.3g} s that are "
            "neither NaN, flat nor skipped by an annotation. Clean a longer stretch, and crop "
            "afterwards."
        )
    return Run(plan, merge_outcomes(blocks, outcomes, source.locate), first_model)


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
