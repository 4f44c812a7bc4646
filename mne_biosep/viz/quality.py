"""All channels at a glance."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..api.separation import Separation
from ..assessment.estimate import FLOOR_DB
from ..assessment.verdict import ARTEFACTS, CHECK_DB
from .docstrings import fill_doc
from .layout import AFTER, BEFORE, REMOVED, Layout, as_text
from .selection import assessment_of

_MOST_LABELS = 70
_LONGEST_LABEL = 14  # characters


@fill_doc
def plot_quality(separation: Separation, *, axes: Any = None, show: bool = True) -> Figure:
    """Plot the estimated contamination of every cleaned channel, before and after. One panel.

    Parameters
    ----------
    {separation}
    {axes}
    """
    assessment, summary = assessment_of(separation), separation.summary
    before, after = summary[["contamination_before_db", "contamination_after_db"]].to_numpy().T
    places = np.arange(len(summary))
    labels = [
        name if len(name) <= _LONGEST_LABEL else f"{name[:7]}…{name[-6:]}" for name in summary.index
    ]
    is_crowded = len(labels) * max(map(len, labels)) > 80
    layout = Layout(axes, [2.4], footer_in=0.07 * max(map(len, labels)) * is_crowded)
    (ax,) = layout.panels
    ax.vlines(places, before, after, BEFORE, linewidth=1)
    ax.plot(places, before, "o", color=BEFORE, label="before")
    ax.plot(places, after, "D", color=AFTER, markersize=4.5, label="after")
    ax.axhline(CHECK_DB, color="0.3", linestyle=":", linewidth=1, label="good below this")
    flagged = places[summary["grade"] != "good"]
    if flagged.size:
        heights, across = np.full(flagged.size, 0.97), ax.get_xaxis_transform()
        ax.plot(flagged, heights, "X", color=REMOVED, transform=across, label="read the verdict")
    step = -(-len(labels) // _MOST_LABELS)
    ax.set_xticks(places[::step], map(as_text, labels[::step]), rotation=90 * is_crowded)
    ax.tick_params(axis="x", labelsize="x-small" if is_crowded else "small")
    artefact = ARTEFACTS[assessment.plan.job]
    ax.set_ylabel(f"{artefact[0].upper()}{artefact[1:]} over signal (dB)")
    ax.set(xlim=(-0.8, len(labels) - 0.2), ylim=(FLOOR_DB - 3, np.nanmax([0, *before, *after]) + 9))
    return layout.finish(show)
