"""Separators and decimal marks: find them, and split lines into cells."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

MISSING = frozenset(("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL"))
"""Cells that stand for a missing number."""

_NUMBER = re.compile(r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.I | re.A)
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+(\u2212]?(?:[.,]?\d(?!\d*[-/.]\d+[-/.]\d)|inf$)|#", re.I)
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


def to_number(cell: str, decimal: str | None = None) -> float | None:
    """Return the number in a cell, or None. Without `decimal`, either mark is taken."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    if not _NUMBER.fullmatch(cell) or (decimal and {".": ",", ",": "."}[decimal] in cell):
        return None
    return float(cell.replace(",", "."))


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
    if separator == "," and usual(to_number(line.strip()) is not None for line in bare):
        separator = _separator_of_one_column(lines)
    if separator == "\t" and usual(",\t" in line for line in bare):
        separator = ","
    rows = Dialect(separator).rows(sample, 0)
    numbers = [cell for row in rows for cell in row.cells if to_number(cell) is not None]
    points, commas = (sum(mark in cell for cell in numbers) for mark in ".,")
    if not points and not commas:
        return Dialect(separator, "." if separator == "," else None)
    return Dialect(separator, "," if commas > points else ".")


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
