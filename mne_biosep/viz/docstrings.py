"""Parameter descriptions that the plots share."""

from ..api import docs

_TEXTS = {
    "separation": """\
separation : Separation
    The result of a transformer's ``separate``.""",
    "picks": """\
picks : str | list | slice | None
    Among the cleaned channels. None means all, or the four worst if there are more.""",
    "window": """\
start : float
    Where to begin, in seconds from the first sample. Epochs are laid end to end.
duration : float | None
    How many seconds to show. None means up to the end.""",
    "axes": """\
axes : matplotlib.axes.Axes | list of Axes | matplotlib.figure.Figure | None
    As many axes as the plot has panels, or an empty figure to size and fill.
show : bool
    Whether to show the figure.

Returns
-------
fig : matplotlib.figure.Figure
    The figure.""",
}


def fill_doc(plot: docs.T) -> docs.T:
    """Put the shared descriptions into a plot's docstring."""
    return docs.fill_doc(plot, _TEXTS)
