"""The spans in which a result is in doubt: how they are named, counted and kept from estimates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.faults.marking import BRIEF_S
from ..engine.recording import Channel, cut, join_spans, no_spans, runs
from ..engine.types import Ints, Mask


class Reason(NamedTuple):
    """Why a span is marked."""

    words: str
    is_signal: bool = True  # or else the estimates leave it out
    is_bad: bool = True  # or else it is only noted, and lowers no grade


#: A reason that is not listed is called by its name, and marks signal that is in doubt.
REASONS = {
    "flat": Reason("flat", is_signal=False),
    "clipped": Reason("clipped", is_signal=False),
    "dropout": Reason("dropout", is_signal=False),
    "gap": Reason("samples missing", is_signal=False),
    "step": Reason("step of the baseline", is_signal=False),
    # As BAD, these two would make MNE drop every epoch that holds a response.
    "stimulus": Reason("stimulus pulse", is_signal=False, is_bad=False),
    "protected": Reason("protected", is_bad=False),
    "ecg_left": Reason("heartbeat left"),
    "missed_beat": Reason("beat missed"),
    "wave_removed": Reason("wave out of the heart's rhythm removed"),
    "muscle_noise": Reason("strong muscle noise"),
    "motion": Reason("strong motion"),
    "mains_left": Reason("hum left"),
}
_MOST_BRIEF = 100  # annotations for the brief spans of one channel and reason
# Programs rely on one BAD annotation for each of these spans, however many there are.
_NEVER_TRAINS = ("flat", "clipped", "ecg_left", "missed_beat", "muscle_noise", "mains_left")
_BREAK = 3.0  # times the usual distance between brief spans ends a train of them

Spans = Mapping[str, Ints]


class Stretch(NamedTuple):
    """``[start, stop)`` of a doubtful span or of a train of brief ones, as it is shown."""

    description: str
    words: str
    start: int
    stop: int


def reason_of(name: str) -> Reason:
    """Look a reason up."""
    return REASONS.get(name) or Reason(name.replace("_", " "))


def unite(*sources: Spans) -> dict[str, Ints]:
    """Give the spans of all sources by reason, ascending and without overlap."""
    united = {}
    for name in dict.fromkeys(name for source in sources for name in source):
        spans = np.concatenate([source.get(name, no_spans()) for source in sources])
        if len(spans):
            united[name] = join_spans(spans[np.argsort(spans[:, 0])])
    return united


def covered(n_times: int, *spans: Ints) -> Mask:
    """Mark the samples that lie in any of the spans."""
    every = np.concatenate([no_spans(), *spans]).clip(0, n_times)
    edges = np.r_[0, join_spans(every[np.argsort(every[:, 0])]).ravel(), n_times]
    return np.repeat(np.arange(edges.size - 1) % 2 == 1, np.diff(edges))


def bad_percent(doubtful: Spans, channel: Channel) -> float:
    """Give the share of a channel's valid samples that are in doubt."""
    bad = [spans for name, spans in doubtful.items() if reason_of(name).is_bad]
    if not bad or not len(channel.pieces):
        return 0.0
    size = channel.data.size
    return float(100 * covered(size, *bad)[covered(size, channel.pieces)].mean())


def signal_only(channel: Channel, marked: Spans, sfreq: float) -> Channel:
    """Bridge the brief faults of a channel, and take the others out of its pieces."""
    faults = [spans for name, spans in marked.items() if not reason_of(name).is_signal]
    if not faults:
        return channel
    size = channel.data.size
    faulty = covered(size, *faults)
    good = covered(size, channel.pieces) & ~faulty
    if not good.any():
        return replace(channel, pieces=no_spans())
    spans = runs(faulty)
    is_inside = np.pad(good, 1)[spans + np.array([0, 1])].all(axis=1)
    spans = spans[is_inside & (np.diff(spans)[:, 0] <= BRIEF_S * sfreq)]
    brief, ends, data = covered(size, spans), (spans - [1, 0]).ravel(), channel.data
    if len(spans):
        data = data.copy()
        data[brief] = np.interp(np.flatnonzero(brief), ends, data[ends])
    starts = channel.pieces[:, 0]
    joins = starts[~np.r_[False, brief][starts]]
    return replace(channel, data=data, pieces=cut(runs(good | brief), joins))


def stretches(doubtful: Spans, sfreq: float) -> Iterator[Stretch]:
    """Yield each span, but a crowd of brief ones as a few trains.

    Most of a train is sound signal, so its description does not begin with BAD.
    """
    for name, spans in doubtful.items():
        reason = reason_of(name)
        is_brief = (np.diff(spans)[:, 0] <= BRIEF_S * sfreq) | (not reason.is_bad)
        if is_brief.sum() > _MOST_BRIEF and name not in _NEVER_TRAINS:
            brief, spans = spans[is_brief], spans[~is_brief]
            gaps = np.sort(brief[1:, 0] - brief[:-1, 1])
            trains = join_spans(brief, max(gaps[-_MOST_BRIEF], _BREAK * np.median(gaps)))
            for start, stop in trains.tolist():
                yield Stretch(f"{name}_train", f"{reason.words}, repeatedly", start, stop)
        for start, stop in spans.tolist():
            yield Stretch("BAD_" * reason.is_bad + name, reason.words, start, stop)
