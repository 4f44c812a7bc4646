"""The clock that a column of times, dates or counts gives its signals."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from neo_io.clock import (
    RATE_TOLERANCE,
    Clock,
    ClockError,
    clock_from_counter,
    clock_from_stamps,
    fill_missing,
    largest_stray_s,
)
from neo_io.errors import ReadError
from neo_io.hints import Hints
from neo_io.text.cells import seconds_per
from neo_io.text.columns import Column, Role
from neo_io.text.dates import (
    SPREADSHEET_EPOCH,
    has_date,
    is_date,
    parse_datetime,
    seconds_of_day,
    unix_scale,
    unix_time,
)
from neo_io.text.source import TextFile
from neo_io.text.table import Table

_DAY_S = 86400
_SPREADSHEET_DAYS = (30_000, 70_000)  # 1982 to 2091
_SLOWEST_BARE_HZ = 10  # a time column without a unit that steps more slowly may well be in ms
_TOLERATED_STRAY_S = 0.05


def stamp_start(text: TextFile, columns: Sequence[Column], date: str = "") -> datetime | None:
    """Return the moment of the first row of a table whose clock is a column of times of day.

    The date is in that column, or in one of its own, or else it is the header's `date`.
    """
    stamps = [i for i, column in enumerate(columns) if column.role is Role.STAMP]
    if not stamps or not (rows := text.peek()):
        return None
    cell = rows[0].cell(stamps[0])
    if not has_date(cell):
        date = next(filter(is_date, rows[0].cells), date)
        is_elapsed = cell.count(":") < 2 or not seconds_of_day(cell)
        if not is_date(date) or is_elapsed:
            return None
        cell = f"{date} {cell}"
    return parse_datetime(cell, text.warn)


def find_clock(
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
    if column.role is not Role.STAMP:
        fill_missing(values)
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
        known_rows = np.flatnonzero(np.isfinite(times))
        past_midnight = np.diff(times[known_rows]) < -_DAY_S / 2
        times[known_rows[1:]] += _DAY_S * np.cumsum(past_midnight)
        fill_missing(times)
    elif not column.unit and _counts_days(times):
        start = SPREADSHEET_EPOCH + timedelta(days=times[0])
        times -= times[0]
        times *= _DAY_S
    elif (scale := unix_scale(times[0])) and seconds_per(column.unit) in (None, scale):
        start = unix_time(times[0])
        times -= times[0]
        times *= scale
    elif scale := seconds_per(column.unit):
        if scale != 1:
            times *= scale
    elif counted := clock_from_stamps(times):
        scale = _bare_scale(text, column, counted.sfreq, known)
        if known and scale is None:  # in a unit of its own, which still shows the gaps
            return replace(counted, sfreq=known, t_start=times[0] * counted.sfreq / known), None
        times *= scale or 1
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


def _counts_days(times: np.ndarray) -> bool:
    """Whether these are a spreadsheet's dates, which as seconds would mean over a megahertz."""
    low, high = _SPREADSHEET_DAYS
    return bool(low < times[0] < high and 0 < times[-1] - times[0] < len(times) * 1e-6)


def _bare_scale(
    text: TextFile, column: Column, per_unit: float, sfreq: float | None
) -> float | None:
    """Return the seconds per unit of a time column that has `per_unit` samples to its unit."""
    if sfreq:
        scales = (s for s in (1, 1e-3, 1e-6) if abs(per_unit / s / sfreq - 1) < RATE_TOLERANCE)
        return next(scales, 1 if per_unit >= _SLOWEST_BARE_HZ else None)
    if per_unit < _SLOWEST_BARE_HZ:
        raise ReadError(
            f"column {column.name!r} has no unit and advances by {1 / per_unit:g}, which "
            "could be seconds, milliseconds or samples. Give the sampling rate in hertz with "
            "sfreq= (--sfreq on the command line)."
        )
    text.warn(
        f"column {column.name!r} has no unit and was taken as seconds, which gives {per_unit:g} Hz."
    )
    return 1
