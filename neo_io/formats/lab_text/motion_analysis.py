"""Motion Analysis ANC, from Cortex and EVaRT: rows of names, rates and ranges, then counts."""

import re

import numpy as np

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, clean_text, header_number
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import TextFile
from neo_io.text.table import Table
from neo_io.text.takes import build_take, lower_sparse_rates

_HEADER_ROWS = 20
_OLD_BOARD_BITS = 12


class MotionAnalysisIO(TextIO):
    """Reads an ANC file, in volts at the converter."""

    format = "anc"
    extensions = ("anc", *TextIO.extensions)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file type is "Analog R/C ASCII"."""
        return probe.has_row(r".*Analog\WR/C\WASCII")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Scale the counts, of which 2**BitDepth span plus and minus the range in millivolts."""
        rows = text.peek(_HEADER_ROWS)
        names, rates, ranges = (_row(rows, key) for key in ("Name", "Rate", "Range"))
        header = "\n".join(" ".join(row.cells) for row in rows[: rows.index(names)])
        rates_hz, ranges_mv = _numbers(rates, names), _numbers(ranges, names)
        sfreq = _setting(header, "PreciseRate") or max(rates_hz)  # the row's are rounded
        columns = [Column("time", Role.TIME, "s")]
        columns += [Column(clean_text(name), unit="V", sfreq=sfreq) for name in names.cells[1:]]
        text.skip_to(max(names.line, rates.line, ranges.line) + 1)
        table = read_columns(text, columns)
        duration_s = _setting(header, r"Duration\W*Sec") or 0
        whole_length(text.path, int(duration_s * sfreq), table.n_rows, "duration")
        n_bits = _bit_depth(text, header, table)
        for i, range_mv in enumerate(ranges_mv, 1):
            if n_bits:
                table.numbers[i] *= range_mv / 1000 / 2 ** (n_bits - 1)
            else:
                columns[i].unit = ""
        take = build_take(text, columns, table, hints)
        lower_sparse_rates(take)
        return [take]


def _row(rows: list[Row], key: str) -> Row:
    if (row := find_row(rows, rf"{key}\|")) is None:
        raise ReadError(f"the header's row {key!r} is missing, or describes no channel.")
    return row


def _numbers(row: Row, names: Row) -> list[float]:
    """These are whole numbers, so "10,000" and "10.000" are both ten thousand."""
    cells = (re.sub(r"^(\d{1,2})[.,](\d{3})$", r"\1\2", cell) for cell in row.cells[1:])
    numbers = [to_number(cell) or 0 for cell in cells]
    if len(row.cells) != len(names.cells) or min(numbers) <= 0:
        raise ReadError(
            f"line {row.line} should give a positive {row.cells[0]} for each of the "
            f"{len(names.cells) - 1} channels."
        )
    return numbers


def _setting(header: str, key: str) -> float | None:
    match = re.search(rf"{key}[^\w\n]*?({NUMBER})", header, re.I)
    return header_number(match[1]) if match else None


def _bit_depth(text: TextFile, header: str, table: Table) -> int | None:
    """Return None where the values are not the signed counts that the ranges describe."""
    channels = [values for i, values in table.numbers.items() if i and len(values)]
    if re.search(r"Polarity\W*Unipolar", header, re.I) or any(np.any(x % 1 > 0) for x in channels):
        text.warn("the values are not the counts of a bipolar converter, so they stay as stored.")
        return None
    if (stated := _setting(header, "BitDepth")) is not None:
        if not 8 <= stated <= 32:
            raise ReadError(f"the header gives a BitDepth of {stated:g}.")
        return int(stated)
    fits = not any(np.any(np.abs(x) > 2 ** (_OLD_BOARD_BITS - 1)) for x in channels)
    n_bits = _OLD_BOARD_BITS if fits else 16
    text.warn(f"the header has no BitDepth, and {n_bits} bits were assumed. Check the scale.")
    return n_bits
