"""A script for `isolation`: save the sheets of a workbook as CSV.

Calamine lays out every cell up to the farthest one, and aborts if it cannot.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

_STARTS_WITH_A_NUMBER = re.compile(r"\s*[-+]?\d")


def _as_text(cell: Any) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return int(cell) if isinstance(cell, bool) else cell


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or _STARTS_WITH_A_NUMBER.match(cell) is not None


def _with_midnights(rows: Iterable[list[Any]]) -> Iterator[list[Any]]:
    """Calamine gives midnight as a bare date. Among dates with times, it gets its time back."""
    for row, below in pairwise(chain(rows, [[]])):
        for i, cell in enumerate(row[: len(below)]):
            if type(cell) is date and isinstance(below[i], datetime):
                row[i] = datetime.combine(cell, time())
        yield row


def _save(sheet: Any, target: Path) -> int:
    """Write a sheet, and return how many of its rows hold a number."""
    n_numeric = 0
    with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for row in _with_midnights(sheet.iter_rows() if sheet.height else ()):
            if len(row) == 1:  # as when a CSV was opened with the wrong separator
                file.write(f"{_as_text(row[0])}\n")
            else:
                writer.writerow(map(_as_text, row))
            n_numeric += any(map(_is_number, row))
    return n_numeric


def run(
    progress: Callable[[], None], path: str, folder: str, wanted: str | None, most_cells: int
) -> dict[str, Any]:
    """Save every sheet, or the `wanted` one, as "N.sheet". Return the sheets, or else an error."""
    try:
        from python_calamine import CalamineWorkbook

        progress()
        with Path(path).open("rb") as file:  # by its path, calamine would go by the extension
            book = CalamineWorkbook.from_filelike(file)
        sheets = []
        for i, name in enumerate(book.sheet_names):
            sheet, n_numeric = book.get_sheet_by_index(i), 0
            if wanted is None or wanted.strip().casefold() == name.strip().casefold():
                if sheet.height * sheet.width > most_cells:
                    raise MemoryError
                n_numeric = _save(sheet, Path(folder, f"{i}.sheet"))
            shape = {"rows": sheet.height, "columns": sheet.width}
            sheets.append({"name": name, "numeric_rows": n_numeric, **shape})
    except BaseException as error:  # a panic in calamine is no Exception
        return {"error": type(error).__name__, "reason": str(error)}
    return {"sheets": sheets}
