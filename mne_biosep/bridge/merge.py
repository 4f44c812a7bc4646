"""The outcomes of several blocks, as the outcome of the whole recording."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..engine.outcome import ChannelOutcome, Outcome, Trace
from ..engine.types import Floats, Mask
from .blocks import Block

Locate = Callable[[int], str]


def merge_outcomes(blocks: Sequence[Block], outcomes: Sequence[Outcome], locate: Locate) -> Outcome:
    """Join outcomes whose positions count from their own block's start. Models are dropped."""
    channels = [
        _merge_channel(blocks, parts, locate)
        for parts in zip(*(outcome.channels for outcome in outcomes), strict=True)
    ]
    beats, classes = [], []
    for block, outcome in zip(blocks, outcomes, strict=True):
        if outcome.beats is not None:
            own = _own(block, outcome.beats)
            beats.append(outcome.beats[own] + block.start)
            known = outcome.beat_classes
            classes.append(np.zeros(own.sum(), np.int64) if known is None else known[own])
    return Outcome(
        channels,
        _merge_warnings(blocks, [outcome.warnings for outcome in outcomes], locate),
        np.concatenate(beats) if beats else None,
        np.concatenate(classes) if beats else None,
    )


def _own(block: Block, samples: Floats) -> Mask:
    at = samples + block.start
    return (at >= block.keep_start) & (at < block.keep_stop)


def _distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _merge_channel(
    blocks: Sequence[Block], parts: Sequence[ChannelOutcome], locate: Locate
) -> ChannelOutcome:
    found = {
        key: float(np.median([part.found[key] for part in parts if key in part.found]))
        for key in _distinct(key for part in parts for key in part.found)
    }
    traces = {}
    for key in _distinct(key for part in parts for key in part.traces):
        samples, values = [], []
        for block, part in zip(blocks, parts, strict=True):
            if trace := part.traces.get(key):
                own = _own(block, trace.samples)
                samples.append(trace.samples[own] + block.start)
                values.append(trace.values[own])
        traces[key] = Trace(np.concatenate(samples), np.concatenate(values))
    doubtful = {}
    for reason in _distinct(reason for part in parts for reason in part.doubtful):
        spans = np.concatenate(
            [
                np.clip(part.doubtful[reason] + block.start, block.keep_start, block.keep_stop)
                for block, part in zip(blocks, parts, strict=True)
                if reason in part.doubtful
            ]
        )
        doubtful[reason] = spans[spans[:, 1] > spans[:, 0]]
    action = "; in other parts, ".join(_distinct(part.action for part in parts))
    warnings = _merge_warnings(blocks, [part.warnings for part in parts], locate)
    return ChannelOutcome(action, warnings, found, traces, doubtful)


def _merge_warnings(
    blocks: Sequence[Block], warnings: Sequence[tuple[str, ...]], locate: Locate
) -> tuple[str, ...]:
    merged = []
    for text in _distinct(text for own in warnings for text in own):
        where = [block for block, own in zip(blocks, warnings, strict=True) if text in own]
        if len(where) < len(blocks):
            first = locate(where[0].keep_start)
            text += f" (In {len(where)} of {len(blocks)} parts, the first {first}.)"
        merged.append(text)
    return tuple(merged)
