"""Many recordings: what is kept of each, their index page and their table."""

import csv
import math
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ...assessment.verdict import GRADES
from .markup import Markup, badge, number, table, tag, write_document

_FAILED = "failed"
_WORST_FIRST = (_FAILED, *reversed(GRADES))
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class FileResult:
    """What a cohort needs to know of one recording.

    Attributes
    ----------
    title : str
        Its name.
    page : str | None
        The path of its report.
    grade, verdict : str
        Those of its worst channel in any step, or ``"failed"`` and the error.
    contamination_db : float
        The most that is left in any channel, or NaN.
    rows : tuple of dict
        The summaries: a row per step and channel.
    """

    title: str
    page: str | None
    grade: str
    verdict: str
    contamination_db: float = math.nan
    rows: tuple[dict[str, Any], ...] = ()

    @classmethod
    def failed(cls, title: str, message: str) -> "FileResult":
        """Stand for a recording that could not be cleaned."""
        return cls(title, None, _FAILED, message)


def write_index(path: str | os.PathLike[str], results: Iterable[FileResult]) -> None:
    """Write a page that links to each recording's, the worst first."""
    ranked, folder = _ranked(results), Path(path).absolute().parent
    counts = Counter(result.grade for result in ranked)
    rows = [
        (
            _link(result, folder),
            badge(result.grade),
            result.verdict,
            number(result.contamination_db),
        )
        for result in ranked
    ]
    write_document(
        path,
        f"{len(ranked)} recording{'s' * (len(ranked) != 1)}, worst first",
        tag("p", ", ".join(f"{count} {grade}" for grade, count in counts.items())),
        table(["Recording", "Grade", "Verdict", "Most left in a channel (dB)"], rows),
    )


def write_table(path: str | os.PathLike[str], results: Iterable[FileResult]) -> None:
    """Write a CSV with a row per recording, step and channel, the worst recording first."""
    rows = [
        {"file": result.title, **row}
        for result in _ranked(results)
        for row in result.rows or [{"grade": result.grade, "verdict": result.verdict}]
    ]
    first = ["file", "job", "method", "channel", "grade", "verdict"]
    columns = dict.fromkeys([*first, *(key for row in rows for key in row)])
    # With a byte order mark, spreadsheets read accents correctly.
    with open(path, "w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)


def _ranked(results: Iterable[FileResult]) -> list[FileResult]:
    def rank(result: FileResult) -> tuple[int, float, str]:
        level = -math.inf if math.isnan(result.contamination_db) else result.contamination_db
        return _WORST_FIRST.index(result.grade), -level, result.title

    return sorted(results, key=rank)


def _link(result: FileResult, folder: Path) -> Markup | str:
    if result.page is None:
        return result.title
    relative = Path(os.path.relpath(result.page, folder)).as_posix()
    return tag("a", result.title, href=quote(os.fsencode(relative)))


def _cell(value: object) -> object:
    """Keep a spreadsheet from running text as a formula, and leave out digits that mean nothing."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    is_formula = isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{value}" if is_formula else value
