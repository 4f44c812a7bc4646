"""Noraxon myoRESEARCH CSV: a row of keys, a row of their values, then a table."""

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.columns import Role
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import to_number
from neo_io.text.layout import PEEK_ROWS, find_layout
from neo_io.text.source import TextFile
from neo_io.text.takes import read_layout
from neo_io.units import parse_unit

_KEYS = r"(?=(.*\|)?(type|begin_time)(\||$))(.*\|)?(begin_time|frequency)(\||$)"
_COMPONENTS = ("x", "y", "z", "w")


class NoraxonIO(TextIO):
    """Reads a Noraxon CSV export of a whole record or of one signal."""

    format = "noraxon"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The keys include "begin_time", or both "type" and "frequency"."""
        return probe.has_row(_KEYS)

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the table at the header's rate, since the times are rounded."""
        header: dict[str, str] = {}
        if keys := find_row(text.peek(20), _KEYS):
            text.skip_to(keys.line + 1)
            values = text.take("the header's values")
            header = {
                key.lower().replace(" ", "_"): values.cell(i) for i, key in enumerate(keys.cells)
            }
        sfreq = to_number(header.get("frequency", ""))
        if sfreq is None and header.get("frequency"):
            raise ReadError(f"the header's frequency, {header['frequency']!r}, is not a number.")
        layout = find_layout(text.peek(PEEK_ROWS), bracket_is_unit=True)
        signal = header.get("name") or text.path.stem
        for column in layout.columns:
            name = column.name.lower()
            if column.role is Role.TIME:
                column.unit = column.unit or header.get("time_units") or "s"
            elif name == "value" or name in _COMPONENTS:  # an export of one signal
                column.name = signal if name == "value" else f"{signal} {column.name}"
                column.unit = column.unit or header.get("units", "")
            column.sfreq = sfreq
            unit = parse_unit(column.unit)
            if unit is not None and unit.dimensionality.string == "uV":  # other inputs are in mV
                column.usual_type = "emg"
        take = read_layout(text, layout, hints)
        if not any(column.role is Role.TIME for column in layout.columns):
            begin_s = to_number(header.get("begin_time", "")) or 0.0
            take.shift(begin_s)
        if take.channels:
            count = int(to_number(header.get("count", "")) or 0)
            whole_length(text.path, count, len(take.channels[0].samples), "count")
        take.start = parse_datetime(header.get("measurement_date", ""), text.warn)
        return [take]
