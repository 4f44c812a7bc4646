"""Separators and decimal marks: find them, and split lines into cells."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

MISSING = frozenset(("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL"))
"""Cells that stand for a missing number."""

_NUMBER = re.compile(
    r"[-+\u2212]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.I | re.A
)
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+(\u2212]?(?:[.,]?\d(?!\d*[-/.]\d+[-/.]\d)|inf$)|#", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.A)
_DOUBTFUL = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")
_BELOW_A_THOUSAND = re.compile(r"[-+\u2212]?[1-9]\d{0,2}")
_WHOLE_NUMBERS_AS_PROOF = 3
_OTHER_MARK = {".": ",", ",": "."}
_QUOTED = re.compile(r'"[^"]*"')
_LINES_IN_A_CELL = 8  # a quote that stays open for longer is a stray one
_LINES_TO_SNIFF = 1000
_SAMPLE_LINES = 20


class Row(NamedTuple):
    """A line that is not blank, with its cells trimmed and its empty last cells dropped."""

    line: int
    text: str
    cells: list[str]
    width: int
    """The number of cells, with the empty last ones."""
    n_lines: int

    def cell(self, index: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Dialect:
    """A separator (" " for any white space) and a decimal mark (None if none was seen)."""

    separator: str
    decimal: str | None = None

    def split(self, text: str) -> list[str]:
        """Split one row into trimmed cells."""
        if self.separator == " ":
            text = " ".join(text.split())
        if '"' not in text:
            return [cell.strip() for cell in text.split(self.separator)]
        # Not the csv module: its limit on the length of a cell can only be lifted globally.
        cell = rf' *+(?:"((?:[^"]++|"")*+)")?([^{self.separator}]*+)[{self.separator}]'
        parts = re.findall(cell, text + self.separator)
        return [(quoted.replace('""', '"') + bare).strip() for quoted, bare in parts]

    def rows(self, lines: Sequence[str], first_line: int) -> Iterator[Row]:
        """Yield the rows of `lines` that are not blank."""
        at = 0
        while at < len(lines):
            n_lines = 1
            if lines[at].count('"') % 2 and re.search(f'(^|[{self.separator}]) *"', lines[at]):
                ahead = lines[at + 1 : at + _LINES_IN_A_CELL]
                n_lines += next((i for i, line in enumerate(ahead, 1) if line.count('"') % 2), 0)
            text = " ".join(line.rstrip("\r") for line in lines[at : at + n_lines])
            text = text.replace("\xa0", " ")
            cells = self.split(text.replace("\r", " "))
            width = len(cells)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(first_line + at, text, cells, width, n_lines)
            at += n_lines


def to_number(cell: str, decimal: str | None = None, *, grouped: bool = False) -> float | None:
    """Return the number in a cell, or None. Without `decimal`, either mark is taken.

    Thousands separators are understood where they can be nothing else, as in "1,234.5". In
    "1,234" they are only if the table is known to be `grouped`.
    """
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    is_plain = _NUMBER.fullmatch(cell) is not None
    if is_plain and not (decimal and _OTHER_MARK[decimal] in cell):
        return float(cell.replace(",", "."))
    if (is_plain and not grouped) or not (match := _GROUPED.fullmatch(cell)):
        return None
    if decimal and (match[1] == decimal or match[2] not in (None, decimal)):
        return None
    return float(cell.replace(match[1], "").replace(",", "."))


def thousands_mark(rows: Sequence[Row]) -> str | None:
    """Return the point or comma that separates thousands, if a column leaves no doubt of it.

    Either a cell can be read in no other way, or whole numbers below 1000 stand among numbers
    that all have three digits after the mark, which no format of decimals writes.
    """
    for column in zip_longest(*(row.cells for row in rows), fillvalue=""):
        marks, whole, has_decimals = set(), set(), False
        for cell in set(column):
            if doubtful := _DOUBTFUL.fullmatch(cell):
                marks.add(doubtful[1])
            elif (grouped := _GROUPED.fullmatch(cell)) and grouped[1] in _OTHER_MARK:
                return grouped[1]
            elif _BELOW_A_THOUSAND.fullmatch(cell):
                whole.add(cell)
            elif cell != "0" and _NUMBER.fullmatch(cell):
                has_decimals = True
        if len(marks) == 1 and len(whole) >= _WHOLE_NUMBERS_AS_PROOF and not has_decimals:
            return marks.pop()
    return None


def decimal_mark(sample: Sequence[Row], more: Iterable[Row]) -> str | None:
    """Return the decimal mark of the `sample`. Where that is in doubt, `more` rows may tell."""
    cells = [cell for row in sample for cell in row.cells if to_number(cell) is not None]
    marked = [cell for cell in cells if "." in cell or "," in cell]
    sure = [cell for cell in marked if not _DOUBTFUL.fullmatch(cell)]
    if marked and not sure and (thousands := thousands_mark(list(more))):
        return _OTHER_MARK[thousands]
    points, commas = (sum(to_number(c, mark) is not None for c in sure or marked) for mark in ".,")
    return None if not marked else "," if commas > points else "."


def holds_words(cells: Sequence[str]) -> bool:
    """Whether a column is one of text. Spoilt numbers, such as "1.5 mV", do not make it one."""
    filled = [cell for cell in cells if cell not in MISSING]
    return 2 * sum(_STARTS_LIKE_A_NUMBER.match(cell) is not None for cell in filled) < len(filled)


def sniff_dialect(text: str) -> Dialect:
    """Tell the dialect from the lines that are mostly digits, since headers follow no rule."""
    lines = text.split("\n", _LINES_TO_SNIFF)[:_LINES_TO_SNIFF]
    lines = [line for line in lines if line.strip(' \t\r,;"')]
    sample = list(islice(filter(_mostly_digits, lines[::-1]), _SAMPLE_LINES))[::-1]
    sample = sample or lines[-_SAMPLE_LINES:]
    bare = [_QUOTED.sub("0", line) for line in sample]

    def usual(found: Iterator[bool]) -> bool:
        return 2 * sum(found) > len(bare)

    separator = next((s for s in ";\t|" if usual(s in line for line in bare)), ",")
    if separator == "," and usual(map(_spaced_numbers, bare)):
        separator = " "
    if separator == "," and usual(bool(_NUMBER.fullmatch(line.strip())) for line in bare):
        separator = _separator_of_one_column(lines)
    if separator == "\t" and usual(",\t" in line for line in bare):
        separator = ","
    rows = Dialect(separator).rows
    decimal = decimal_mark(list(rows(sample, 0)), rows(lines, 0))
    return Dialect(separator, decimal or ("." if separator == "," else None))


def _separator_of_one_column(lines: Sequence[str]) -> str:
    """Where each row could be one number, as "12,5" can, only the header shows the separator."""
    header = list(takewhile(lambda line: to_number(line.strip(' "\r')) is None, lines))
    plain = [re.sub(r'"[^"]*"|(?<![A-Za-z])\d,\d', "", line) for line in header]
    if not plain or plain[-1].count(",") == 1:  # perhaps two columns, after all
        return ","
    separator = max(",\t;", key=lambda mark: sum(mark in line for line in plain))
    has_decimal_commas = any(re.search(r"\d,0\d", line) for line in lines[len(header) :])
    return ";" if separator == "," and has_decimal_commas else separator


def _mostly_digits(line: str) -> bool:
    start = line[:200]
    return sum(map(str.isdigit, start)) > sum(map(str.isalpha, start))


def _spaced_numbers(line: str) -> bool:
    words = line.split()
    numbers = [word for word in words if word[-1] != "," and to_number(word) is not None]
    return len(words) > 1 and len(numbers) > len(words) / 2 and ", " not in line
