"""Lines into columns: by pandas' compiled engine, and line by line where that balks."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, IntEnum, auto
from typing import Any

import numpy as np

from neo_io.errors import ReadError
from neo_io.text.dialect import MISSING, Dialect, Row, decimal_mark, thousands_mark, to_number
from neo_io.text.source import count_byte

_COMMENT = ("#", "%", "```")
_BYTES_AROUND = 2**13
_ROWS_TO_SHOW_A_FORMAT = 3
_ROWS_TO_SHOW_A_LENGTH = 50


class Kind(Enum):
    """What the cells of a column hold."""

    NUMBER = auto()
    TEXT = auto()
    STAMP = auto()  # dates or times of day, which become seconds
    SKIP = auto()


class _Care(IntEnum):
    """What pandas is told to expect. Each step slows it, so each is taken only when needed."""

    NONE = 0
    BLANKS = 1
    SPACES = 2  # before cells, and every spelling of a missing number


class _Utf8Source:
    """Bytes for pandas, which would decode a `BytesIO` only for its engine to encode it again."""

    def __init__(self, block: bytes) -> None:
        self._file = io.BytesIO(block)
        self.read = self._file.read

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._file)


class BlockParser:
    """Turns a block of lines into one array per column: floats, or strings for text."""

    def __init__(
        self, dialect: Dialect, names: Sequence[str], kinds: Sequence[Kind], ragged: bool
    ) -> None:
        self.dialect, self.names, self.kinds, self.ragged = dialect, names, kinds, ragged
        self.numeric = [i for i, kind in enumerate(kinds) if kind is Kind.NUMBER]
        self.care = _Care.BLANKS if ragged else _Care.NONE
        self.grouped = False
        if not self.numeric:
            raise ReadError("the header names no column of numbers.")
        # A line of just "" is how a table of one column shows a missing sample.
        self.separator_lines = re.compile(rb'^(?!""\r?$)[ \t",;|]*\r?(?:\n|\Z)', re.M)

    def parse(self, block: bytes, line: int) -> list[np.ndarray]:
        if self.dialect.decimal is None and (mark := re.search(rb"\d[.,]\d", block)):
            self._settle_decimal(block, mark.start())
        if Kind.TEXT in self.kinds and b" " in block and b' "' in block:
            self.care = _Care.SPACES
        for care in list(_Care)[self.care :]:
            columns = self._compiled(block, care)
            if columns is not None and self._has_row_without_numbers(columns):
                columns = self._compiled(self.separator_lines.sub(b"", block), care)
            if columns is not None:
                self.care = care
                return columns
        return self._line_by_line(block, line)

    def _settle_decimal(self, block: bytes, at: int) -> None:
        """Judge the first mark in a table of whole numbers by the lines around it."""
        lines = block[max(0, at - _BYTES_AROUND) : at + _BYTES_AROUND].decode(errors="ignore")
        rows = list(self.dialect.rows(lines.split("\n")[at > _BYTES_AROUND :], 0))
        rows = rows[:-1] if at + _BYTES_AROUND < len(block) else rows
        self.dialect = replace(self.dialect, decimal=decimal_mark(rows, rows))

    def _has_row_without_numbers(self, columns: list[np.ndarray]) -> bool:
        rows = np.flatnonzero(np.isnan(columns[self.numeric[0]]))
        for i in self.numeric[1:]:
            rows = rows[np.isnan(columns[i][rows])] if len(rows) else rows
        return bool(len(rows))

    def _compiled(self, block: bytes, care: _Care) -> list[np.ndarray] | None:
        """Return None for a block that needs a closer look."""
        import pandas as pd

        if b"\0" in block:  # pandas would end the number there
            return None
        separator, n_columns = self.dialect.separator, len(self.kinds)
        first = re.search(rb"[^\r\n]*[^\s][^\r\n]*", block)
        first_width = len(self.dialect.split(first[0].decode())) if first else 0
        # Comments follow the numbers of only a few rows, and a column of text slows pandas.
        lacks_last = self.kinds[-1] is Kind.TEXT and first_width == n_columns - 1
        if uncommented := lacks_last and care is _Care.NONE and b"#" not in block:
            n_columns -= 1
        width = max(n_columns, first_width)
        words = [i for i in range(n_columns) if self.kinds[i] is not Kind.NUMBER]
        numbers = [i for i in range(width) if i not in words]
        options: dict[str, Any] = {"dtype": float, "na_filter": care > _Care.NONE}
        if words:
            options["dtype"] = dict.fromkeys(numbers, float) | dict.fromkeys(words, object)
        if care > _Care.NONE:
            missing = ["", " ", "NaN"] if care is _Care.BLANKS else MISSING
            options["na_values"] = dict.fromkeys(numbers, missing) if words else missing
        try:
            frame = pd.read_csv(
                _Utf8Source(block),
                sep=r"\s+" if separator == " " else separator,
                decimal=self.dialect.decimal or ".",
                header=None,
                names=range(width),
                keep_default_na=False,
                skipinitialspace=care is _Care.SPACES,
                low_memory=False,
                engine="c",
                **options,
            )
        except (ValueError, TypeError, OverflowError):
            return None
        columns = [s.to_numpy() for _, s in frame.items()] if words else list(frame.to_numpy().T)
        if not all(np.isnan(extra).all() for extra in columns[n_columns:]):
            return None
        last = self.numeric[-1]
        maybe_short = not self.ragged and np.isnan(columns[last]).any()
        if maybe_short and (separator == " " or count_byte(block, separator) < last * len(frame)):
            return None
        return columns[:n_columns] + [np.empty(0, object)] * uncommented

    def _line_by_line(self, block: bytes, line: int) -> list[np.ndarray]:
        lines = re.split(r"\r\n?|\n", block.decode())
        rows = [row for row in self.dialect.rows(lines, line) if not self.is_comment(row)]
        self.grouped = self.grouped or thousands_mark(rows) is not None
        values = [self._values(row) for row in rows]
        return [
            np.array([row[i] for row in values], float if kind is Kind.NUMBER else object)
            for i, kind in enumerate(self.kinds)
        ]

    def is_comment(self, row: Row) -> bool:
        """Whether a row is a remark among the samples."""
        numbers = (to_number(cell) is not None for cell in row.cells[1:])
        spreadsheet_error = re.fullmatch(r"#[A-Z/0]+[!?]?|#+", row.cells[0])
        return row.cells[0].startswith(_COMMENT) and not spreadsheet_error and not any(numbers)

    def _values(self, row: Row) -> list[float | str]:
        n_columns, cells = len(self.kinds), list(row.cells)
        if len(cells) > n_columns:
            if self.kinds[-1] is not Kind.TEXT or to_number(cells[n_columns - 1]) is not None:
                raise ReadError(
                    f"line {row.line} has {len(cells)} cells, but the header describes "
                    f"{n_columns} columns.{self._advice(row)}"
                )
            cells[n_columns - 1 :] = [" ".join(cells[n_columns - 1 :])]
        cells += [""] * (n_columns - len(cells))
        values: list[float | str] = list(cells)
        for i in self.numeric:
            cell, decimal = cells[i], self.dialect.decimal
            number = np.nan if cell in MISSING else to_number(cell, decimal, grouped=self.grouped)
            if number is None:
                mark = "comma" if self.dialect.decimal == "," else "point"
                raise ReadError(
                    f"line {row.line}, column {i + 1} ({self.names[i]!r}): {cells[i][:40]!r} is "
                    f"not a plain number with a decimal {mark}. Correct or empty that cell."
                )
            values[i] = number
        if row.width <= self.numeric[-1] and not self.ragged:
            raise ReadError(
                f"line {row.line} has only {row.width} of the {self.numeric[-1] + 1} cells that "
                "the header describes. Complete or delete that line."
            )
        return values

    def _advice(self, too_long: Row) -> str:
        if re.match(r"#(\*|\d+) ", too_long.cells[-1]):
            return " If the last is a comment from LabChart, pass format='labchart'."
        if self.dialect.separator == ",":
            return " If commas are decimal marks, save with semicolons between cells."
        return ""

    def is_cut_off(self, last_line: bytes, before: bytes, warn: Callable[[str], None]) -> bool:
        """Whether a last line that has no line end is less than the lines before it."""
        last = next(self.dialect.rows([last_line.decode()], 0), None)
        if last is None or self.is_comment(last):
            return False
        earlier = list(self.dialect.rows(before.decode(errors="ignore").split("\n")[1:], 0))
        self.grouped = self.grouped or thousands_mark([*earlier, last]) is not None
        try:
            self._values(last)
        except ReadError:
            return True
        if not earlier:
            return False
        if last.width < min(len(row.cells) for row in earlier):
            return True
        index = last.width - 1
        if index not in self.numeric:
            return False
        if not last.cell(index):
            return all(row.cell(index) for row in earlier)
        return _has_lost_digits(last.cell(index), [row.cell(index) for row in earlier], warn)


def _has_lost_digits(last: str, earlier: list[str], warn: Callable[[str], None]) -> bool:
    """Only a format of fixed width shows this. In any other, a short number may well be whole."""
    cells = [cell.replace(",", ".").lstrip("+-") for cell in earlier if cell not in MISSING]
    if last in MISSING or len(cells) < _ROWS_TO_SHOW_A_FORMAT:
        return False
    has_fractions = all("." in cell for cell in cells)
    cells.append(last.replace(",", ".").lstrip("+-"))
    if has_fractions:
        cells = [cell.rpartition(".")[2] if "." in cell else "" for cell in cells]
    *usual, n_digits = map(len, cells)
    if len(set(usual)) == 1:
        return n_digits < usual[0]
    if len(usual) >= _ROWS_TO_SHOW_A_LENGTH and n_digits < min(usual) - 1:
        warn(f"the last number, {last!r}, is short and has no line end, so it may be cut off.")
    return False
