"""Build a Neo Block from what a parser found."""

import math
from collections.abc import Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from neo_io.contents import Channel, Mark, SliceReader, Stored, Take
from neo_io.convert.events import Note, add_to_segment
from neo_io.convert.header import KEY
from neo_io.errors import ReadError, warn
from neo_io.hints import Hints
from neo_io.labels import Label, label_channels
from neo_io.proxy import SignalProxy


def build_block(path: Path, takes: list[Take], hints: Hints, lazy: bool) -> neo.Block:
    """Return a Block with one Segment per take.

    Neighbours that are read together, on one clock and in one unit, share a signal. Samples that
    are already in memory become a signal each, which spares a copy.
    """
    block = neo.Block(name=path.stem)
    settled: dict[tuple[Any, ...], list[Label]] = {}  # so that a warning is not given per sweep
    for take in takes:
        channels = [channel for channel in take.channels if len(channel.samples)]
        if not channels:
            continue
        key = tuple((channel.name, channel.unit) for channel in channels)
        if key not in settled:
            settled[key] = label_channels(path, channels, hints, keep_names=KEY in take.annotations)
        segment = neo.Segment(rec_datetime=take.start, file_origin=str(path))
        for _, group in groupby(zip(channels, settled[key], strict=True), _signal_key):
            _add_signal(segment, *zip(*group, strict=True), lazy=lazy)
        _add_marks(segment, take.marks)
        for train in take.spiketrains:
            train.segment = None
            segment.spiketrains.append(train)
        block.segments.append(segment)
        block.annotate(**take.annotations)
    if not block.segments:
        raise ReadError("the file holds no samples.")
    block.rec_datetime = block.segments[0].rec_datetime
    rates = {channel.sfreq for take in takes for channel in take.channels if channel.sfreq}
    if hints.sfreq and rates and not any(math.isclose(hints.sfreq, r, rel_tol=1e-3) for r in rates):
        warn(path, f"sfreq={hints.sfreq:g} was not used: the file itself gives {max(rates):g} Hz.")
    return block


def complete_block(path: Path, block: neo.Block, hints: Hints) -> neo.Block:
    """Name and type the channels of a Block that a library built, and apply the hints to them."""
    for segment in block.segments:
        signals = [*segment.analogsignals, *segment.irregularlysampledsignals]
        described = all("ch_types" in signal.array_annotations for signal in signals)
        if described and hints.ch_types is None and hints.units is None:
            continue
        channels = [channel for signal in signals for channel in _describe(signal)]
        settled = label_channels(path, channels, hints, keep_names=KEY in block.annotations)
        labelled = zip(channels, settled, strict=True)
        for container in (segment.analogsignals, segment.irregularlysampledsignals):
            for i, signal in enumerate(list(container)):
                members, labels = zip(*islice(labelled, signal.shape[1]), strict=True)
                signal.array_annotate(**_array_annotations(members, labels))
                if not members[0].unit and any(label.unit.dimensionality for label in labels):
                    container[i] = _with_unit(signal, labels)
    return block


def _describe(signal: Any) -> list[Channel]:
    known, n_channels = signal.array_annotations, signal.shape[1]
    unit = signal.units.dimensionality.string.replace("dimensionless", "")
    names = known.get("channel_names", [signal.name or ""] * n_channels)
    types = known.get("ch_types", [""] * n_channels)
    return [
        Channel(str(name), np.empty(0), None, unit, str(ch_type) or None)
        for name, ch_type in zip(names, types, strict=True)
    ]


def _with_unit(signal: Any, labels: Sequence[Label]) -> Any:
    """Return a signal that had no unit in the one that the hints supply."""
    if len({label.unit.dimensionality.string for label in labels}) > 1:
        raise ReadError(f"the channels of signal {signal.name!r} can only be given one unit.")
    relabelled = signal * labels[0].unit
    relabelled.segment = signal.segment
    return relabelled


def _signal_key(item: tuple[Channel, Label]) -> tuple[Any, ...]:
    channel, label = item
    source = channel.samples.read if isinstance(channel.samples, Stored) else id(channel)
    clock = (channel.sfreq, channel.t_start, len(channel.samples))
    return (*clock, source, label.unit.dimensionality.string)


def _array_annotations(channels: Sequence[Channel], labels: Sequence[Label]) -> dict[str, Any]:
    return {
        "channel_names": np.array([label.name for label in labels]),
        "ch_types": np.array([label.ch_type for label in labels]),
        "file_units": np.array([channel.unit for channel in channels]),
    }


def _reader(channels: Sequence[Channel], lazy: bool) -> tuple[SliceReader, list[int]]:
    stored = [channel.samples for channel in channels if isinstance(channel.samples, Stored)]
    if stored:
        return stored[0].read, [samples.column for samples in stored]
    values = np.asarray(channels[0].samples, float)[:, None]
    return lambda columns, start, stop: np.array(values[start:stop], copy=lazy or None), [0]


def _add_signal(
    segment: neo.Segment, channels: Sequence[Channel], labels: Sequence[Label], *, lazy: bool
) -> None:
    first, n_samples = channels[0], len(channels[0].samples)
    read, columns = _reader(channels, lazy)
    common = {
        "units": labels[0].unit,
        "name": labels[0].name + (f" to {labels[-1].name}" if len(labels) > 1 else ""),
        "file_origin": segment.file_origin,
        "array_annotations": _array_annotations(channels, labels),
    }
    if first.times is not None:
        signal = neo.IrregularlySampledSignal(
            first.times * pq.s, read(columns, 0, n_samples), **common
        )
        segment.irregularlysampledsignals.append(signal)
        return
    if not (first.sfreq and 0 < first.sfreq < math.inf and math.isfinite(first.t_start)):
        raise ReadError(
            f"channel {first.name!r} has a rate of {first.sfreq} Hz and starts at "
            f"{first.t_start} s, which cannot be."
        )
    clock = {"sampling_rate": first.sfreq * pq.Hz, "t_start": first.t_start * pq.s}
    proxy = SignalProxy(read, columns, n_samples, **clock, **common)
    segment.analogsignals.append(proxy if lazy else proxy.load())


def _add_marks(segment: neo.Segment, marks: list[Mark]) -> None:
    notes = [
        Note(float(m.time_s), float(m.duration_s), m.label or "event", m.channels, m.extras)
        for m in marks
        if math.isfinite(m.time_s + m.duration_s)
    ]
    add_to_segment(segment, sorted(notes, key=lambda note: note.onset_s))
