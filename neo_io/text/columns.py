"""From the described columns of a table to channels, each on its clock, and events."""

import math
import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto

import numpy as np

from neo_io.clock import (
    RATE_TOLERANCE,
    Clock,
    ClockError,
    clock_from_counter,
    clock_from_stamps,
    largest_stray_s,
)
from neo_io.contents import Channel, Mark, Take
from neo_io.errors import ReadError, listing
from neo_io.hints import Hints
from neo_io.text.cells import clean_text, parse_datetime, seconds_per, unix_scale, unix_time
from neo_io.text.dialect import holds_words
from neo_io.text.source import Boundary, TextFile
from neo_io.text.table import Kind, Run, Table, read_table

_ROWS_TO_JUDGE = 20
_DAY_S = 86400
_SLOWEST_BARE_HZ = 10  # a time column without a unit that steps more slowly may well be in ms
_TOLERATED_STRAY_S = 0.05


class Role(Enum):
    """What a column is for. A time, stamp or counter is the clock of the signals to its right."""

    SIGNAL = auto()
    TIME = auto()
    STAMP = auto()
    COUNTER = auto()
    EVENTS = auto()
    SKIP = auto()


_CLOCKS = (Role.TIME, Role.STAMP, Role.COUNTER)
_KINDS = {Role.STAMP: Kind.STAMP, Role.EVENTS: Kind.TEXT, Role.SKIP: Kind.SKIP}


@dataclass
class Column:
    """A column as its header describes it. See `Channel` for most fields."""

    name: str
    role: Role = Role.SIGNAL
    unit: str = ""
    sfreq: float | None = None
    ch_type: str | None = None
    usual_unit: str = ""
    usual_type: str | None = None
    irregular: bool = False
    modulus: int | None = None
    """Where a counter wraps."""


def read_columns(
    text: TextFile,
    columns: Sequence[Column],
    *,
    ragged: bool = False,
    until: Boundary | None = None,
) -> Table:
    """Read the table that `columns` describe. A signal that turns out to be words is events."""
    rows = text.peek(_ROWS_TO_JUDGE) if until is None else []
    for i, column in enumerate(columns):
        cells = [row.cell(i) for row in rows]
        if column.role is Role.SIGNAL and not column.unit and all(cells) and holds_words(cells):
            column.role = Role.EVENTS
    kinds = [_KINDS.get(column.role, Kind.NUMBER) for column in columns]
    names = [column.name for column in columns]
    # Times in other units are later scaled in place, so they cannot share an array.
    times = [i for i, c in enumerate(columns) if c.role is Role.TIME and c.unit == "s"]
    return read_table(text, names, kinds, ragged=ragged, until=until, alike=times)


def build_take(
    text: TextFile,
    columns: Sequence[Column],
    table: Table,
    hints: Hints,
    *,
    ragged: bool = False,
    keep_empty: bool = False,
) -> Take:
    """Put each signal on its clock, with NaN in the gaps, and turn text cells into events."""
    take = Take([])
    clocks: list[tuple[Clock, list[str]]] = []
    empty = [
        column.name
        for i, column in enumerate(columns)
        if column.role is Role.SIGNAL and not (column.irregular or len(table.numbers[i]))
    ]
    if any(empty) and table.n_rows and not keep_empty:
        text.warn(f"columns without any value were left out: {listing(empty)}.")
    for source, members in _by_clock(columns).items():
        members = [i for i in members if keep_empty or len(table.numbers[i])]
        if not members or not table.n_rows:
            continue
        n_rows = max(len(table.numbers[i]) for i in members) if ragged else table.n_rows
        times = None if source is None else table.pop_full(source)[:n_rows]
        by_rate: dict[float | None, Clock] = {}
        for i in members:
            column = columns[i]
            samples = table.numbers.pop(i) if ragged else table.pop_full(i)
            channel = Channel(column.name, samples, None, column.unit, column.ch_type)
            channel.usual_unit, channel.usual_type = column.usual_unit, column.usual_type
            take.channels.append(channel)
            if column.irregular:
                channel.times = None if times is None else times[: len(samples)]
                continue
            if column.sfreq not in by_rate:
                timing = None if source is None else columns[source]
                clock, start = _find_clock(text, table, timing, times, column.sfreq, hints)
                by_rate[column.sfreq], take.start = clock, take.start or start
                clocks.append((clock, []))
            clock = by_rate[column.sfreq]
            next(names for known, names in clocks if known is clock).append(column.name)
            channel.samples = clock.fill(samples)
            channel.sfreq, channel.t_start = clock.sfreq, clock.t_start
    for clock, names in clocks:
        take.marks += clock.gaps(names if len(clocks) > 1 else ())
    for runs in table.texts.values() if clocks else ():
        changing = [
            run for run in runs if run.n_rows < max(2, table.n_rows)
        ]  # not a subject's code
        take.marks += [_to_mark(run, clocks[0][0]) for run in changing]
    return take


def stamp_start(text: TextFile, columns: Sequence[Column]) -> datetime | None:
    """Return the date in the first row of a table whose clock is a column of dates."""
    stamps = [i for i, column in enumerate(columns) if column.role is Role.STAMP]
    cell = "".join(row.cell(i) for row in text.peek() for i in stamps[:1])
    return parse_datetime(cell, text.warn) if re.match(r"\d+[-/.]\d+[-/.]", cell) else None


def _by_clock(columns: Sequence[Column]) -> dict[int | None, list[int]]:
    """Group the signals by the nearest clock on their left, or their right if that is the way."""
    clocks = [i for i, column in enumerate(columns) if column.role in _CLOCKS]
    signals = [i for i, column in enumerate(columns) if column.role is Role.SIGNAL]
    after = bool(clocks and signals) and signals[0] < clocks[0] and signals[-1] < clocks[-1]
    groups: dict[int | None, list[int]] = {}
    for i in signals:
        source = clocks[max(bisect(clocks, i) - (not after), 0)] if clocks else None
        groups.setdefault(source, []).append(i)
    return groups


def _to_mark(run: Run, clock: Clock) -> Mark:
    """A text in one row is an event; the same text in row after row is a span."""
    onset, last = clock.time_s(run.row), clock.time_s(run.row + run.n_rows - 1)
    return Mark(onset, clean_text(run.text), last - onset + 1 / clock.sfreq if last > onset else 0)


def _find_clock(
    text: TextFile,
    table: Table,
    column: Column | None,
    values: np.ndarray | None,
    stated: float | None,
    hints: Hints,
) -> tuple[Clock, datetime | None]:
    if column is None or values is None:
        return Clock(hints.rate(stated, "the file has no time column and states no rate")), None
    if stated is not None:
        hints.rate(stated)
    try:
        if column.role is Role.COUNTER:
            return clock_from_counter(values, hints.rate(stated), column.modulus), None
        return _clock_from_times(text, column, values, stated, hints)
    except ClockError as error:
        where = f"line {text.line_of(table.first_line, error.row)}, column {column.name!r}: {error}"
        if hints.sfreq is None:
            raise ReadError(
                f"{where}. Correct or split the file there, or pass sfreq= to ignore that column."
            ) from None
        text.warn(f"{where}. That column was ignored, so gaps in the recording go unnoticed.")
        return Clock(hints.rate(stated)), None


def _clock_from_times(
    text: TextFile, column: Column, times: np.ndarray, stated: float | None, hints: Hints
) -> tuple[Clock, datetime | None]:
    """Scale `times` in place to seconds, and find their clock."""
    start, known = None, stated or hints.sfreq
    if column.role is Role.STAMP:
        times -= times[0]
        times[1:] += _DAY_S * np.cumsum(np.diff(times) < -_DAY_S / 2)  # past midnight
    elif (scale := unix_scale(times[0])) and seconds_per(column.unit) in (None, scale):
        start = unix_time(times[0])
        times -= times[0]
        times *= scale
    elif (scale := seconds_per(column.unit) or _bare_scale(text, column, times, known)) != 1:
        times *= scale
    clock = clock_from_stamps(times, stated)
    if clock is None:
        why = f"column {column.name!r} is too short or too coarsely rounded to give the rate"
        return Clock(hints.rate(stated, why), float(times[0])), None
    if stated is None:
        if hints.sfreq and math.isclose(hints.sfreq, clock.sfreq, rel_tol=RATE_TOLERANCE):
            return replace(clock, sfreq=float(hints.sfreq)), start
        stray_s = largest_stray_s(times, clock)
        if stray_s > max(_TOLERATED_STRAY_S, 1 / clock.sfreq):
            text.warn(
                f"the times in column {column.name!r} are uneven. The samples were taken to be "
                f"evenly spaced at {clock.sfreq:g} Hz, which moves some by {stray_s:.3g} s."
            )
    return clock, start


def _bare_scale(text: TextFile, column: Column, times: np.ndarray, sfreq: float | None) -> float:
    """Return the seconds per count of a time column that has no unit."""
    counted = clock_from_stamps(times)
    if counted is None:
        return 1
    if sfreq:
        scales = (s for s in (1, 1e-3, 1e-6) if abs(counted.sfreq / s / sfreq - 1) < RATE_TOLERANCE)
        return next(scales, 1 if counted.sfreq >= _SLOWEST_BARE_HZ else counted.sfreq / sfreq)
    if counted.sfreq < _SLOWEST_BARE_HZ:
        raise ReadError(
            f"column {column.name!r} has no unit and advances by {1 / counted.sfreq:g}, which "
            "could be seconds, milliseconds or samples. Give the sampling rate in hertz with "
            "sfreq= (--sfreq on the command line)."
        )
    text.warn(
        f"column {column.name!r} has no unit and was taken as seconds, which gives "
        f"{counted.sfreq:g} Hz."
    )
    return 1
