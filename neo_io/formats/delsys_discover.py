"""Delsys Trigno Discover CSV: rows of sensors, names and rates, then columns at their own rates."""

import re

import numpy as np

from neo_io.contents import Take
from neo_io.errors import ReadError, listing
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.formats.delsys_columns import exact_rate, signal_column
from neo_io.hints import Hints
from neo_io.text.cells import (
    NUMBER,
    clean_text,
    header_number,
    parse_datetime,
    split_rate,
    split_unit,
)
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dialect import Row
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_RATE = rf"({NUMBER}) ?Hz"
_RATE_ROW = rf"\|*{_RATE}(\||$)"
_MODE_ROW = r"sensor mode:"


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
        header = text.take_header()
        date = find_row(header, r"date/time:\|")
        columns = _discover_columns(header)
        if skipped := [column.name for column in columns if column.role is Role.SKIP]:
            text.warn(f"{listing(skipped)} have neither a rate nor times, and were left out.")
        table = read_columns(text, columns, ragged=True)
        take = build_take(text, columns, table, hints, ragged=True)
        _spread_untimed(text, take)
        take.start = date and parse_datetime(" ".join(date.cells[1:]), text.warn)
        return [take]


def _discover_columns(header: list[Row]) -> list[Column]:
    rates = find_row(header, _RATE_ROW)
    described = [
        row
        for row in header
        if not row.cells[0].endswith(":")
        and not find_row([row], rf"{_MODE_ROW}|\|*{NUMBER} ?(Hz|s)(\||$)")
    ]
    if not described:
        raise ReadError("the header has no row of channel names.")
    names, sensors = described[-1], described[-2] if len(described) > 1 else None
    if sensors and header.index(sensors) + 2 < header.index(names):
        sensors = None  # a title; only the modes lie between sensors and names
    columns: list[Column] = []
    sensor = ""
    for i, cell in enumerate(names.cells):
        sensor = " ".join(clean_text(sensors.cell(i) if sensors else "").split()) or sensor
        name, sfreq = split_rate(cell)
        name, unit = split_unit(name, bracket_is_unit=True)
        if re.search(r"time series$|^time$", name, re.I):
            columns.append(Column(name, Role.TIME, unit or "s"))
            continue
        if rates and (stated := re.fullmatch(_RATE, rates.cell(i), re.I)):
            sfreq = header_number(stated[1])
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
