"""Slow quantities over time: envelopes, the cutoff of a dynamic filter, and the mains."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.ndimage import uniform_filter1d

from ..api.separation import Separation
from ..assessment.estimate import BAND_EDGE_HZ, highpass
from ..assessment.quality import Assessment
from ..bridge.request import CANCEL_MAINS
from ..engine.recording import Channel
from ..engine.types import Floats
from .docstrings import fill_doc
from .layout import AFTER, BEFORE, SERIES, Layout, as_text, draw, name_panel, say, unit_of
from .selection import Shown, assessment_of, shown_channels, window

_POINTS_PER_WINDOW = 8
_LEAST_SPAN_HZ = 0.05  # of the frequency axis, so that a steady grid looks steady


@fill_doc
def plot_envelopes(
    separation: Separation,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float | None = 60.0,
    window_s: float = 0.25,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the moving RMS above 10 Hz, before and after. A panel per channel.

    Parameters
    ----------
    {separation}
    {picks}
    {window}
    window_s : float
        Length of the moving window in seconds.
    {axes}
    """
    assessment, shown = assessment_of(separation), shown_channels(separation, picks)
    sfreq = assessment.sfreq
    first, last = window(assessment.before, start, duration)
    if not 1 <= window_s * sfreq <= max(assessment.before.n_times, sfreq):
        raise ValueError(f"window_s must be seconds, within the recording; got {window_s!r}.")
    width = round(window_s * sfreq)
    step = max(1, width // _POINTS_PER_WINDOW)
    times_s = np.arange(first, last, step) / sfreq
    layout = Layout(axes, [1.3] * len(shown))
    sources = (assessment.before, BEFORE, "before"), (assessment.after, AFTER, "after")
    for channel, ax in zip(shown, layout.panels, strict=True):
        for source, color, label in sources:
            rms = _envelope(assessment.channel(source, channel.pick, first, last), sfreq, width)
            draw(ax, times_s, channel.unit.factor * rms[::step], color, label, linewidth=1.1)
        name_panel(ax, channel.name, f"RMS ({channel.unit.name})")
        ax.set_ylim(bottom=0)
    layout.share_time((first / sfreq, last / sfreq))
    return layout.finish(show)


@fill_doc
def plot_cutoff(
    separation: Separation,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float | None = 5.0,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a dynamic filter's cutoff under the signal that steers it. Two panels per channel.

    Parameters
    ----------
    {separation}
    {picks}
    {window}
    {axes}
    """
    assessment, shown = assessment_of(separation), shown_channels(separation, picks)
    if not has_trace(assessment, "cutoff_hz"):
        raise ValueError(
            f"method={assessment.plan.method_name!r} recorded no cutoff. Use a dynamic filter, as "
            "in DynamicECGFilter().separate(raw) or ECGRemover(method='dynamic').separate(raw)."
        )
    first, last = window(assessment.before, start, duration)
    times_s = np.arange(first, last) / assessment.sfreq
    layout = Layout(axes, [0.9, 1.0] * len(shown), gap_in=0.27)
    for channel, top, bottom in zip(shown, layout.panels[::2], layout.panels[1::2], strict=True):
        before = assessment.before.read([channel.pick], first, last)[0]
        draw(top, times_s, channel.unit.factor * before, BEFORE, "before")
        name_panel(top, channel.name, channel.unit.name)
        at_s, cutoff_hz = _course(separation, channel, "cutoff_hz", first, last)
        draw(bottom, at_s, np.minimum(cutoff_hz, assessment.sfreq / 2), AFTER, "cutoff")
        bottom.set(ylabel="Cutoff (Hz)", ylim=(3, 0.6 * assessment.sfreq), yscale="log")
        bottom.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        bottom.yaxis.set_minor_formatter(NullFormatter())
    layout.share_time((first / assessment.sfreq, last / assessment.sfreq))
    return layout.finish(show)


@fill_doc
def plot_mains(
    separation: Separation,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the frequency and the amplitude of the cancelled mains fundamental. Two panels.

    Parameters
    ----------
    {separation}
    {picks}
    {window}
    {axes}
    """
    assessment, shown = assessment_of(separation), shown_channels(separation, picks)
    if assessment.plan.job != CANCEL_MAINS:
        raise ValueError(
            f"{assessment.plan.job} does not track the mains. Use MainsCanceller().separate(raw)."
        )
    first, last = window(assessment.before, start, duration)
    layout = Layout(axes, [1.4, 1.4], gap_in=0.27)
    top, bottom = layout.panels
    units = [unit_of(assessment.before.types[channel.pick], is_faint=True) for channel in shown]
    for index, (channel, unit) in enumerate(zip(shown, units, strict=True)):
        color = SERIES[index % len(SERIES)]
        # The space keeps a name that starts with "_" in the legend.
        label = " " + as_text(channel.name) if len(shown) <= len(SERIES) else "_"
        for ax, key, factor in (top, "mains_hz", 1.0), (bottom, "mains_amplitude", unit.factor):
            at_s, values = _course(separation, channel, key, first, last)
            if values.size:
                ax.plot(at_s, factor * values, color=color, label=label, linewidth=1.1)
    _label_mains(top, bottom, ", ".join(dict.fromkeys(unit.name for unit in units)))
    layout.share_time((first / assessment.sfreq, last / assessment.sfreq))
    return layout.finish(show)


def has_trace(assessment: Assessment, key: str) -> bool:
    """Tell whether the method recorded a quantity for any channel."""
    return any(key in channel.traces for channel in assessment.outcome.channels)


def _label_mains(top: Axes, bottom: Axes, unit: str) -> None:
    top.set_ylabel("Frequency (Hz)")
    top.ticklabel_format(axis="y", useOffset=False)
    low, high = top.get_ylim()
    top.set_ylim(low - _LEAST_SPAN_HZ / 2, high + _LEAST_SPAN_HZ / 2)
    bottom.set(ylabel=f"Amplitude ({unit})", ylim=(0, 1.1 * bottom.get_ylim()[1]))
    for ax in (top, bottom):
        if not ax.lines:
            say(ax, "no mains was found, or the method does not track this")


def _course(
    separation: Separation, channel: Shown, key: str, first: int, last: int
) -> tuple[Floats, Floats]:
    """Give the part of a trace from sample ``first`` to ``last``, or nothing if there is none."""
    assessment = assessment_of(separation)
    if key not in assessment.outcome.channels[channel.row].traces:
        return np.empty(0), np.empty(0)
    times_s, values = separation.get_trace(key, channel.name)
    inside = (times_s >= first / assessment.sfreq) & (times_s < last / assessment.sfreq)
    return times_s[inside], values[inside]


def _envelope(channel: Channel, sfreq: float, width: int) -> Floats:
    power, rms = highpass(channel, sfreq, BAND_EDGE_HZ) ** 2, np.full(channel.data.size, np.nan)
    for piece in channel.slices():
        rms[piece] = np.sqrt(np.abs(uniform_filter1d(power[piece], width)))
    return rms
