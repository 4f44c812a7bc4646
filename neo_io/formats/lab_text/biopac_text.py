"""BIOPAC AcqKnowledge text: the interval, two lines per channel for name and unit, then a table."""

import re

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, header_number, seconds_per, whole_line
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_INTERVAL = re.compile(rf"({NUMBER}) (m?sec)/sample", re.I)
_N_CHANNELS = r"\d+ channels?$"
_FIRST_ROWS = 20


class BiopacTextIO(TextIO):
    """Reads a text export of AcqKnowledge or Biopac Student Lab that has its header."""

    format = "biopac_text"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Lines read "0.5 msec/sample" and "2 channels"."""
        return probe.has_row(r".*\d m?sec/sample") and probe.has_row(_N_CHANNELS)

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Use the stated interval: the times are rounded, and have no gaps."""
        first_rows = text.peek(_FIRST_ROWS)
        sfreq = _rate(first_rows)
        columns = _take_channels(text, first_rows, sfreq)
        time_unit, counts = _take_table_head(text, len(columns))
        ahead = text.peek()
        timed = bool(ahead) and len(ahead[0].cells) > len(columns)
        columns = [Column("time", Role.TIME), *columns] if timed else columns
        table = read_columns(text, columns, ragged=True)
        if timed:
            columns[0].role = Role.SKIP
        for i, count in enumerate(counts, timed):
            if sfreq and 0 < count == len(table.numbers[i]):  # a slow channel ends early
                columns[i].sfreq = sfreq / round(max(counts) / count)
        whole_length(text.path, max(counts, default=0), table.n_rows, "number of samples")
        take = build_take(text, columns, table, hints, ragged=True)
        if timed:
            take.shift((to_number(ahead[0].cells[0]) or 0) * (seconds_per(time_unit) or 0))
        if date := find_row(first_rows, "recording on:"):
            take.start = parse_datetime(whole_line(date).partition(":")[2], text.warn)
        return [take]


def _rate(rows: list[Row]) -> float | None:
    match = next(filter(None, (_INTERVAL.search(row.text) for row in rows)), None)
    interval_s = match and header_number(match[1]) * (seconds_per(match[2]) or 0)
    return 1 / interval_s if interval_s else None


def _take_channels(text: TextFile, first_rows: list[Row], sfreq: float | None) -> list[Column]:
    """Go by line numbers, since the line of a unit may be blank."""
    counted = find_row(first_rows, _N_CHANNELS)
    if counted is None:
        raise ReadError("the line that counts the channels, such as '2 channels', is missing.")
    end = counted.line + 1 + 2 * int(counted.cells[0].split()[0])
    lines = {row.line: whole_line(row) for row in text.peek(end)}
    if max(lines) < end:
        raise ReadError(f"line {counted.line} claims {counted.cells[0]}, but the file ends first.")
    text.skip_to(end)
    return [
        Column(lines.get(line, ""), unit=lines.get(line + 1, ""), sfreq=sfreq)
        for line in range(counted.line + 1, end, 2)
    ]


def _take_table_head(text: TextFile, n_channels: int) -> tuple[str, list[int]]:
    """Read "sec,CH1,CH2" and the counts below it; return the unit of time and those counts."""
    if not find_row(text.peek(), r"(.*\|)?CH\d+$"):
        return "", []
    time_unit = text.take().cells[0]
    cells = [cell for row in text.peek() for cell in row.cells if cell]
    counts = [to_number(cell.split()[0]) or 0 for cell in cells]  # "600" or "600 samples"
    if len(counts) != n_channels or not all(count >= 1 and count % 1 == 0 for count in counts):
        return time_unit, []
    text.take()
    return time_unit, [int(count) for count in counts]
