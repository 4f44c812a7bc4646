"""Gather the body of a table, a block of lines at a time, with little spare memory."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from neo_io.text.dates import is_stamp, seconds_of_day
from neo_io.text.dialect import MISSING, Row, to_number
from neo_io.text.parser import BlockParser, Kind
from neo_io.text.source import Boundary, TextFile

_GROWTH = 1.125
_TAIL_BYTES = 2**15
_LONGEST_FOOTER_LINES = 30
_STATISTIC = re.compile(r"(?:mean|average|avg|median|min|max|sd|std|sum|total|rms)\w*\W*", re.I)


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
    clock: int | None = None,
) -> Table:
    """Read rows up to the end of the file or the line that `until` finds.

    In a `ragged` table each column has its own length, so rows may stop early. Those of the
    columns `alike` that turn out equal, as the times of many signals do, share one array.
    Last rows that start with a word, or lack a time in column `clock`, are a summary.
    """
    table = Table(text.line)
    parser = BlockParser(text.dialect, names, kinds, ragged)
    stores = {
        i: _GrowingColumn() for i, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.STAMP)
    }
    stores.update(dict.fromkeys(alike, _GrowingColumn()))
    table.texts = {i: [] for i, kind in enumerate(kinds) if kind is Kind.TEXT}
    tail = footer = b""
    for n_blocks, (line, block) in enumerate(text.blocks(until)):
        line, block = line - footer.count(b"\n"), footer + block
        end = _footer_start(block, parser, clock)
        block, footer = block[:end], block[end:]
        if block and not block.endswith(b"\n"):
            end = block.rfind(b"\n") + 1
            if parser.is_cut_off(block[end:], (tail + block[:end])[-_TAIL_BYTES:], text.warn):
                text.warn(f"the file is cut off in line {text.line}; the rows before it were read.")
                block = block[:end]
        tail = block[-_TAIL_BYTES:]
        columns = parser.parse(block, line)
        _unshare_stores(stores, alike, columns)
        for store, i in {store: i for i, store in stores.items()}.items():
            if n_blocks == 1 and block and not ragged:  # a long table; reserve for the whole file
                store.reserve(len(columns[i]) * text.path.stat().st_size // len(block))
            values = _to_seconds(columns[i]) if kinds[i] is Kind.STAMP else columns[i]
            store.put(table.n_rows, values)
        for i, runs in table.texts.items():
            _extend_runs(runs, table.n_rows, columns[i])
        table.n_rows += len(columns[0])
    below = text.dialect.rows(footer.decode().split("\n"), text.line - footer.count(b"\n"))
    if rows := [row for row in below if not parser.is_comment(row)]:
        text.warn(
            f"line {rows[0].line}, {rows[0].text.strip()[:40]!r}, is no row of samples. The table "
            "was read up to there."
        )
    table.numbers = {i: store.finish() for i, store in stores.items()}
    return table


def _footer_start(block: bytes, parser: BlockParser, clock: int | None) -> int:
    """Return where the last lines start that are no samples, such as "Mean,1.5"."""
    start = end = len(block)
    for _ in range(_LONGEST_FOOTER_LINES):
        at = block.rfind(b"\n", 0, max(end - 1, 0)) + 1
        row = next(parser.dialect.rows([block[at:end].decode().rstrip("\n")], 0), None)
        if row:
            if not parser.is_comment(row) and not _is_summary(row, parser.kinds, clock):
                return start
            start = at
        if not (end := at):
            return start
    return len(block)  # so many are a fault, for the parser to name


def _is_summary(row: Row, kinds: Sequence[Kind], clock: int | None) -> bool:
    def is_word(cell: str) -> bool:
        is_value = cell in MISSING or to_number(cell) is not None or is_stamp(cell)
        return not is_value and re.match(r"[^\w#]*[^\W\d]|[-=*]{3}", cell) is not None

    first = next(i for i, cell in enumerate(row.cells) if cell)
    if (
        first < len(kinds)
        and kinds[first] in (Kind.NUMBER, Kind.STAMP)
        and is_word(row.cells[first])
    ):
        return True
    if first < len(kinds) and kinds[first] is Kind.SKIP and _STATISTIC.fullmatch(row.cells[first]):
        return True
    return (
        clock is not None
        and clock < row.width
        and (not row.cell(clock) or is_word(row.cell(clock)))
    )


class _GrowingColumn:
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


def _unshare_stores(
    stores: dict[int, _GrowingColumn], alike: Sequence[int], columns: list[np.ndarray]
) -> None:
    """Give columns that have been equal so far, but are not in this block, stores of their own."""
    successors: dict[_GrowingColumn, dict[bytes, _GrowingColumn]] = {}
    for i in alike if len(alike) > 1 else ():
        store, content = stores[i], columns[i].tobytes()
        known = successors.setdefault(store, {content: store})
        if content not in known:
            known[content] = _GrowingColumn(store.array[: store.length])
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

    first = next((cell for cell in cells if cell.strip() not in MISSING), "")
    if re.match(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:[\d:.]+(Z|[-+][\d:]+)?$", first):
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        return np.asarray((moments - pd.Timestamp("2020", tz="UTC")) / pd.Timedelta(seconds=1))
    return np.array([seconds_of_day(cell) for cell in cells], float)
