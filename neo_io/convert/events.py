"""Neo's events, epochs and spike trains to MNE annotations, and back."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import mne
import neo
import numpy as np
import quantities as pq

from neo_io.convert.header import to_json
from neo_io.convert.source import seconds


class Note(NamedTuple):
    """One annotation. With no `channels` it concerns them all."""

    onset_s: float
    duration_s: float
    label: str
    channels: tuple[str, ...] = ()
    extras: dict[str, Any] | None = None


def notes_of_annotations(annotations: mne.Annotations) -> list[Note]:
    """List `annotations` with their onsets as stored, which include ``first_time``."""
    extras = getattr(annotations, "extras", [None] * len(annotations))
    fields = annotations.onset, annotations.duration, annotations.description, annotations.ch_names
    return [
        Note(float(onset), float(duration), str(label), tuple(map(str, names)), dict(extra or {}))
        for onset, duration, label, names, extra in zip(*fields, extras, strict=True)
    ]


def add_annotations(raw: mne.io.BaseRaw, notes: list[Note]) -> None:
    """Append `notes` as they are; ``set_annotations`` would shift and round them."""
    notes = [_with_known_channels(note, raw.ch_names) for note in notes]
    notes = [note for note in notes if note is not None]
    if notes:
        onsets, durations, labels, channels, extras = map(list, zip(*notes, strict=True))
        more = {"extras": extras} if any(extras) else {}
        raw.annotations.append(onsets, durations, labels, channels, **more)


def _with_known_channels(note: Note, names: list[str]) -> Any:
    """Resolve EDF's "label@@channel"; return None for a note on absent channels only."""
    label, mark, name = note.label.rpartition("@@")
    if mark and name in names and not note.channels:
        return note._replace(label=label, channels=(name,))
    channels = tuple(name for name in note.channels if name in names)
    return note._replace(channels=channels) if channels or not note.channels else None


def notes_of_segment(segment: neo.Segment) -> Iterator[Note]:
    """Yield the events, epochs and spikes of `segment`, on the file's clock."""
    for marks in [*segment.events, *segment.epochs, *segment.spiketrains]:
        marks = marks if isinstance(marks, pq.Quantity) else marks.load()
        onsets = seconds(marks.times).ravel()
        spans = seconds(marks.durations) if isinstance(marks, neo.Epoch) else 0.0
        durations = np.broadcast_to(spans, onsets.shape)
        labels = np.asarray(getattr(marks, "labels", []))
        channels, extras = (marks.array_annotations.get(key) for key in ("channels", "extras"))
        unlabelled = "event" if marks.name is None else marks.name
        for i in np.flatnonzero(np.isfinite(onsets + durations)):
            label = labels[i] if labels.size else ""
            yield Note(
                float(onsets[i]),
                float(durations[i]),
                (label.decode(errors="replace") if isinstance(label, bytes) else str(label))
                or (unlabelled if extras is None else ""),
                () if channels is None else tuple(json.loads(channels[i])),
                None if extras is None else json.loads(extras[i]),
            )


def add_to_segment(segment: neo.Segment, notes: list[Note]) -> None:
    """Add the instants among `notes` to `segment` as an Event, and the spans as an Epoch."""
    if instants := [note for note in notes if not note.duration_s]:
        segment.events.append(neo.Event(**_fields(instants)))
    if spans := [note for note in notes if note.duration_s]:
        durations = [note.duration_s for note in spans] * pq.s
        segment.epochs.append(neo.Epoch(durations=durations, **_fields(spans)))


def _fields(notes: list[Note]) -> dict[str, Any]:
    return {
        "name": "annotations",
        "times": [note.onset_s for note in notes] * pq.s,
        "labels": np.array([note.label for note in notes]),
        "array_annotations": {
            "channels": [to_json(note.channels) for note in notes],
            "extras": [to_json(note.extras or {}) for note in notes],
        },
    }
