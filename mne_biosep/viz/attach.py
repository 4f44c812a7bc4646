"""The method that this layer adds to :class:`~mne_biosep.Separation`."""

from typing import TYPE_CHECKING, Any

from ..api.separation import Separation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    self: Separation,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float | None = 10.0,
    axes: Any = None,
    show: bool = True,
) -> "Figure":
    """Plot the signals before and after and what was removed, with the beats marked.

    Doubtful spans are shaded. :mod:`mne_biosep.viz` has more plots.

    Parameters
    ----------
    picks : str | list | slice | None
        Among the cleaned channels. None means all, or the four worst if there are more.
    start : float
        Where to begin, in seconds.
    duration : float | None
        How many seconds to show. None means up to the end.
    axes : list of matplotlib.axes.Axes | matplotlib.figure.Figure | None
        Two axes per channel, or an empty figure to size and fill.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    from .traces import plot_separation  # brings Matplotlib

    return plot_separation(self, picks, start=start, duration=duration, axes=axes, show=show)


def attach_plot() -> None:
    """Give every Separation its ``plot``."""
    Separation.plot = plot
