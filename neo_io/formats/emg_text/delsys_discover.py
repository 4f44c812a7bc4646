"""Delsys Trigno Discover CSV: rows of sensors, names and rates, then columns at their own rates."""

import re

import numpy as np

from neo_io.contents import Mark, Take
from neo_io.errors import ReadError, listing
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.formats.emg_text.delsys_columns import exact_rate, signal_column
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, clean_text, hertz, split_rate, split_unit
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_RATE_ROW = rf"\|*{NUMBER} ?Hz(\||$)"
_RATE_OR_PERIOD_ROW = rf"\|*{NUMBER} ?(Hz|s)(\||$)"
_MODE_ROW = r"sensor mode:"
_EVENT_COLUMNS = ["type", "name", "label", "time (s)"]
_HEADER_ROWS = 20


class DelsysDiscoverIO(TextIO):
    """Reads a CSV export of Trigno Discover, from version 1.4 on."""

    format = "delsys_discover"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line names the application, and a later one the sensors' modes."""
        return probe.has_row(rf"application:?\W*trigno discover|{_MODE_ROW}")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the header, whose rows vary with version and settings, and the table."""
        header = _take_header(text)
        date = find_row(header, r"date/time:\|")
        events_at = _events_column(header)
        columns = _columns(header, events_at)
        if skipped := [column.name for column in columns if column.role is Role.SKIP]:
            text.warn(f"{listing(skipped)} have neither a rate nor times, and were left out.")
        event_rows = _event_rows(text, events_at) if events_at else []
        width = max((row.width for row in event_rows), default=0)
        columns += [Column("", Role.SKIP) for _ in range(len(columns), width)]
        table = read_columns(text, columns, ragged=True)
        take = build_take(text, columns, table, hints, ragged=True)
        take.marks += _events(event_rows, events_at or 0)
        _spread_untimed(text, take)
        take.start = date and parse_datetime(" ".join(date.cells[1:]), text.warn)
        return [take]


def _take_header(text: TextFile) -> list[Row]:
    """Read up to the samples, by the telling rows: a sensor may be named by a number."""
    rows = text.peek(_HEADER_ROWS)
    if timing := [i for i, row in enumerate(rows) if find_row([row], _RATE_OR_PERIOD_ROW)]:
        below = rows[timing[-1] + 1 :][:1]
        return [text.take() for _ in range(timing[-1] + 1 + bool(_events_column(below)))]
    modes = find_row(rows, _MODE_ROW)
    return [text.take() for _ in range(rows.index(modes) if modes else 0)] + text.take_header()


def _events_column(header: list[Row]) -> int | None:
    """Return where the table of events starts, which version 2 puts beside the samples."""
    for row in header:
        cells = [cell.lower() for cell in row.cells]
        for i in range(len(cells)):
            if cells[i : i + len(_EVENT_COLUMNS)] == _EVENT_COLUMNS:
                return i
    return None


def _event_rows(text: TextFile, events_at: int) -> list[Row]:
    n_rows = _HEADER_ROWS
    while len(rows := text.peek(n_rows)) == n_rows and len(rows[-1].cells) > events_at:
        n_rows *= 4
    return [row for row in rows if len(row.cells) > events_at]


def _events(rows: list[Row], events_at: int) -> list[Mark]:
    marks = []
    for row in rows:
        kind, name, label, time = (row.cell(events_at + i) for i in range(len(_EVENT_COLUMNS)))
        if (time_s := to_number(time)) is not None:
            words = dict.fromkeys(filter(None, (name, label)))  # often the same
            marks.append(Mark(time_s, clean_text(" ".join(words) or kind)))
        elif time:
            raise ReadError(f"line {row.line}: the event's time, {time!r}, is not a number.")
    return marks


def _columns(header: list[Row], events_at: int | None) -> list[Column]:
    rates = find_row(header, _RATE_ROW)
    described = [
        row
        for row in header
        if not row.cells[0].endswith(":")
        and not find_row([row], f"{_MODE_ROW}|{_RATE_OR_PERIOD_ROW}")
    ]
    if not described:
        raise ReadError("the header has no row of channel names.")
    names, sensors = described[-1], described[-2] if len(described) > 1 else None
    if sensors and header.index(sensors) + 2 < header.index(names):
        sensors = None  # a title; only the modes lie between sensors and names
    columns: list[Column] = []
    sensor = ""
    for i, cell in enumerate(names.cells[:events_at]):
        sensor = " ".join(clean_text(sensors.cell(i) if sensors else "").split()) or sensor
        name, sfreq = split_rate(cell)
        name, unit = split_unit(name, bracket_is_unit=True)
        if re.search(r"time series$|^time$", name, re.I):
            columns.append(Column(name, Role.TIME, unit or "s"))
            continue
        if rates and (stated := hertz(rates.cell(i))) is not None:
            sfreq = stated
        column = signal_column(f"{sensor}: {name}" if sensor else name, unit, "mV")
        column.irregular = sfreq is not None and sfreq <= 0
        column.sfreq = None if sfreq is None or column.irregular else exact_rate(sfreq)
        timed = bool(columns) and columns[-1].role is Role.TIME
        if rates and sfreq is None and not timed:
            column.role = Role.SKIP
        columns.append(column)
    return columns


def _spread_untimed(text: TextFile, take: Take) -> None:
    """Place irregular signals that were exported without their times."""
    untimed = [c for c in take.channels if c.sfreq is None and c.times is None]
    duration_s = max((len(c.samples) / c.sfreq for c in take.channels if c.sfreq), default=1.0)
    for channel in untimed:
        channel.times = np.linspace(0, duration_s, len(channel.samples), endpoint=False)
    if untimed:
        text.warn(
            f"{listing([c.name for c in untimed])} are irregular and have no times, so their "
            "values were spread evenly over the recording. Export with time series to place them."
        )
