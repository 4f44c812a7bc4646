"""One recording as a page that needs no other file."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...api.separation import Separation
from ...assessment.verdict import GOOD, GRADES
from ..selection import assessment_of
from ..traces import plot_before_after
from .cohort import FileResult
from .markup import Markup, badge, join, table, tag, write_document
from .methods_paragraph import methods_paragraph
from .sections import (
    LEGEND,
    Picture,
    as_steps,
    pictures,
    step_title,
    suggestions,
    tables,
    typical_start,
)

_MOST_ANNOTATIONS = 30  # kinds


def write_page(
    path: str | os.PathLike[str],
    separations: Sequence[Separation],
    *,
    title: str,
    facts: Mapping[str, object] | None = None,
    notes: Sequence[str] = (),
) -> FileResult:
    """Write the report of the steps that one recording went through, and sum it up.

    ``facts`` are listed under the title, beside or in place of those that the data give. ``notes``
    are paragraphs. All of them are shown as text.
    """
    steps = as_steps(separations)
    result = _sum_up(steps, title, Path(path))
    listed = {**_facts(steps[0]), **(facts or {})}
    body = [
        tag("p", badge(result.grade), " ", result.verdict),
        tag("dl", *(join([tag("dt", key), tag("dd", value)]) for key, value in listed.items())),
        *(tag("p", note, class_="note") for note in (*notes, *suggestions(steps))),
        _annotations(steps[0]),
    ]
    if len(steps) > 1:
        before, after = steps[0]._before, steps[-1]._after
        plot = partial(plot_before_after, before, after, start=typical_start(steps[0]))
        body.append(Picture("All steps together", "The input and the result.", plot).markup())
    for index, step in enumerate(steps, 1):
        body += [tag("h2", f"{index}. {step_title(step)}"), tables(step)]
        body += [tag("p", LEGEND, class_="note")] * (index == 1)
        body += [picture.markup() for picture in pictures(step)]
    paragraph = methods_paragraph([assessment_of(step) for step in steps])
    write_document(path, title, *body, tag("h2", "Methods"), tag("p", paragraph, id="methods"))
    return result


def _sum_up(steps: Sequence[Separation], title: str, page: Path) -> FileResult:
    rows = [
        {"job": one.plan.job, "method": one.plan.method_name, "channel": name}
        | {key: cell.item() if isinstance(cell, np.generic) else cell for key, cell in row.items()}
        for one in map(assessment_of, steps)
        for name, row in zip(one.names, one.rows(), strict=True)
    ]
    levels = [row["contamination_after_db"] for row in rows]
    grades = [GRADES.index(row["grade"]) for row in rows]
    worst = rows[np.lexsort(np.array([np.nan_to_num(levels, nan=-np.inf), grades]))[-1]]
    names = {row["channel"] for row in rows}
    flagged = {row["channel"] for row in rows if row["grade"] != GOOD}
    verdict = "No problem was found in any channel."
    if flagged:
        verdict = f"Look at {len(flagged)} of {len(names)} channels. " * (len(names) > 1)
        verdict += f"{worst['channel']}: {worst['verdict']}"
    level = float(np.fmax.reduce(levels))
    return FileResult(title, str(page.absolute()), worst["grade"], verdict, level, tuple(rows))


def _facts(step: Separation) -> dict[str, object]:
    source = assessment_of(step).before
    types = Counter(source.types)
    return {
        "Length": f"{source.n_times / source.sfreq:.1f} s",
        "Sampling rate": f"{source.sfreq:g} Hz",
        "Channels": ", ".join(f"{count} {kind.upper()}" for kind, count in types.items()),
    }


def _annotations(step: Separation) -> Markup:
    notes = step._before.annotations
    counts = Counter(notes.description if notes else [])
    if not counts:
        return Markup()
    listed = table(["Annotation", "Count"], counts.most_common(_MOST_ANNOTATIONS))
    return tag("details", tag("summary", f"Annotations in the input: {counts.total()}"), listed)
