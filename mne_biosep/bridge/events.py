"""The user's events in samples: the stimuli that may evoke a response, and the spans to protect."""

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from mne.utils import warn

from ..engine.recording import join_spans
from ..engine.types import Floats, Ints
from .picks import good_channels, list_names
from .source import EpochsSource, Source

_NO_EVENTS = ("bad", "edge")


@dataclass(frozen=True, eq=False)
class Protection:
    """``protect``, looked up in a recording. It then holds for any excerpt of that recording.

    Times are on the clock of the stored annotations. ``label`` is what the history says.
    """

    onsets_s: Floats
    durations_s: Floats
    label: list[str] | str

    def moved(self, start_s: float, stop_s: float, by_s: float) -> "Protection":
        """Keep what a stretch holds of the events, and shift it."""
        edges = np.array([self.onsets_s, self.onsets_s + self.durations_s])
        edges = edges[:, (edges[1] >= start_s) & (edges[0] < stop_s)]
        onsets_s, ends_s = np.clip(edges, start_s, stop_s)
        return replace(self, onsets_s=onsets_s + by_s, durations_s=ends_s - onsets_s)


def find_stimuli(source: Source) -> list[Ints]:
    """Give a train of onsets per stim channel's code and per description, and the epochs' zeros."""
    trains = []
    for pick in good_channels(source.inst.info, ("stim",)):
        onsets, codes = _triggers(source.read([pick])[0])
        trains += [onsets[codes == code] for code in np.unique(codes)]
    if notes := source.inst.annotations:
        for text in dict.fromkeys(notes.description.tolist()):
            if not text.lower().startswith(_NO_EVENTS):
                trains.append(source.samples_at(notes.onset[notes.description == text]))
    if isinstance(source, EpochsSource):
        trains.append(source.zeros())
    return [train for train in trains if train.size]


def _triggers(line: Floats) -> tuple[Ints, Floats]:
    """Give the samples at which a trigger line takes a value other than its resting one."""
    finite = np.isfinite(line)
    if not finite.any():
        return np.empty(0, np.int64), np.empty(0)
    line = np.where(finite, line - np.median(line[finite][:: line.size // 10_000 + 1]), 0)
    changes = np.flatnonzero(line[1:] != line[:-1]) + 1
    if changes.size > line.size / 4:  # an analogue line, whose noise is no code
        line = (np.abs(line) > np.abs(line).max() / 2).astype(float)
        changes = np.flatnonzero(line[1:] != line[:-1]) + 1
    onsets = changes[line[changes] != 0]
    return onsets, line[onsets]


def look_up_protection(source: Source, protect: Any, window_s: tuple[float, float]) -> Protection:
    """Find the events that ``protect`` names, or say why there are none."""
    if isinstance(protect, Protection):
        return protect
    listed = [protect] if isinstance(protect, str) else protect
    if np.iterable(listed) and len(listed := list(listed)):
        if all(isinstance(item, str) for item in listed):
            onsets, durations = np.hstack([_described(source, text) for text in listed])
            return Protection(onsets, durations, [str(text) for text in listed])
        if all(np.shape(row) == (3,) for row in listed):
            return _of_events(source, np.asarray(listed), window_s)
    raise ValueError(
        "protect must be annotation descriptions, or an MNE events array of shape (n_events, 3) "
        f"with at least one event; got {protect!r:.80}. For times in seconds, add annotations."
    )


def _described(source: Source, pattern: str) -> Floats:
    """Give the onsets and durations of what has this description, shape (2, n_events)."""
    notes = source.inst.annotations
    known = list(dict.fromkeys(notes.description.tolist())) if notes else []
    like = [text for text in known if fnmatchcase(text.lower(), pattern.lower())]
    if like := [pattern] if pattern in known else like:
        chosen = np.array([text in like for text in notes.description.tolist()])
        return np.array([notes.onset[chosen], np.nan_to_num(notes.duration[chosen])])
    lines = [name for name, kind in zip(source.names, source.types, strict=True) if kind == "stim"]
    if pattern in lines:
        onsets = _triggers(source.read([source.names.index(pattern)])[0])[0]
        if not onsets.size:
            raise ValueError(f"protect={pattern!r} names a stim channel that holds no event.")
        return np.array([source.times_at(onsets), np.zeros(onsets.size)])
    raise ValueError(
        f"protect={pattern!r} matches no annotation and no stim channel. The descriptions are "
        f"{list_names(known) or 'none'}, and the stim channels {list_names(lines) or 'none'}."
    )


def _of_events(source: Source, events: Any, window_s: tuple[float, float]) -> Protection:
    if events.dtype.kind not in "iuf" or not (events[:, 0] % 1 == 0).all():
        raise ValueError("The first column of the events in protect must hold whole samples.")
    onsets = events[:, 0] / source.event_sfreq
    protection = Protection(onsets, np.zeros(onsets.size), f"{onsets.size} events")
    if not len(protected_spans(source, protection, window_s)):
        message = (
            f"None of the {onsets.size} events in protect lies in the data. Give the events of "
            "this recording, whose samples count raw.first_samp, as those of mne.find_events do."
        )
        if not isinstance(source, EpochsSource):
            raise ValueError(message)
        warn(message)  # these epochs may be a few of many
    return protection


def protected_spans(source: Source, protection: Protection, window_s: tuple[float, float]) -> Ints:
    """Give the ascending, disjoint spans from before each event to after its end."""
    onsets = protection.onsets_s
    spans = source.spans_at(onsets + window_s[0], onsets + protection.durations_s + window_s[1])
    return join_spans(spans[np.argsort(spans[:, 0])])
