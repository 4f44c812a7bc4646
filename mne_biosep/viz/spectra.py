"""Power spectra."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..api.separation import Separation
from ..assessment.lines import spectra
from .docstrings import fill_doc
from .layout import AFTER, BEFORE, REMOVED, Layout, name_panel, say
from .selection import assessment_of, shown_channels, stages

_FRAME_S = 2.0  # half a hertz shows the width of a notch
_RANGE_DB = 80.0


@fill_doc
def plot_spectra(
    separation: Separation,
    picks: Any = None,
    *,
    fmax: float = 500.0,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the power spectra before and after, and that of the removed part. A panel per channel.

    BAD spans and NaN are left out.

    Parameters
    ----------
    {separation}
    {picks}
    fmax : float
        The highest frequency to show, in hertz.
    {axes}
    """
    assessment, shown = assessment_of(separation), shown_channels(separation, picks)
    if not fmax >= 5:
        raise ValueError(f"fmax must be at least 5 Hz, got {fmax!r}.")
    layout = Layout(axes, [2.0] * len(shown), n_columns=2, gap_in=0.8)
    styles = [(BEFORE, "before", 2.2, 2), (AFTER, "after", 0.9, 4), (REMOVED, "removed", 0.7, 3)]
    for channel, ax in zip(shown, layout.panels, strict=True):
        name_panel(ax, channel.name, f"dB re 1 ({channel.unit.name})²/Hz")
        ax.set(xlabel="Frequency (Hz)", xlim=(0, min(fmax, assessment.sfreq / 2)))
        curves = []
        for stage, style in zip(stages(assessment, channel.pick), styles, strict=True):
            found = spectra(stage, assessment.sfreq, _FRAME_S)
            if found is not None and found.power.any():
                inside = (found.freqs > 0) & (found.freqs <= fmax)
                density = found.power[:, inside].mean(axis=0) / found.freqs[1]
                curves.append(10 * np.log10(density * channel.unit.factor**2 + 1e-300))
                color, label, width, order = style
                ax.plot(found.freqs[inside], curves[-1], color, label=label, lw=width, zorder=order)
        if curves:
            top = np.max(curves)
            ax.set_ylim(max(np.min(curves[:2]), top - _RANGE_DB) - 10, top + 5)
        else:
            say(ax, "flat, or too short for a spectrum")
    return layout.finish(show)
