"""Which channels and which stretch of time a plot shows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..api.separation import Separation
from ..assessment.estimate import removed_part
from ..assessment.quality import Assessment
from ..assessment.verdict import GRADES
from ..bridge.picks import list_names, resolve_picks
from ..bridge.source import Source
from ..engine.recording import Channel
from .layout import Unit, unit_of

#: Channels in a plot for which none were picked.
N_SHOWN = 4


class Shown(NamedTuple):
    """A channel of a separation: its row in the summary, and its index in the recording."""

    row: int
    pick: int
    name: str
    unit: Unit


def assessment_of(separation: object) -> Assessment:
    """Refuse anything but a Separation."""
    if not isinstance(separation, Separation):
        raise TypeError(
            f"Expected a Separation, got {type(separation).__name__}. Make one with a transformer, "
            "as in mne_biosep.ECGRemover().separate(raw), or use plot_before_after for two Raws."
        )
    return separation._assessment


def worst_first(separation: Separation) -> list[int]:
    """Order the rows of the summary by grade, then by what is left, then by what there was."""
    keys = [
        (row["contamination_before_db"], row["contamination_after_db"], GRADES.index(row["grade"]))
        for row in assessment_of(separation).rows()
    ]
    before, after, grade = np.fmax(np.array(keys, float), -np.inf).T  # NaN goes last
    return np.lexsort((-before, -after.round(), -grade)).tolist()


def shown_channels(separation: Separation, picks: Any) -> list[Shown]:
    """Resolve ``picks`` among the cleaned channels."""
    assessment = assessment_of(separation)
    source, cleaned = assessment.before, assessment.plan.picks
    if picks is not None:
        picked = resolve_picks(source.inst.info, picks, assessment.plan.job)
        rows = [cleaned.index(pick) for pick in picked if pick in cleaned]
        if not rows:
            raise ValueError(
                f"picks={picks!r} holds none of the cleaned channels: "
                f"{list_names(assessment.names)}."
            )
    elif len(cleaned) > N_SHOWN:
        rows = worst_first(separation)[:N_SHOWN]
    else:
        rows = list(range(len(cleaned)))
    return [
        Shown(row, cleaned[row], assessment.names[row], unit_of(source.types[cleaned[row]]))
        for row in rows
    ]


def stages(assessment: Assessment, pick: int) -> Iterator[Channel]:
    """Yield a whole channel before and after, and what was removed from it."""
    before, after = (assessment.channel(s, pick) for s in (assessment.before, assessment.after))
    yield before
    yield after
    yield removed_part(before, after)


def window(source: Source, start: float, duration: float | None) -> tuple[int, int]:
    """Give ``[start, stop)`` in samples, cut off at the end of the data."""
    length_s = source.n_times / source.sfreq
    if not 0 <= start < length_s:
        raise ValueError(f"start must be from 0 to under {length_s:g} s, got {start!r}.")
    if duration is not None and not duration > 0:
        raise ValueError(f"duration must be None or seconds above zero, got {duration!r}.")
    first = int(start * source.sfreq)
    stop_s = length_s if duration is None else min(start + duration, length_s)
    return first, max(first + 1, round(stop_s * source.sfreq))
