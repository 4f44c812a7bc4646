"""LabVIEW Measurement files (LVM), after National Instruments' specification.

A file header is followed by segments, each of which may have a header of its own with one value
per channel. LabVIEW starts one with every write, so those that follow on in time are joined.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from neo_io.clock import RATE_TOLERANCE
from neo_io.contents import Take
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import clean_text, split_unit
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import to_number
from neo_io.text.source import Boundary, TextFile
from neo_io.text.table import Table
from neo_io.text.takes import build_take

_END_OF_HEADER = r"\*\*\*End_of_Header"
_NEXT_HEADER = Boundary(
    r"Notes|Channels|LabVIEW|(?:Test|UUT)_|\*\*\*(?:Start_Special|End_of_Header)", b"hHoO_"
)
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|5C)", re.I)
_SECONDS_FROM_1904_TO_1970 = 2_082_844_800
_STAMP_JITTER_S = 0.002
_DECIMALS_OF_DELTA_X = 6

Header = dict[str, list[str]]
"""The cells of each row by its tag. Cell i is about column i of the samples."""


@dataclass
class _Segment:
    columns: list[Column]
    intervals_s: dict[int, float | None]
    """The Delta_X of each channel, by its column."""
    table: Table
    ragged: bool
    x0_s: float
    stamp: datetime | None

    @property
    def duration_s(self) -> float | None:
        i, interval_s = next(iter(self.intervals_s.items()))
        n_samples = len(self.table.numbers[i]) if self.ragged else self.table.n_rows
        return interval_s and n_samples * interval_s


class LabViewIO(TextIO):
    """Reads an LVM file, with one Segment per stretch of unbroken recording."""

    format = "lvm"
    extensions = ("lvm", *TextIO.extensions)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line says so, and the header's last is as telling."""
        return probe.has_row(rf"LabVIEW\WMeasurement$|{_END_OF_HEADER}")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read segment after segment."""
        stretches: list[list[_Segment]] = []
        header: Header = {}
        while text.peek():
            try:
                header = _read_header(text, header)
            except ReadError:
                if not stretches or text.peek():
                    raise
                text.warn("the file is cut off in the header of its last segment.")
                break
            segment = _read_segment(text, header) if text.peek() else None
            if segment and segment.table.n_rows:
                if not stretches or not _follows(stretches[-1][-1], segment):
                    stretches.append([])
                stretches[-1].append(segment)
        takes = [_to_take(text, stretch, hints) for stretch in stretches]
        for i in range(1, len(takes)):
            if stretches[i][0].x0_s > stretches[i - 1][0].x0_s:  # on the same clock still
                takes[i].start = takes[i - 1].start
        return takes


def _read_header(text: TextFile, earlier: Header) -> Header:
    """Read up to the samples. What a header leaves out stays as the one before it said."""
    header = {tag: cells for tag, cells in earlier.items() if tag != "x_value"}
    while True:
        rows = text.take_through(_END_OF_HEADER)
        is_special = False
        for row in rows:
            tag = row.cells[0].lower()
            is_special = "start_special" in tag or (is_special and "end_special" not in tag)
            if not is_special:
                header[tag] = row.cells
        while find_row(text.peek(), r"\*\*\*Start_Special"):
            text.take_through(r"\*\*\*End_Special")
        if find_row(text.peek(), r"X_Value(\||$)"):
            return header | {"x_value": text.take().cells}
        if find_row(rows, r"Channels\|") or find_row(text.peek(), r"\|?[-+]?\d"):
            return header


def _read_segment(text: TextFile, header: Header) -> _Segment:
    layout = "".join(header.get("x_columns", [])[1:2]).lower()
    names = header.get("x_value") or ["X_Value"] + [""] * (len(text.peek()[0].cells) - 1)
    if names[-1].lower() == "comment":
        names = names[:-1]
    is_x = [
        name.lower() == "x_value" or (layout == "multi" and i % 2 == 0)
        for i, name in enumerate(names)
    ]
    signals = [i for i, x in enumerate(is_x) if not x]
    if not signals:
        raise ReadError(f"the header above line {text.line} names no channel.")

    def values(tag: str) -> dict[int, str]:
        cells = header.get(tag, [])
        filled = [cell for cell in cells[1:] if cell]
        if len(filled) == len(signals):
            return dict(zip(signals, filled, strict=True))
        return {i: cells[i] if i < len(cells) else "" for i in signals}

    if other := {
        kind for kind in values("x_dimension").values() if kind.lower() not in ("", "time")
    }:
        raise ReadError(f"the samples run over {other.pop()}, not over time.")
    units, counts = values("y_unit_label"), _numbers(values("samples"), "Samples")
    untimed = layout == "no" or not text.peek()[0].cells[0]
    columns = [Column("X_Value", Role.SKIP if untimed else Role.TIME, "s") for _ in names]
    for i in signals:
        name, unit = split_unit(_unescaped(names[i]))
        columns[i] = Column(name, unit=_unescaped(units[i]) or unit)
    columns.append(Column("Comment", Role.EVENTS))
    # Values that were written one at a time, or without their timing, get a Delta_X of 1.
    intervals_s = {
        i: None if interval == 1 or (counts[i] == 1 and not untimed) else interval
        for i, interval in _numbers(values("delta_x"), "Delta_X").items()
    }
    ragged = len(set(counts.values())) > 1
    table = read_columns(text, columns, ragged=ragged, until=_NEXT_HEADER)
    if ragged:
        _drop_padding(table, counts, own_times=layout == "multi")
    x0_s = _numbers(values("x0"), "X0")[signals[0]] or 0.0
    x0_s = float(next(iter(table.numbers.get(0, ())), x0_s))
    date, time = ("".join(header.get(tag, [])[1:2]) for tag in ("date", "time"))
    stamp = parse_datetime(date and f"{date} {time}", text.warn)
    return _Segment(columns, intervals_s, table, ragged, x0_s, stamp)


def _numbers(cells: dict[int, str], tag: str) -> dict[int, float | None]:
    numbers = {i: to_number(cell) for i, cell in cells.items()}
    if bad := [cell for i, cell in cells.items() if cell and numbers[i] is None]:
        raise ReadError(f"the header's {tag}, {bad[0]!r}, is not a number.")
    return numbers


def _unescaped(text: str) -> str:
    return clean_text(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), text))


def _drop_padding(table: Table, counts: dict[int, float | None], *, own_times: bool) -> None:
    """Each write takes the rows of its longest channel, and leaves the others' cells empty."""
    n_rows = max(count or 0 for count in counts.values())
    for i, count in counts.items():
        for column in (i - 1, i) if own_times else (i,):
            if count and (values := table.numbers.get(column)) is not None:
                is_padding = (np.arange(len(values)) % n_rows >= count) & np.isnan(values)
                table.numbers[column] = values[~is_padding]


def _follows(before: _Segment, after: _Segment) -> bool:
    """Whether `after` starts where `before` ends: by X, or by the stamps if X starts again."""
    if (before.columns, before.intervals_s) != (after.columns, after.intervals_s):
        return False
    if not (duration_s := before.duration_s):
        return after.x0_s > before.x0_s or 0 not in after.table.numbers
    interval_s = next(iter(before.intervals_s.values())) or 0
    tolerance_s = interval_s / 2 + duration_s * _rounding(interval_s)
    if after.x0_s > before.x0_s:
        return abs(after.x0_s - before.x0_s - duration_s) <= tolerance_s
    if before.stamp is None or after.stamp is None:
        return False
    elapsed_s = (after.stamp - before.stamp).total_seconds()
    return abs(elapsed_s - duration_s) <= tolerance_s + _STAMP_JITTER_S


def _rounding(interval_s: float) -> float:
    """Return the share by which Delta_X may be off. Small ones are written with an exponent."""
    is_rounded = round(interval_s, _DECIMALS_OF_DELTA_X) == interval_s
    return 0.5 * 10**-_DECIMALS_OF_DELTA_X / interval_s if is_rounded else 1e-6


def _rate(interval_s: float, hints: Hints) -> float:
    """Undo the rounding of Delta_X, which writes 2048 Hz as 0.000488.

    Clocks are divided by twos, threes and fives, so a rate of only those factors is the likeliest.
    """
    sfreq, share = 1 / interval_s, min(_rounding(interval_s), RATE_TOLERANCE)
    if hints.sfreq and math.isclose(hints.sfreq, sfreq, rel_tol=share):
        return hints.sfreq
    usual = (2**a * 3**b * 5**c for a in range(20) for b in range(3) for c in range(8))
    nearest = min(usual, key=lambda rate: abs(rate - sfreq))
    return float(nearest) if math.isclose(nearest, sfreq, rel_tol=share) else sfreq


def _joined(stretch: Sequence[_Segment]) -> Table:
    """Lay the tables end to end. Where X starts again with each, it is left out."""
    first = stretch[0]
    if len(stretch) == 1:
        return first.table
    joined = Table(first.table.first_line, texts={i: [] for i in first.table.texts})
    for segment in stretch:
        for i, runs in segment.table.texts.items():
            joined.texts[i] += [replace(run, row=run.row + joined.n_rows) for run in runs]
        joined.n_rows += segment.table.n_rows
    for i in list(first.table.numbers):
        parts = [s.table.numbers.pop(i) if s.ragged else s.table.pop_full(i) for s in stretch]
        values = np.concatenate(parts)
        if i in first.intervals_s or all(a.x0_s < b.x0_s for a, b in pairwise(stretch)):
            joined.numbers[i] = values[:0] if np.isnan(values).all() else values
    return joined


def _to_take(text: TextFile, stretch: Sequence[_Segment], hints: Hints) -> Take:
    """Put the channels that share a column of X and a Delta_X on one clock."""
    first, table = stretch[0], _joined(stretch)
    groups: dict[tuple[int | None, float | None], list[int]] = {}
    for i, interval_s in first.intervals_s.items():
        left = i - 1 if first.columns[i - 1].role is Role.TIME else 0
        is_its_own = left in table.numbers and interval_s == first.intervals_s[left + 1]
        if len(table.numbers[i]):
            is_timed = is_its_own and _tells_time(table.numbers[left], interval_s)
            groups.setdefault((left if is_timed else None, interval_s), []).append(i)
    take, is_absolute = Take([]), first.x0_s > _SECONDS_FROM_1904_TO_1970
    for (x, interval_s), members in groups.items():
        columns = [
            replace(column) if i == x or i in members else replace(column, role=Role.SKIP)
            for i, column in enumerate(first.columns)
        ]
        if x is not None and is_absolute:
            table.numbers[x] = table.numbers[x] - _SECONDS_FROM_1904_TO_1970
        for i in members:
            columns[i].sfreq = _stated_rate(
                np.empty(0) if x is None else table.numbers[x], interval_s, hints
            )
        part = build_take(text, columns, table, hints, ragged=True)
        part.shift(first.x0_s if x is None and not is_absolute else 0)
        take.channels += part.channels
        take.marks += [replace(mark, label=_unescaped(mark.label)) for mark in part.marks]
        take.start, table.texts = take.start or part.start, {}
    take.start = take.start or first.stamp
    return take


def _tells_time(x: np.ndarray, interval_s: float | None) -> bool:
    """Without a Delta_X, X may just count the samples."""
    return len(x) > 1 and (interval_s is not None or not np.all(np.diff(x[:100]) == 1))


def _stated_rate(x: np.ndarray, interval_s: float | None, hints: Hints) -> float | None:
    """Return the rate by Delta_X, unless the column of X tells it more exactly."""
    if not interval_s or interval_s < 0:
        return interval_s
    sfreq = _rate(interval_s, hints)
    if len(x) > 1 and x[-1] > x[0]:
        stray_s = abs(x[-1] - x[0] - (len(x) - 1) / sfreq)
        is_rounding = stray_s <= 2 * _rounding(interval_s) * (x[-1] - x[0])
        if is_rounding and stray_s > 2 * 10**-_DECIMALS_OF_DELTA_X:
            return None
    return sfreq
