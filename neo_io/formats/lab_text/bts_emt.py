"""BTS EMT, the text export of SMART and EMG-Analyzer: "Key: value" lines, then tracks."""

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import split_unit
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dialect import to_number
from neo_io.text.preamble import settings, stated_rates
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_HEADER_ROWS = 40


class BtsEmtIO(TextIO):
    """Reads an EMT file of tracks: EMG, forces, angles or markers."""

    format = "bts_emt"
    extensions = ("emt", *TextIO.extensions)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line says so, and the next ones are as telling."""
        return probe.has_row(r"BTS\WASCII\Wformat") or all(
            map(probe.has_row, (r"measure\Wunit:", "tracks:", r"frame\|time\|"))
        )

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the tracks at the header's rate, since the times are rounded to milliseconds."""
        rows = text.peek(_HEADER_ROWS)
        names = find_row(rows, r"(.*\|)?(frame|time)(\||$)")
        header = rows[: rows.index(names)] if names else rows
        stated = settings(header, ":")
        kind = stated.get("type", "")
        if names is None:
            raise ReadError(
                f"the file is of the type {kind!r}, and has no row 'Frame, Time, ...'. Only tracks "
                "hold samples; export those, for example 'Emg tracks'."
            )
        sfreq = next(iter(stated_rates(header, text.dialect.decimal)), None)
        usual_type = "emg" if "emg" in kind.lower() else None
        columns = [
            Column(name, unit=unit, sfreq=sfreq, usual_type=usual_type)
            for name, unit in map(split_unit, names.cells)
        ]
        clocks = {c.name.lower(): c for c in columns if c.name.lower() in ("frame", "time")}
        for column in clocks.values():
            column.role, column.unit = Role.SKIP, column.unit or "s"
        timed = "time" in clocks
        clocks["time" if timed else "frame"].role = Role.TIME if timed else Role.COUNTER
        text.skip_to(names.line + names.n_lines)
        table = read_columns(text, columns)
        for column in columns:
            column.unit = column.unit or stated.get("measure unit", "")
        n_frames = int(to_number(stated.get("frames", "")) or 0)
        whole_length(text.path, n_frames, table.n_rows, "number of frames")
        take = build_take(text, columns, table, hints)
        if not timed:
            take.shift(to_number(stated.get("start time", "")) or 0)
        return [take]
