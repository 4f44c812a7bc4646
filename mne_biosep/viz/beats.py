"""Averages around the heartbeats."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..api.separation import Separation
from ..assessment.quality import Assessment
from ..bridge.blocks import plan_blocks
from ..bridge.request import CANCEL_MAINS, REMOVE_ECG
from ..engine.recording import Channel
from ..engine.types import Floats, Ints
from .docstrings import fill_doc
from .layout import AFTER, BEFORE, SERIES, Layout, name_panel, say
from .selection import assessment_of, shown_channels, stages

_MOST_BEATS = 1000  # in one average, spread over the recording
_LONGEST_BEAT_S = 0.8
_SHARE_BEFORE = 0.35  # of a beat's window lies before its QRS
_XLABEL = "Time from the beat (ms)"


@fill_doc
def plot_beat_average(
    separation: Separation, picks: Any = None, *, axes: Any = None, show: bool = True
) -> Figure:
    """Plot the average around the heartbeats, before and after. A panel per channel.

    A clean EMG has a flat average, and a band of even width around it: a bulge at the beat is ECG
    that was left, and a waist is EMG that was lost. A well denoised ECG keeps its average, and its
    band narrows.

    Parameters
    ----------
    {separation}
    {picks}
    {axes}
    """
    assessment, shown = _with_beats(separation), shown_channels(separation, picks)
    layout = Layout(axes, [2.0] * len(shown), n_columns=2, gap_in=0.8)
    lags = _lags(assessment)
    lags_ms = 1e3 * lags / assessment.sfreq
    for channel, ax in zip(shown, layout.panels, strict=True):
        name_panel(ax, channel.name, channel.unit.name)
        ax.set_xlabel(_XLABEL)
        before, after, _ = stages(assessment, channel.pick)
        for stage, color, label, width in (before, BEFORE, "before", 3), (after, AFTER, "after", 1):
            cuts = channel.unit.factor * _cut(stage, assessment.beats, lags)
            if not len(cuts):
                say(ax, "no whole heartbeat")
                break
            mean, spread = cuts.mean(axis=0), cuts.std(axis=0)
            band: dict[str, Any] = {"color": color, "alpha": 0.25, "linewidth": 0}
            ax.fill_between(lags_ms, mean - spread, mean + spread, **band)
            ax.plot(lags_ms, mean, color=color, linewidth=width, label=f"{label}, mean ± SD")
    return layout.finish(show)


@fill_doc
def plot_beat_shapes(
    separation: Separation, picks: Any = None, *, axes: Any = None, show: bool = True
) -> Figure:
    """Plot the heart's part of the result, averaged per class of beat. A panel per channel.

    That part is what was removed from an EMG, or what was kept of an ECG. Shapes are learned anew
    for each block of about ten minutes; the plot shows the first block that has beats.

    Parameters
    ----------
    {separation}
    {picks}
    {axes}
    """
    assessment, shown = _with_beats(separation), shown_channels(separation, picks)
    layout = Layout(axes, [2.0] * len(shown), n_columns=2, gap_in=0.8)
    lags, groups = _lags(assessment), _classes(assessment)
    for channel, ax in zip(shown, layout.panels, strict=True):
        name_panel(ax, channel.name, channel.unit.name)
        ax.set_xlabel(_XLABEL)
        _, after, removed = stages(assessment, channel.pick)
        heart = removed if assessment.plan.job == REMOVE_ECG else after
        for index, beats in enumerate(groups):
            if len(cuts := channel.unit.factor * _cut(heart, beats, lags)):
                label = f"shape {index + 1}: {beats.size} beats"
                ax.plot(1e3 * lags / assessment.sfreq, cuts.mean(0), SERIES[index], label=label)
        if not ax.lines:
            say(ax, "no whole heartbeat")
    return layout.finish(show)


def _with_beats(separation: Separation) -> Assessment:
    assessment = assessment_of(separation)
    if assessment.plan.job == CANCEL_MAINS:
        raise ValueError(
            f"{CANCEL_MAINS} does not look for heartbeats. Pass the separation of an ECGRemover, "
            "an EMGRemover or a DynamicECGFilter."
        )
    return assessment


def _lags(assessment: Assessment) -> Ints:
    """Give the samples around a beat: most of an interval, or of an epoch if that is shorter."""
    source, beats = assessment.before, assessment.beats
    length = min(_LONGEST_BEAT_S * source.sfreq, getattr(source, "epoch_length", np.inf) / 2)
    if beats.size > 1:
        length = min(length, np.median(np.diff(beats)))
    return np.arange(round(length)) - round(_SHARE_BEFORE * length)


def _classes(assessment: Assessment) -> list[Floats]:
    """Give the beats of each class, the commonest first, within one block."""
    beats, classes = assessment.beats, assessment.beat_classes
    if classes is None or not beats.size:
        return [beats]
    blocks = plan_blocks(assessment.before.n_times, assessment.sfreq)
    inside = beats < next(block.keep_stop for block in blocks if beats[0] < block.keep_stop)
    found = np.unique(classes[inside & (classes >= 0)])[: len(SERIES)]
    return [beats[inside & (classes == one)] for one in found]


def _cut(channel: Channel, beats: Floats, lags: Ints) -> Floats:
    """Give the windows that lie in one trusted piece, each less its median."""
    centres = np.rint(beats[:: beats.size // _MOST_BEATS + 1]).astype(np.int64)
    if not len(channel.pieces) or not lags.size:
        return np.empty((0, lags.size))
    piece = channel.pieces[np.searchsorted(channel.pieces[:, 0], centres, "right") - 1]
    inside = (centres + lags[0] >= piece[:, 0]) & (centres + lags[-1] < piece[:, 1])
    index = centres[inside, None] + lags
    cuts = channel.data[index[channel.trusted()[index].all(axis=1)]]
    return cuts - np.median(cuts, axis=1, keepdims=True) if len(cuts) else cuts
