"""The signals themselves: before, after and removed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..api.separation import Separation
from ..bridge.picks import list_names, resolve_picks
from ..bridge.request import CANCEL_MAINS
from ..bridge.source import Source, open_for_reading
from ..engine.recording import join_spans
from ..engine.types import Floats, Ints
from .docstrings import fill_doc
from .layout import AFTER, BEATS, BEFORE, DOUBT, REMOVED, Layout, draw, name_panel, say, unit_of
from .selection import N_SHOWN, assessment_of, shown_channels, window

_MOST_MARKS = 150  # beats in a panel; more would merge into a bar
_MOST_BARS = 1000  # across a panel: spans that lie closer than a pixel are drawn as one


@fill_doc
def plot_before_after(
    before: Any,
    after: Any,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float | None = 10.0,
    beats: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a recording before and after cleaning, and their difference. Two panels per channel.

    Parameters
    ----------
    before, after : mne.io.Raw | mne.Epochs
        Two versions of one recording.
    picks : str | list | slice | None
        The channels of ``after`` to show. None means all electrophysiology channels, or, of more
        than four, those that changed most in the stretch shown.
    {window}
    beats : array, shape (n_beats,) | None
        Heartbeats to mark, in seconds from the first sample.
    {axes}
    """
    old, new = _open_pair(before, after)
    first, last = window(new, start, duration)
    names = [new.names[pick] for pick in resolve_picks(after.info, picks, CANCEL_MAINS)]
    if missing := [name for name in names if name not in old.names]:
        raise ValueError(f"before lacks the channels {list_names(missing)}. Pick others.")
    if picks is None and len(names) > N_SHOWN:
        names = sorted(names, key=lambda name: -_change(*_read(old, new, name, first, last)))
        names = names[:N_SHOWN]
    beats_s = np.empty(0) if beats is None else np.asarray(beats, float)
    if beats_s.ndim != 1:
        raise ValueError(f"beats must be seconds, shape (n_beats,); got shape {beats_s.shape}.")
    return _draw_traces(old, new, names, first, last, beats_s, axes).finish(show)


def save_before_after(before: Any, after: Any, path: Path) -> None:
    """Save :func:`plot_before_after` as an image, without opening a window."""
    plot_before_after(before, after, axes=Figure(), show=False).savefig(path)


def plot_separation(
    separation: Separation,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float | None = 10.0,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """See :meth:`mne_biosep.Separation.plot`."""
    assessment, shown = assessment_of(separation), shown_channels(separation, picks)
    first, last = window(assessment.before, start, duration)
    names = [channel.name for channel in shown]
    layout = _draw_traces(
        assessment.before, assessment.after, names, first, last, separation.beats, axes
    )
    for channel, ax in zip(shown, layout.panels[::2], strict=True):
        for spans in assessment.channels[channel.row].doubtful.values():
            _shade(ax, spans[(spans[:, 1] > first) & (spans[:, 0] < last)], assessment.sfreq)
    return layout.finish(show)


def _open_pair(before: Any, after: Any) -> tuple[Source, Source]:
    old, new = open_for_reading(before), open_for_reading(after)
    if old.n_times != new.n_times or not np.isclose(old.sfreq, new.sfreq, rtol=1e-6):
        raise ValueError(
            f"before has {old.n_times} samples at {old.sfreq:g} Hz, but after has {new.n_times} at "
            f"{new.sfreq:g} Hz. Crop and resample both alike."
        )
    return old, new


def _read(old: Source, new: Source, name: str, first: int, last: int) -> Floats:
    pair = np.vstack(
        [source.read([source.names.index(name)], first, last) for source in (old, new)]
    )
    return np.where(np.isfinite(pair), pair, np.nan)


def _change(before: Floats, after: Floats) -> float:
    """Give the share of a signal's size by which it changed."""
    valid = ~np.isnan(before - after)
    if not valid.any() or not before[valid].std():
        return 0.0
    return float((before - after)[valid].std() / before[valid].std())


def _draw_traces(
    old: Source,
    new: Source,
    names: Sequence[str],
    first: int,
    last: int,
    beats_s: Floats,
    axes: Any,
) -> Layout:
    layout = Layout(axes, [1.25, 0.6] * len(names), gap_in=0.3)
    times_s = np.arange(first, last) / new.sfreq
    beats_s = beats_s[(beats_s >= times_s[0]) & (beats_s <= times_s[-1])]
    joins_s = new.joins[(new.joins > first) & (new.joins < last)] / new.sfreq
    for name, top, bottom in zip(names, layout.panels[::2], layout.panels[1::2], strict=True):
        unit = unit_of(new.types[new.names.index(name)])
        before, after = unit.factor * _read(old, new, name, first, last)
        draw(top, times_s, before, BEFORE, "before")
        draw(top, times_s, after, AFTER, "after")
        name_panel(top, name, unit.name)
        if np.nan_to_num(before - after).any():
            draw(bottom, times_s, before - after, REMOVED, "removed")
            bottom.set_ylabel(f"Removed\n({unit.name})", fontsize="small")
        else:
            say(bottom, "nothing was removed here")
        across = top.get_xaxis_transform()
        if 0 < beats_s.size <= _MOST_MARKS:
            top.margins(y=0.12)
            heights = np.full(beats_s.size, 0.97)
            top.plot(beats_s, heights, "v", ms=3.5, color=BEATS, transform=across, label="beats")
        if 0 < joins_s.size <= _MOST_MARKS:
            top.vlines(joins_s, 0, 1, "0.4", ":", lw=0.8, transform=across, label="next epoch")
    layout.share_time((first / new.sfreq, last / new.sfreq))
    return layout


def _shade(ax: Axes, spans: Ints, sfreq: float) -> None:
    if len(spans):
        left_s, right_s = ax.get_xlim()
        spans = join_spans(spans, (right_s - left_s) * sfreq / _MOST_BARS)
        bars = [(start, stop - start) for start, stop in spans / sfreq]
        across = ax.get_xaxis_transform()
        style: dict[str, Any] = {"color": DOUBT, "alpha": 0.45, "zorder": 0, "label": "doubtful"}
        ax.broken_barh(bars, (0, 1), transform=across, **style)
