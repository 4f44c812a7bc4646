"""The tables and pictures of one step, for a page of its own or for an mne.Report."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ...api.separation import Separation
from ...assessment.motion import channels_with_motion
from ...assessment.verdict import ARTEFACTS, CHECK_DB
from ...bridge.picks import list_names
from ...bridge.request import CANCEL_MAINS, REMOVE_ECG, REMOVE_MOTION
from ..beats import plot_beat_average, plot_beat_shapes
from ..layout import unit_of
from ..quality import plot_quality
from ..selection import N_SHOWN, assessment_of, shown_channels, worst_first
from ..spectra import plot_spectra
from ..time_courses import has_trace, plot_cutoff, plot_envelopes, plot_mains
from ..traces import plot_separation
from .markup import Markup, badge, join, number, table, tag

#: How to read the table.
LEGEND = (
    "Before and After estimate the power of the artefact over that of the signal: 0 dB is as "
    "strong, -20 dB a tenth of its size, and -40 dB none that could be seen."
)
_SHOWN_S = 10.0
_HUM_S = 1.5  # short enough to tell the cycles of the mains apart
_DPI = 100
_N_COLOURS = 64  # a palette makes the picture a quarter of the size
_OPEN_ROWS = 12  # of a table; the others are folded away
_MOST_SPANS = 200


class Picture(NamedTuple):
    """A plot that is yet to be drawn: ``plot(axes=figure, show=False)``."""

    title: str
    caption: str
    plot: Callable[..., Figure]

    def markup(self) -> Markup:
        """Draw the plot without any window system, as an image inside the HTML."""
        canvas = FigureCanvasAgg(Figure(dpi=_DPI, facecolor="white"))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the table has the full name
            self.plot(axes=canvas.figure, show=False)
            canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        buffer = io.BytesIO()
        image.quantize(_N_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            buffer, "png"
        )
        source = "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
        caption = tag("figcaption", tag("b", f"{self.title}. "), self.caption)
        return tag(
            "figure", caption, tag("img", src=source, alt=self.title, style="max-width:100%")
        )


def as_steps(separations: Any) -> list[Separation]:
    """Take one separation or several, and refuse anything else."""
    steps = list(separations) if isinstance(separations, list | tuple) else [separations]
    if not steps:
        raise ValueError("There are no separations to report. Pass at least one.")
    for step in steps:
        assessment_of(step)
    return steps


def step_title(separation: Separation) -> str:
    """Name a step by what it removes."""
    plan = assessment_of(separation).plan
    return f"Removing {ARTEFACTS[plan.job]} (method {plan.method_name})"


def suggestions(steps: list[Separation]) -> list[str]:
    """Name the step that was not asked for, if the result shows that it is needed."""
    assessments = [assessment_of(step) for step in steps]
    if any(assessment.plan.job == REMOVE_MOTION for assessment in assessments):
        return []
    names = channels_with_motion(assessments[-1].after, CHECK_DB)
    return [
        f"Electrode motion or baseline wander shows in {list_names(names)}, and no step removed "
        f"it. To do so, add {REMOVE_MOTION} as the last step: --steps mains ecg emg motion."
    ] * bool(names)


def pictures(separation: Separation) -> Iterator[Picture]:
    """Yield the pictures that say something about this step."""
    assessment = assessment_of(separation)
    job, n_channels = assessment.plan.job, len(assessment.names)

    def picture(title: str, caption: str, plot: Callable[..., Figure], **options: Any) -> Picture:
        return Picture(title, caption, partial(plot, separation, **options))

    if n_channels > N_SHOWN:
        caption = f"The pictures below show the {N_SHOWN} worst of these {n_channels} channels."
        yield picture("All channels", caption, plot_quality)
    caption = "The removed part should hold nothing that you want to keep."
    start_s, duration_s = typical_start(separation), _HUM_S if job == CANCEL_MAINS else _SHOWN_S
    yield picture("Signals", caption, plot_separation, start=start_s, duration=duration_s)
    if spans := _doubtful_spans(separation):
        name, reason, onset_s, _ = spans[0]
        options = {"picks": [name], "start": max(0.0, onset_s - 2)}
        yield picture("The longest doubtful span", f"{name}: {reason}.", plot_separation, **options)
    if job == CANCEL_MAINS:
        yield picture("Spectra", "The lines should go, and leave no dip.", plot_spectra)
        if has_trace(assessment, "mains_amplitude"):
            yield picture("Mains over time", "The fundamental that was cancelled.", plot_mains)
        return
    if not any(quality.is_changed for quality in assessment.channels):
        yield picture("Spectra", "Nothing was removed.", plot_spectra)
        return
    if assessment.beats.size:
        caption = "The mean should stay as it was, and the band should narrow."
        if job == REMOVE_ECG:
            caption = "A bulge at the beat is ECG that was left; a waist is EMG that was lost."
        yield picture("Average around the beats", caption, plot_beat_average)
    classes = assessment.beat_classes
    if classes is not None and (classes > 0).any():
        yield picture("Beat shapes", "The heart's part, per class of beat.", plot_beat_shapes)
    if job == REMOVE_ECG:
        yield picture("Envelopes", "The contractions should stay, without ripple.", plot_envelopes)
    if has_trace(assessment, "cutoff_hz"):
        caption = "It should rise at every QRS complex."
        yield picture("Cutoff", caption, plot_cutoff, start=start_s)
    yield picture("Spectra", "Over the whole recording, BAD spans left out.", plot_spectra)


def typical_start(separation: Separation) -> float:
    """Give the start of the middle stretch of valid data, in seconds: the ends are often rest."""
    assessment = assessment_of(separation)
    pieces = assessment.channel(assessment.before, shown_channels(separation, None)[0].pick).pieces
    if not len(pieces):
        return 0.0
    counts = np.cumsum(np.diff(pieces))
    wanted = max(0.0, (counts[-1] - _SHOWN_S * assessment.sfreq) / 2)
    index = np.searchsorted(counts, wanted, "right")
    start_s = (pieces[index, 1] - (counts[index] - wanted)) / assessment.sfreq
    return float(np.floor(start_s))


def tables(separation: Separation) -> Markup:
    """Give the summary, the worst channel first, and the doubtful spans."""
    assessment = assessment_of(separation)
    summary = assessment.rows()
    is_mains = assessment.plan.job == CANCEL_MAINS
    header = ["Channel", "Grade", "Verdict", "Before (dB)", "After (dB)", "Mains RMS"]
    header += [] if is_mains else ["Beats", "Rate (bpm)"]
    rows = []
    for index in worst_first(separation):
        row = summary[index]
        action = tag("div", f"Action: {row['action']}", class_="note")
        cells = [assessment.names[index], badge(row["grade"]), join([row["verdict"], action])]
        cells += [number(row[f"contamination_{when}_db"]) for when in ("before", "after")]
        cells += [_mains(row, assessment.before.types[assessment.plan.picks[index]], is_mains)]
        cells += [] if is_mains else [number(row["n_beats"]), number(row["heart_rate_bpm"])]
        rows.append(cells)
    parts = [table(header, rows[:_OPEN_ROWS])]
    if more := rows[_OPEN_ROWS:]:
        parts.append(tag("details", tag("summary", f"{len(more)} more"), table(header, more)))
    if spans := _doubtful_spans(separation):
        listed = [(*span[:2], f"{span[2]:.2f}", f"{span[3]:.2f}") for span in spans[:_MOST_SPANS]]
        title = f"Doubtful spans: {len(spans)}"
        title += f", of which the {_MOST_SPANS} longest" if len(spans) > _MOST_SPANS else ""
        found = table(["Channel", "Reason", "Start (s)", "Length (s)"], listed)
        parts.append(tag("details", tag("summary", title), found))
    return join(parts)


def _mains(row: Any, ch_type: str, with_after: bool) -> str:
    unit = unit_of(ch_type, is_faint=True)
    before, after = (unit.factor * row[f"mains_{when}_rms"] for when in ("before", "after"))
    if not before > 0:
        return "none" if before == 0 else "–"
    levels = [before, after] if with_after else [before]
    texts = (f"{level:.0f}" if level >= 10 else f"{level:.2g}" for level in levels)
    return f"{' → '.join(texts)} {unit.name}".replace(" ", "\N{NO-BREAK SPACE}")


def _doubtful_spans(separation: Separation) -> list[tuple[str, str, float, float]]:
    """Give channel, reason, start and length in seconds, the longest first."""
    assessment = assessment_of(separation)
    sfreq = assessment.sfreq
    spans = [
        (name, one.words, one.start / sfreq, (one.stop - one.start) / sfreq)
        for name, one in assessment.stretches()
    ]
    return sorted(spans, key=lambda span: -span[3])
