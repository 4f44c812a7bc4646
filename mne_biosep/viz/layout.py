"""What all plots share: colours, units and the layout."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any, NamedTuple

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..engine.types import Floats

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BEFORE, AFTER, REMOVED, BEATS, DOUBT = "#a6a6a6", "#0072b2", "#d55e00", "#000000", "#f0e442"
SERIES = (AFTER, REMOVED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

_WIDTH_IN = 10.0
_MARGINS_IN = {"left": 0.95, "right": 0.25, "top": 0.65, "bottom": 0.55}
_X_LABEL_IN, _Y_LABEL_IN = 0.27, 0.6  # from the axis
_MOST_POINTS = 4000  # per line: about two for each pixel of a wide screen
_LONGEST_NAME = 40
_SI_UNITS = mne.defaults.DEFAULTS["si_units"]


class Unit(NamedTuple):
    """The unit of an axis, and the factor from the data to it."""

    name: str
    factor: float


def unit_of(ch_type: str, *, is_faint: bool = False) -> Unit:
    """Give the unit in which a type of channel is drawn, or a faint part of it such as its hum."""
    if ch_type == "ecg" and not is_faint:
        return Unit("mV", 1e3)
    name = _SI_UNITS.get(ch_type, "a.u.")
    return Unit("µV", 1e6) if name == "V" else Unit(name, 1.0)


def as_text(name: str) -> str:
    """Keep Matplotlib from reading a user's text as a formula, and keep it on one short line."""
    name = shorten(name, 10 * _LONGEST_NAME)
    cut = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    return cut.replace("$", r"\$")


class Layout:
    """The panels of one plot: the user's own axes, or a new grid."""

    def __init__(
        self,
        axes: Any,
        heights_in: Sequence[float],
        n_columns: int = 1,
        gap_in: float = 0.4,
        footer_in: float = 0.0,
    ) -> None:
        count = len(heights_in)
        self._is_own = axes is None or isinstance(axes, Figure)
        if self._is_own:
            self.figure = _new_figure() if axes is None else axes
            self.panels = self._lay_out(heights_in, min(n_columns, count), gap_in, footer_in)
        else:
            self.panels = list(np.ravel(np.array(axes, object)))
            if len(self.panels) != count or not all(isinstance(ax, Axes) for ax in self.panels):
                raise ValueError(
                    f"This plot has {count} panel(s), so axes must be {count} Matplotlib Axes; got "
                    f"{len(self.panels)} object(s). Pass other axes or picks, or axes=None."
                )
            self.figure = self.panels[0].figure
            while not isinstance(self.figure, Figure):  # a subfigure
                self.figure = self.figure.figure

    def _lay_out(
        self, heights_in: Sequence[float], n_columns: int, gap_in: float, footer_in: float
    ) -> list[Axes]:
        # Fixed margins in inches: a layout engine would draw everything twice.
        rows = heights_in[::n_columns]
        left, right, top, bottom = _MARGINS_IN.values()
        bottom += footer_in
        height = sum(rows) + gap_in * (len(rows) - 1) + top + bottom
        self.figure.set_layout_engine("none")
        self.figure.set_size_inches(_WIDTH_IN, height)
        grid = self.figure.add_gridspec(
            len(rows),
            n_columns,
            height_ratios=rows,
            left=left / _WIDTH_IN,
            right=1 - right / _WIDTH_IN,
            top=1 - top / height,
            bottom=bottom / height,
            hspace=gap_in / np.mean(rows),
            wspace=0.25,
        )
        # Ticks take most of the time of drawing. So there are few, and no label is placed by them.
        panels = [self.figure.add_subplot(grid[index]) for index in range(len(heights_in))]
        for ax in panels:
            width_in, height_in = np.multiply(ax.get_position().size, (_WIDTH_IN, height))
            ax.spines[["top", "right"]].set_visible(False)
            ax.tick_params(labelsize="small")
            ax.xaxis.set_label_coords(0.5, -_X_LABEL_IN / height_in)
            ax.yaxis.set_label_coords(-_Y_LABEL_IN / width_in, 0.5)
            ax.locator_params("y", nbins=5 if height_in > 1 else 2)
        return panels

    def share_time(self, limits_s: tuple[float, float]) -> None:
        """Put the panels on one time axis, labelled under the last."""
        for ax in self.panels:
            ax.set_xlim(limits_s)
            if not self._is_own or ax is self.panels[-1]:
                ax.set_xlabel("Time (s)")
            else:
                ax.sharex(self.panels[-1])
                ax.xaxis.set_visible(False)

    def finish(self, show: bool) -> Figure:
        """Add one legend for all panels, and show the figure if that is wanted and possible."""
        entries: dict[str, Any] = {}
        for ax in self.panels:
            handles, labels = ax.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        if entries:
            owner: Any = self.figure if self._is_own else self.panels[0]
            style = {"loc": "upper right", "frameon": not self._is_own, "fontsize": "small"}
            legend = owner.legend(entries.values(), entries, ncols=min(len(entries), 6), **style)
            for line in legend.get_lines():
                line.set_linewidth(2)
        if show and self.figure.canvas.manager is not None:
            import matplotlib.pyplot as plt

            if plt.get_backend().lower() != "agg":
                plt.show()
        return self.figure


def _new_figure() -> Figure:
    import matplotlib.pyplot as plt  # only here, so that reports never start a window system

    return plt.figure()


def name_panel(ax: Axes, name: str, ylabel: str) -> None:
    """Write the channel above a panel and the quantity beside it."""
    ax.set_title(as_text(name), loc="left", fontsize="medium", fontweight="bold", pad=3, y=1)
    ax.set_ylabel(ylabel)


def say(ax: Axes, text: str) -> None:
    """Explain why a panel is empty."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=ax.transAxes)
    ax.set_yticks([])


def draw(ax: Axes, times_s: Floats, values: Floats, color: str, label: str, **style: Any) -> None:
    """Draw a line of any length. A long one becomes the band between its lows and highs."""
    if values.size <= 5 * _MOST_POINTS:
        ax.plot(times_s, values, color=color, label=label, **{"linewidth": 0.7, **style})
        return
    starts = np.linspace(0, values.size, _MOST_POINTS // 2, endpoint=False).astype(int)
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    ax.fill_between(times_s[starts], lows, highs, color=color, label=label, linewidth=0.5)
