"""Parse the body of a table: by pandas' compiled engine, and line by line where that balks."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum, auto
from typing import Any

import numpy as np

from neo_io.errors import ReadError
from neo_io.text.cells import seconds_of_day
from neo_io.text.dialect import MISSING, Dialect, Row, to_number
from neo_io.text.source import Boundary, TextFile, count_byte

_COMMENT = ("#", "%", "```")
_GROWTH = 1.125
_TAIL_BYTES = 2**15
_ROWS_FOR_A_HABIT = 50  # after as many rows, a much shorter last number counts as cut off


class Kind(Enum):
    """What the cells of a column hold."""

    NUMBER = auto()
    TEXT = auto()
    STAMP = auto()  # dates or times of day, which become seconds
    SKIP = auto()


@dataclass
class Run:
    """One text in `n_rows` consecutive rows."""

    row: int
    n_rows: int
    text: str


@dataclass
class Table:
    """Columns by index. Numbers end at their last value, so slow columns take little room."""

    first_line: int
    n_rows: int = 0
    numbers: dict[int, np.ndarray] = field(default_factory=dict)
    texts: dict[int, list[Run]] = field(default_factory=dict)

    def pop_full(self, index: int) -> np.ndarray:
        """Take out a column of numbers, with NaN down to the last row."""
        values = self.numbers.pop(index)
        n_missing = self.n_rows - len(values)
        return np.append(values, np.full(n_missing, np.nan)) if n_missing else values


def read_table(
    text: TextFile,
    names: Sequence[str],
    kinds: Sequence[Kind],
    *,
    ragged: bool = False,
    until: Boundary | None = None,
    alike: Sequence[int] = (),
) -> Table:
    """Read rows up to the end of the file or the line that `until` finds.

    In a `ragged` table each column has its own length, so rows may stop early. Those of the
    columns `alike` that turn out equal, as the times of many signals do, share one array.
    """
    table = Table(text.line)
    parser = _Parser(text.dialect, names, kinds, ragged)
    stores = {i: _Store() for i, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.STAMP)}
    stores.update(dict.fromkeys(alike, _Store()))
    table.texts = {i: [] for i, kind in enumerate(kinds) if kind is Kind.TEXT}
    tail = b""
    for n_blocks, (line, block) in enumerate(text.blocks(until)):
        if not block.endswith(b"\n"):
            end = block.rfind(b"\n") + 1
            if parser.is_cut_off(block[end:], (tail + block[:end])[-_TAIL_BYTES:]):
                text.warn(f"the file is cut off in line {text.line}; the rows before it were read.")
                block = block[:end]
        tail = block[-_TAIL_BYTES:]
        columns = parser.parse(block, line)
        _part_ways(stores, alike, columns)
        for store, i in {store: i for i, store in stores.items()}.items():
            if n_blocks == 1 and block and not ragged:  # a long table; reserve for the whole file
                store.reserve(len(columns[i]) * text.path.stat().st_size // len(block))
            values = _to_seconds(columns[i]) if kinds[i] is Kind.STAMP else columns[i]
            store.put(table.n_rows, values)
        for i, runs in table.texts.items():
            _extend_runs(runs, table.n_rows, columns[i])
        table.n_rows += len(columns[0])
    table.numbers = {i: store.finish() for i, store in stores.items()}
    return table


class _Store:
    """A column of numbers that grows in place, and ends at its last value."""

    def __init__(self, values: Sequence[float] | np.ndarray = ()) -> None:
        self.array, self.length = np.array(values, float), len(values)

    def reserve(self, n_rows: int) -> None:
        larger = np.empty(max(int(n_rows * _GROWTH), self.length))
        larger[: self.length] = self.array[: self.length]
        self.array = larger

    def put(self, row: int, values: np.ndarray) -> None:
        if len(values) and np.isnan(values[-1]):
            present = np.flatnonzero(~np.isnan(values))
            values = values[: present[-1] + 1 if len(present) else 0]
        if not len(values):
            return
        if row + len(values) > len(self.array):
            self.array.resize(int((row + len(values)) * _GROWTH), refcheck=False)
        self.array[self.length : row] = np.nan
        self.length = row + len(values)
        self.array[row : self.length] = values

    def finish(self) -> np.ndarray:
        self.array.resize(self.length, refcheck=False)
        return self.array


def _part_ways(stores: dict[int, _Store], alike: Sequence[int], columns: list[np.ndarray]) -> None:
    """Give columns that have been equal so far, but are not in this block, stores of their own."""
    successors: dict[_Store, dict[bytes, _Store]] = {}
    for i in alike if len(alike) > 1 else ():
        store, content = stores[i], columns[i].tobytes()
        known = successors.setdefault(store, {content: store})
        if content not in known:
            known[content] = _Store(store.array[: store.length])
        stores[i] = known[content]


def _extend_runs(runs: list[Run], first_row: int, cells: np.ndarray) -> None:
    if not len(cells):
        return
    starts = np.append(0, np.flatnonzero(cells[1:] != cells[:-1]) + 1)
    for start, n_rows in zip(starts.tolist(), np.diff(starts, append=len(cells)), strict=True):
        row, cell = first_row + start, cells[start]
        if runs and runs[-1].text == cell and runs[-1].row + runs[-1].n_rows == row:
            runs[-1].n_rows += int(n_rows)
        elif cell.strip():
            runs.append(Run(row, int(n_rows), cell))


def _to_seconds(cells: np.ndarray) -> np.ndarray:
    import pandas as pd

    if len(cells) and re.match(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:[\d:.]+(Z|[-+][\d:]+)?$", cells[0]):
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        return np.asarray((moments - pd.Timestamp("2020", tz="UTC")) / pd.Timedelta(seconds=1))
    return np.array([seconds_of_day(cell) for cell in cells], float)


class _Care(IntEnum):
    """What pandas is told to expect. Each step slows it, so each is taken only when needed."""

    NONE = 0
    BLANKS = 1
    SPACES = 2  # before cells, and every spelling of a missing number


class _Parser:
    """Turns a block of lines into one array per column: floats, or strings for text."""

    def __init__(
        self, dialect: Dialect, names: Sequence[str], kinds: Sequence[Kind], ragged: bool
    ) -> None:
        self.dialect, self.names, self.kinds, self.ragged = dialect, names, kinds, ragged
        self.numeric = [i for i, kind in enumerate(kinds) if kind is Kind.NUMBER]
        self.care = _Care.BLANKS if ragged else _Care.NONE
        if not self.numeric:
            raise ReadError("the header names no column of numbers.")
        # A line of just "" is how a table of one column shows a missing sample.
        self.separator_lines = re.compile(rb'^(?!""\r?$)[ \t",;|]*\r?(?:\n|\Z)', re.M)

    def parse(self, block: bytes, line: int) -> list[np.ndarray]:
        if self.dialect.decimal is None and (mark := re.search(rb"\d([.,])\d", block)):
            self.dialect = replace(self.dialect, decimal=mark[1].decode())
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
        width = max(n_columns, len(self.dialect.split(first[0].decode())) if first else 0)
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
                io.BytesIO(block),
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
        columns = [series.to_numpy() for _, series in frame.items()]
        if not all(np.isnan(extra).all() for extra in columns[n_columns:]):
            return None
        last = self.numeric[-1]
        maybe_short = not self.ragged and np.isnan(columns[last]).any()
        if maybe_short and (separator == " " or count_byte(block, separator) < last * len(frame)):
            return None
        return columns[:n_columns]

    def _line_by_line(self, block: bytes, line: int) -> list[np.ndarray]:
        lines = re.split(r"\r\n?|\n", block.decode())
        rows = self.dialect.rows(lines, line)
        values = [self._values(row) for row in rows if not self._is_comment(row)]
        return [
            np.array([row[i] for row in values], float if kind is Kind.NUMBER else object)
            for i, kind in enumerate(self.kinds)
        ]

    def _is_comment(self, row: Row) -> bool:
        numbers = (to_number(cell) is not None for cell in row.cells[1:])
        spreadsheet_error = re.fullmatch(r"#[A-Z/0]+[!?]?|#+", row.cells[0])
        return row.cells[0].startswith(_COMMENT) and not spreadsheet_error and not any(numbers)

    def _values(self, row: Row) -> list[float | str]:
        n_columns, cells = len(self.kinds), list(row.cells)
        if len(cells) > n_columns:
            if self.kinds[-1] is not Kind.TEXT or to_number(cells[n_columns - 1]) is not None:
                advice = " If commas are decimal marks, save with semicolons between cells."
                raise ReadError(
                    f"line {row.line} has {len(cells)} cells, but the header describes "
                    f"{n_columns} columns.{advice if self.dialect.separator == ',' else ''}"
                )
            cells[n_columns - 1 :] = [" ".join(cells[n_columns - 1 :])]
        cells += [""] * (n_columns - len(cells))
        values: list[float | str] = list(cells)
        for i in self.numeric:
            number = np.nan if cells[i] in MISSING else to_number(cells[i], self.dialect.decimal)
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

    def is_cut_off(self, last_line: bytes, before: bytes) -> bool:
        """Whether a last line that has no line end is less than the lines before it."""
        last = next(self.dialect.rows([last_line.decode()], 0), None)
        if last is None or self._is_comment(last):
            return False
        try:
            self._values(last)
        except ReadError:
            return True
        earlier = list(self.dialect.rows(before.decode(errors="ignore").split("\n")[1:], 0))
        if not earlier:
            return False
        if last.width < min(row.width for row in earlier):
            return True
        index = last.width - 1
        if index not in self.numeric:
            return False
        if not last.cell(index):
            return all(row.cell(index) for row in earlier)
        cells = [row.cell(index).replace(",", ".").lstrip("+-") for row in (*earlier, last)]
        if "." in cells[0]:
            cells = [cell.partition(".")[2] for cell in cells]
        *usual, n_digits = map(len, cells)
        fixed = len(set(usual)) == 1 and len(usual) > 2
        slack = 0 if fixed else 1 if len(usual) >= _ROWS_FOR_A_HABIT else np.inf
        return n_digits < min(usual) - slack
