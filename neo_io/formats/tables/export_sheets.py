"""A program that saves the sheets of a workbook as CSV. `workbook` runs it, with JSON both ways.

It is a process of its own since calamine lays out every cell up to the farthest one, and aborts
if it cannot. It imports nothing of ours, so it starts in milliseconds.
"""

import csv
import json
import re
import sys
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

_BASE_BYTES = 2**29
_BYTES_PER_STORED_BYTE = 32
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


def _save(sheet: Any, target: Path) -> int:
    """Write a sheet, and return how many of its rows hold a number."""
    n_numeric = 0
    with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for row in sheet.iter_rows() if sheet.height else ():
            if len(row) == 1:  # as when a CSV was opened with the wrong separator
                file.write(f"{_as_text(row[0])}\n")
            else:
                writer.writerow(map(_as_text, row))
            n_numeric += any(map(_is_number, row))
    return n_numeric


def _export(job: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    with suppress(ImportError, ValueError, OSError):  # where the system has such limits
        import resource

        limit = _BASE_BYTES + _BYTES_PER_STORED_BYTE * job["n_bytes"]
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with Path(job["path"]).open("rb") as file:  # by its path, calamine would go by the extension
        book = CalamineWorkbook.from_filelike(file)
    sheets, wanted = [], job["wanted"]
    for i, name in enumerate(book.sheet_names):
        sheet, n_numeric = book.get_sheet_by_index(i), 0
        if wanted is None or wanted.strip().casefold() == name.strip().casefold():
            n_numeric = _save(sheet, Path(job["folder"], f"{i}.sheet"))
        shape = {"rows": sheet.height, "columns": sheet.width}
        sheets.append({"name": name, "numeric_rows": n_numeric, **shape})
    return {"sheets": sheets}


def main() -> None:
    """Do the job on the standard input, and answer on the standard output."""
    job = json.load(sys.stdin)
    sys.path[:] = job["sys_path"]
    try:
        answer = _export(job)
    except BaseException as error:  # a panic in calamine is no Exception
        kinds = {"ModuleNotFoundError": "import", "PasswordError": "password"}
        answer = {
            "error": (kinds | {"MemoryError": "memory"}).get(type(error).__name__, str(error))
        }
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
