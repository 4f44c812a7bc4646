"""A text file as a stream: header rows one at a time, tables a block at a time."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from neo_io.encoding.decoding import utf8_blocks
from neo_io.errors import ReadError, warn
from neo_io.text.dialect import Row, sniff_dialect, to_number

_LONGEST_HEADER_BYTES = 2**22
_LONGEST_HEADER_ROWS = 2000
_CACHED_BYTES = 2**17


def count_byte(block: bytes, character: str) -> int:
    """Count a character several times faster than `bytes.count` does."""
    codes = np.frombuffer(block, np.uint8)
    parts = (codes[at : at + _CACHED_BYTES] for at in range(0, len(codes), _CACHED_BYTES))
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


class Boundary:
    """The lines that end a table: they start with `pattern`, and hold one of `telltales`."""

    def __init__(self, pattern: str, telltales: bytes) -> None:
        self._here = re.compile(f'[ "]*(?:{pattern})'.encode(), re.I)
        self._further = re.compile(b"\n" + self._here.pattern, re.I)
        self._telltales = telltales

    def find(self, lines: bytes, start: int) -> int:
        """Return where the first such line starts, or else the length of `lines`."""
        if self._here.match(lines, start):
            return start
        possible = any(lines.find(byte, start) >= 0 for byte in self._telltales)  # a quick look
        found = self._further.search(lines, start) if possible else None
        return found.start() + 1 if found else len(lines)


class TextFile:
    """An open text file, with its dialect and the number of the next line."""

    def __init__(self, path: Path, encoding: str | None = None, *, quiet: bool = False) -> None:
        self.path, self.line, self._encoding, self._quiet = path, 1, encoding, quiet
        self._blocks = utf8_blocks(path, encoding, self.warn)
        self._buffer, self._at = b"", 0
        self._refill()
        self.dialect = sniff_dialect(self._buffer.decode())
        if (first := self.peek()) and re.fullmatch(r"\W?sep=.{0,2}\W*", first[0].text, re.I):
            self.take()  # a note to Excel

    def close(self) -> None:
        """Close the file."""
        self._blocks.close()

    def warn(self, message: str) -> None:
        """Warn about this file."""
        if not self._quiet:
            warn(self.path, message)

    def peek(self, n_rows: int = 1) -> list[Row]:
        """Return up to `n_rows` of the next rows that are not blank, and leave them unread."""
        n_lines = n_rows + 16
        while True:
            lines = self._lines(n_lines)
            rows = list(islice(self.dialect.rows(lines, self.line), n_rows))
            if len(rows) == n_rows or len(lines) < n_lines:
                return rows
            n_lines *= 4

    def take(self, what: str = "a row") -> Row:
        """Read the next row that is not blank."""
        rows = self.peek()
        if not rows:
            raise ReadError(f"the file ends at line {self.line}, where {what} should follow.")
        self.skip_to(rows[0].line + rows[0].n_lines)
        return rows[0]

    def take_header(self) -> list[Row]:
        """Read the rows that come before the first row of numbers."""
        header: list[Row] = []
        while (rows := self.peek()) and not _starts_table(rows[0]):
            header.append(self.take())
            if len(header) > _LONGEST_HEADER_ROWS:
                raise ReadError(f"no row of numbers was found up to line {self.line}.")
        return header

    def take_through(self, pattern: str) -> list[Row]:
        """Read the rows up to and including the one that starts with `pattern`."""
        what, first_line = repr(re.sub(r"\\W\*|\\", "", pattern)), self.line
        rows = [self.take(what)]
        while not re.match(pattern, "|".join(rows[-1].cells), re.I):
            if len(rows) > _LONGEST_HEADER_ROWS:
                raise ReadError(f"the header that starts at line {first_line} lacks {what}.")
            rows.append(self.take(what))
        return rows

    def skip_to(self, line: int) -> None:
        """Move on to a line that `peek` has shown."""
        while self.line < line:
            self._at = self._buffer.find(b"\n", self._at) + 1 or len(self._buffer)
            self.line += 1

    def blocks(self, until: Boundary | None = None) -> Iterator[tuple[int, bytes]]:
        """Yield (number of the first line, whole lines), up to the line that `until` finds."""
        while self._at < len(self._buffer) or self._refill():
            end = until.find(self._buffer, self._at) if until else len(self._buffer)
            if end == self._at:
                return
            if end == len(self._buffer) and self._ends_inside_quotes() and self._refill():
                continue
            block, first_line = self._buffer[self._at : end], self.line
            self._at, self.line = end, self.line + count_byte(block, "\n")
            yield first_line, block

    def line_of(self, first_line: int, row: int) -> int:
        """Return the line that holds a row of the table that starts at `first_line`."""
        again = TextFile(self.path, self._encoding, quiet=True)
        rows = (
            found.line
            for line, block in again.blocks()
            for found in self.dialect.rows(block.decode().split("\n"), line)
            if found.line >= first_line
        )
        line = next(islice(rows, row, None), first_line)
        again.close()
        return line

    def _ends_inside_quotes(self) -> bool:
        """Whether the buffer ends in the middle of a quoted cell of several lines."""
        unread = len(self._buffer) - self._at
        if unread > _LONGEST_HEADER_BYTES:
            return False
        quote = self._buffer.rfind(b'"', max(self._at, len(self._buffer) - 1024))
        line = self._buffer[self._buffer.rfind(b"\n", 0, max(quote, 0)) + 1 : quote + 1]
        return quote >= 0 and line.count(b'"') % 2 == 1

    def _refill(self) -> bool:
        block = next(self._blocks, b"")
        self._buffer, self._at = self._buffer[self._at :] + block, 0
        return bool(block)

    def _lines(self, n_lines: int) -> list[str]:
        length = 0
        for _ in range(n_lines):
            while not (end := self._buffer.find(b"\n", self._at + length) + 1):
                if length > _LONGEST_HEADER_BYTES or not self._refill():
                    return self._buffer[self._at :].decode().split("\n")
            length = end - self._at
        return self._buffer[self._at : self._at + length].decode().split("\n")


def _starts_table(row: Row) -> bool:
    """Whether a row holds samples. Numbers after a word do too, so that the word gets its error."""
    is_number = [to_number(cell) is not None for cell in row.cells if cell]
    if is_number[0] or row.cells[0].lower() == "nan":
        return True
    return len(is_number) > 2 and all(is_number[1:]) and not row.cells[0].endswith(("=", ":"))
