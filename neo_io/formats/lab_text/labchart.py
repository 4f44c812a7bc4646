"""ADInstruments LabChart text: blocks of samples, each under its own header of "Key=" lines."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from neo_io.contents import Take
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, clean_text, header_number, seconds_per
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import TIME_OF_DAY, parse_datetime
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import Boundary, TextFile
from neo_io.text.takes import build_take, lower_sparse_rates

_KEY = "(?:Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName)="
_MOST_LEADING = 2  # columns of time and date
_NEXT_HEADER = Boundary(_KEY, telltales=b"=")
_COMMENT_START = re.compile(r"(?:^|\s)#(?:\*|\d+)(?:\s|$)")  # "#*": all channels; "#2": one

Header = dict[str, list[str]]


class LabChartIO(TextIO):
    """Reads a LabChart text export, with one Segment per block."""

    format = "labchart"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The header has lines such as "Interval=" and "ChannelTitle="."""
        return probe.has_row(r"(Interval|ExcelDateTime|ChannelTitle)=(\||\s*\d|$)") or (
            probe.has_row(rf"{_KEY}\|") and "\t" in probe.rows[-1].text
        )

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read block after block. A channel that is off in some of them is NaN there."""
        takes: list[Take] = []
        while text.peek():
            header = _read_header(text)
            if not text.peek():
                if takes:
                    text.warn("the file is cut off in the header of its last block.")
                break
            take = _read_block(text, header, hints)
            counts_on = re.search("file", "".join(header.get("timeformat", [])), re.I)
            if takes and counts_on and take.start and take.channels:  # the date is the block's
                take.start -= timedelta(seconds=take.channels[0].t_start)
            takes.append(take)
        recorded = {
            i
            for take in takes
            for i, channel in enumerate(take.channels)
            if not np.isnan(np.asarray(channel.samples)).all()
        }
        for take in takes:
            take.channels = [channel for i, channel in enumerate(take.channels) if i in recorded]
        return takes


def _read_header(text: TextFile) -> Header:
    header: Header = {}
    while (ahead := text.peek()) and (
        "=" in ahead[0].cells[0] or not _is_samples(ahead[0], header)
    ):
        cells = text.take().cells
        key, equals, rest = cells[0].partition("=")
        if equals:
            header[key.strip().lower()] = [*([rest.strip()] if rest.strip() else []), *cells[1:]]
    return header


def _is_samples(row: Row, header: Header) -> bool:
    """Above the header a row may be a title; below it, a single word is a cut-off key."""
    is_number = [to_number(cell) is not None for cell in row.cells[:2]]
    return (len(is_number) > 1 or is_number[0]) if header else is_number == [True, True]


def _read_block(text: TextFile, header: Header, hints: Hints) -> Take:
    interval_s = _interval_s(header, text.line)
    first_rows = text.peek(2)
    cells = [cell for cell in first_rows[0].cells if not cell.startswith("#")]
    titles, ranges, units = (header.get(key, []) for key in ("channeltitle", "range", "unitname"))
    n_channels = max(len(titles), len(ranges), len(units))
    n_leading = len(cells) - n_channels if n_channels else _count_leading(first_rows, interval_s)
    if not 0 <= n_leading <= _MOST_LEADING:
        raise ReadError(
            f"line {first_rows[0].line} has {len(cells)} values for the {n_channels} channels of "
            "the header."
        )
    columns = [_leading_column(cell) for cell in cells[:n_leading]]
    for i in range(len(cells) - n_leading):
        title, span, unit = (
            values[i] if i < len(values) else "" for values in (titles, ranges, units)
        )
        is_converted = header.get("topvalue", [])[i : i + 1] not in ([], ["*"])
        if unit == "*" or not ("unitname" in header or is_converted):  # in the unit of the range
            unit = re.sub(rf"^\W*{NUMBER}\s*", "", span)
        sfreq = interval_s and 1 / interval_s
        columns.append(Column(clean_text(title) or f"Channel {i + 1}", unit=unit, sfreq=sfreq))
    columns.append(Column("comments", Role.EVENTS))
    table = read_columns(text, columns, until=_NEXT_HEADER)
    take = build_take(text, columns, table, hints, keep_empty=True)
    take.marks = [
        replace(mark, label=label.strip())
        for mark in take.marks
        for label in _COMMENT_START.split(mark.label)[mark.label.startswith("#") :] or [mark.label]
    ]
    lower_sparse_rates(take)
    take.start = _start(text, header)
    if take.channels and re.search("day", "".join(header.get("timeformat", [])), re.I):
        take.shift(-take.channels[0].t_start)
    return take


def _interval_s(header: Header, line: int) -> float | None:
    if not (stated := " ".join(header.get("interval", []))):
        return None
    match = re.fullmatch(rf"({NUMBER})\s*(\S*)", stated)
    scale = match and seconds_per(match[2] or "s")
    if not match or not scale or header_number(match[1]) <= 0:
        raise ReadError(f"the Interval above line {line}, {stated!r}, is not a span of time.")
    return header_number(match[1]) * scale


def _count_leading(rows: list[Row], interval_s: float | None) -> int:
    """Without titles, the first column is the time if it advances by the interval."""
    times = [time for row in rows if (time := to_number(row.cells[0])) is not None]
    if len(times) < 2 or not interval_s:
        return 1
    return int(abs(times[1] - times[0] - interval_s) < interval_s / 10)


def _leading_column(cell: str) -> Column:
    if TIME_OF_DAY.search(cell):
        return Column("time", Role.STAMP)
    if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", cell):
        return Column("date", Role.SKIP)
    return Column("time", Role.TIME, "s")


def _start(text: TextFile, header: Header) -> datetime | None:
    """The first value is a spreadsheet's day number, which no locale can garble."""
    return parse_datetime("".join(header.get("exceldatetime", [])[:1]), text.warn)
