"""CSV from scripts on Delsys's API: a row of sensors, then names such as "EMG 1 (1259.259)"."""

import re
from collections.abc import Sequence

from neo_io.contents import Take
from neo_io.errors import ReadError, listing
from neo_io.formats.base import Probe, TextIO
from neo_io.formats.emg_text.delsys_columns import exact_rate, is_trigno_rate, signal_column
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, clean_text, header_number, split_unit
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_HEADER_ROWS = 20
_TIME = re.compile(r".*time series|time(?: ?\(s\))?", re.I)
_WITH_RATE = re.compile(rf"(.+?)\s*[(\[\uff08]({NUMBER})\s*(Hz)?[)\]\uff09](.*)", re.I)
_PAIR_NUMBER = re.compile(r"\(\d+\) ?\w")
_SLOWEST_SENSOR_HZ = 50


class DelsysAPIIO(TextIO):
    """Reads a CSV file as Delsys's example scripts write it, with or without time series."""

    format = "delsys_api"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The names have rates in brackets, below those of sensors."""
        return _header(probe.rows) is not None

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the columns, each of which runs at its own rate."""
        if (header := _header(text.peek(_HEADER_ROWS))) is None:
            raise ReadError("the row of names with rates, such as 'EMG 1 (1259.259)', is missing.")
        sensors, names = header
        columns, sensor = [], ""
        for i, cell in enumerate(names.cells):
            sensor = clean_text(sensors.cell(i) if sensors else "").strip(",") or sensor
            if not (match := _WITH_RATE.fullmatch(cell)):
                columns.append(Column(cell, Role.TIME if _TIME.fullmatch(cell) else Role.SKIP, "s"))
                continue
            name, unit = split_unit(match[1] + match[4])
            columns.append(signal_column(f"{sensor}: {name}" if sensor else name, unit, "mV"))
            columns[-1].sfreq = exact_rate(header_number(match[2]))
        if skipped := [column.name for column in columns if column.role is Role.SKIP]:
            text.warn(f"{listing(skipped)} have no rate in brackets, and were left out.")
        text.skip_to(names.line + names.n_lines)
        table = read_columns(text, columns, ragged=True)
        return [build_take(text, columns, table, hints, ragged=True)]


def _header(rows: Sequence[Row]) -> tuple[Row | None, Row] | None:
    """Return the row of sensors, if there is one, and that of names."""
    for at, names in enumerate(rows):
        signals = [_WITH_RATE.fullmatch(cell) for cell in names.cells if not _TIME.fullmatch(cell)]
        if not (rates := [match for match in signals if match]):
            continue
        sensors = rows[at - 1] if at and _names_sensors(rows[at - 1], names) else None
        values = [header_number(match[2]) for match in rates]
        if max(values) < _SLOWEST_SENSOR_HZ:
            continue
        if sensors and _PAIR_NUMBER.match(sensors.cells[0]):
            return sensors, names
        if None in signals:
            continue
        if all(match[3] for match in rates):  # a plain table, unless sensors are named
            return (sensors, names) if sensors and sum(map(bool, sensors.cells)) > 1 else None
        # Without "Hz", the brackets could hold gains or serial numbers, so two signs must agree.
        has_fractions = not all(match[2].isdigit() for match in rates)
        if bool(sensors) + has_fractions + all(map(is_trigno_rate, values)) > 1:
            return sensors, names
    return None


def _names_sensors(row: Row, names: Row) -> bool:
    """Whether a row is neither a title set apart, nor a remark, nor a setting like "Subject,12"."""
    is_setting = any(to_number(cell) is not None or cell.endswith((":", "=")) for cell in row.cells)
    is_next = row.line + row.n_lines == names.line or _PAIR_NUMBER.match(row.cells[0])
    fits = len(row.cells) <= len(names.cells) and not row.cells[0].startswith("#")
    return bool(is_next) and fits and not is_setting
