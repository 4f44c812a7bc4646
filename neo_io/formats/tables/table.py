"""Any delimited table with a time column or a stated rate, such as those that we write."""

import re

from neo_io.contents import Take
from neo_io.convert.header import KEY, parse_header
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import split_unit
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import Row
from neo_io.text.layout import PEEK_ROWS, Layout, find_layout
from neo_io.text.preamble import stated_rates, stated_start, stated_unit
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take, lower_sparse_rates, read_layout

_LAST_OF_A_THOUSAND = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class TableIO(TextIO):
    """Reads a plain delimited table."""

    format = "table"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """A table that tells its rate; `neo.get_io` leaves any other to Neo's own reader."""
        try:
            layout = find_layout(probe.peek(PEEK_ROWS))
        except ReadError:
            return False
        timed = layout.named and any(
            column.role in (Role.TIME, Role.STAMP) or column.sfreq for column in layout.columns
        )
        return bool(timed or probe.hints.sfreq or stated_rates(layout.preamble, "."))

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the table, with what the lines above it say about rate, unit and start."""
        rows = text.peek(PEEK_ROWS)
        if own := find_row(rows[:20], rf"time \(s\)\|.*\|{KEY}$"):
            return [_read_own(text, own, hints)]
        layout = find_layout(rows)
        _check_unnamed(text, layout, rows)
        _check_thousands(text, rows)
        unit, (date, time) = stated_unit(layout.preamble), stated_start(layout.preamble)
        timed = any(column.role in (Role.TIME, Role.STAMP) for column in layout.columns)
        sfreq = _stated_rate(text, layout, hints, timed=timed)
        for column in layout.columns:
            if column.role is Role.SIGNAL:
                column.sfreq = sfreq if timed else column.sfreq or sfreq
                column.unit = column.unit or unit
        take = read_layout(text, layout, hints, date)
        lower_sparse_rates(take)
        take.start = take.start or parse_datetime(date and f"{date} {time}", text.warn)
        return [take]


def _stated_rate(text: TextFile, layout: Layout, hints: Hints, *, timed: bool) -> float | None:
    """Of several rates in the header, the times or the user must say which is the table's."""
    rates = stated_rates(layout.preamble, text.dialect.decimal, wary=timed or bool(hints.sfreq))
    if len(rates) < 2:
        return next(iter(rates), None)
    if timed or hints.sfreq:
        return None
    text.warn(
        f"the header states {' and '.join(f'{rate:g}' for rate in rates[:4])} Hz, and the first "
        "was taken. Pass sfreq= if that is wrong."
    )
    return rates[0]


def _check_unnamed(text: TextFile, layout: Layout, rows: list[Row]) -> None:
    """A line of too few names above a table is either a title or a sign of a wrong separator."""
    if layout.named or not layout.preamble:
        return
    above, n_columns = layout.preamble[-1], len(layout.columns)
    if re.search(r"^[#%]|[:=]", above.text) or stated_rates([above], text.dialect.decimal):
        return
    problem = f"line {above.line} has {len(above.cells)} names for {n_columns} columns"
    if text.dialect.separator == "," and not any("." in row.text for row in rows[-20:]):
        raise ReadError(
            f"{problem}. If commas are decimal marks, save with decimal points or with "
            "semicolons between cells; otherwise name every column."
        )
    text.warn(f"{problem}, so it was taken as a title and the channels were numbered.")


def _check_thousands(text: TextFile, rows: list[Row]) -> None:
    """Warn where nothing tells 1,234 the thousands from 1,234 the decimal."""
    if text.dialect.decimal != ",":
        return
    cells = [cell for row in rows[-20:] for cell in row.cells if re.fullmatch(r"-?\d*,\d+", cell)]
    if cells and all(map(_LAST_OF_A_THOUSAND.fullmatch, cells)):
        text.warn(
            f"the comma in {cells[0]!r} was taken as a decimal mark. If it separates thousands, "
            "save the file without it."
        )


def _read_own(text: TextFile, names: Row, hints: Hints) -> Take:
    """Read what `write_raw` wrote. Its last column holds what a table has no place for."""
    text.skip_to(names.line + names.n_lines)
    columns = [Column("time", Role.TIME, "s")]
    for cell in names.cells[1:-2]:
        name, unit = split_unit(cell, bracket_is_unit=True)
        columns.append(Column(name, unit=unit))
    columns += [Column(name, Role.EVENTS) for name in names.cells[-2:]]
    table = read_columns(text, columns)
    stored = "".join(run.text for run in table.texts.pop(len(columns) - 1))
    header = parse_header(stored or None, text.path.name)
    for column in columns:
        column.sfreq = header.get("sfreq")
        column.ch_type = header.get("ch_types", {}).get(column.name)
    take = build_take(text, columns, table, hints, keep_empty=True)
    take.annotations = {KEY: stored} if stored else {}
    return take
