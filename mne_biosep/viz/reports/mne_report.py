"""Separations as sections of an mne.Report."""

from collections.abc import Sequence
from typing import Any

import mne

from ...api.separation import Separation
from ..selection import assessment_of
from .markup import TABLE_STYLE, Markup, join, tag
from .methods_paragraph import methods_paragraph
from .sections import LEGEND, as_steps, pictures, step_title, suggestions, tables


def add_to_report(
    report: Any,
    separations: Separation | Sequence[Separation],
    *,
    section: str = "mne-biosep",
    tags: Sequence[str] = ("biosep",),
    replace: bool = False,
) -> None:
    """Add each separation's table and pictures, and a methods paragraph, to an MNE report.

    Parameters
    ----------
    report : mne.Report
        The report, which is changed in place.
    separations : Separation | list of Separation
        The steps that one recording went through, in order.
    section : str
        The name of the section that holds them, such as the recording's.
    tags : list of str
        Tags by which the report can be filtered.
    replace : bool
        Whether to replace earlier content of the same title in this section.

    Examples
    --------
    >>> import mne, mne_biosep
    >>> raw = mne_biosep.simulation.simulate_raw(20, n_emg=1, mains_v=0).raw
    >>> report = mne.Report(verbose=False)
    >>> add_to_report(report, mne_biosep.ECGRemover(verbose=False).separate(raw))
    >>> len(report)
    2
    """
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    steps, style = as_steps(separations), tag("style", Markup(TABLE_STYLE))
    contents = {
        f"{index}. {step_title(step)}": join(
            [style, tables(step), tag("p", LEGEND), *(one.markup() for one in pictures(step))]
        )
        for index, step in enumerate(steps, 1)
    }
    if suggested := suggestions(steps):
        contents["Suggestion"] = join([tag("p", text) for text in suggested])
    contents["Methods"] = tag("p", methods_paragraph([assessment_of(step) for step in steps]))
    for title, html in contents.items():
        report.add_html(str(html), title, section=section, tags=tags, replace=replace)
