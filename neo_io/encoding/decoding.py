"""Turn a text file in any encoding and with any line ends into blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from neo_io.encoding.code_pages import DOUBLE_BYTE_PAGES, SHARED_SIGNS, guess_code_page
from neo_io.errors import ReadError

_HEAD_BYTES = 2**18
# A block is large enough to hide the cost of a call to pandas, and small against its table.
_BLOCK_BYTES = (2**19, 2**22)
_BLOCKS_PER_FILE = 16
_LINES_PER_BLOCK = 100_000
_LONGEST_LINE_BYTES = 2**24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = bytes([*range(9), *range(14, 26), *range(28, 32)])


def wide_encoding(head: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec of a file that starts with `head`, if it has one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:512:2], head[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) > 0 and low.translate(None, _CONTROL_BYTES) == low:
            return encoding
    return None


def is_text(head: bytes) -> bool:
    """Whether a file that starts with `head` is text."""
    head = head[:4096].rstrip(b"\0")
    n_control = len(head) - len(head.translate(None, _CONTROL_BYTES))
    return bool(wide_encoding(head)) or (bool(head) and n_control <= 1 + len(head) // 100)


def decode_field(raw: bytes, encoding: str | None = None) -> str:
    """Decode a name or a unit from a binary header."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode(encoding or "utf-8").strip()
    except UnicodeDecodeError:
        return raw.decode(guess_code_page(raw), "replace").strip()


def utf8_blocks(
    path: Path, encoding: str | None, warn: Callable[[str], None]
) -> Generator[bytes, None, None]:
    """Yield the file as UTF-8. Every block but the last ends with a line feed."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = "utf-8-sig" if head.startswith(codecs.BOM_UTF8) and encoding else encoding
    encoding = wide_encoding(head) or encoding
    code_page, rest, first = None, b"", True
    for chunk in _chunks(path, encoding, head):
        if first:
            chunk, first = chunk.removeprefix(codecs.BOM_UTF8), False
        end = chunk.rfind(b"\n") + 1
        if chunk and not end:
            rest += chunk
            if len(rest) > _LONGEST_LINE_BYTES:
                raise ReadError("the file has a line of many megabytes, so it is not a table.")
            continue
        block, rest = rest + chunk[:end], chunk[end:]
        if not chunk:
            block = block.rstrip(b"\0\x1a")  # left by a crash, and by DOS
        if not block.isascii() and not _is_utf8(block):
            code_page = code_page or _guess_code_page(block, warn)
            block = _recoded(block, code_page)
        if block:
            yield block


def _chunks(path: Path, encoding: str | None, head: bytes) -> Iterator[bytes]:
    """Yield the file in pieces, then an empty one. The usual file passes through untouched."""
    size, (least, most) = _HEAD_BYTES, _BLOCK_BYTES
    line_bytes = len(head) // (head.count(b"\n") + 1)
    wanted = min(path.stat().st_size // _BLOCKS_PER_FILE, _LINES_PER_BLOCK * line_bytes)
    block_bytes = min(max(wanted, least), most)
    if encoding is None and not re.search(rb"\r[^\n]", head):
        with path.open("rb") as binary:
            while chunk := _read_lines(binary, size):
                yield chunk
                size = block_bytes
    else:
        errors = "replace" if (encoding or "").startswith(("utf-16", "utf-32")) else "strict"
        with path.open(encoding=encoding or "latin-1", errors=errors) as file:
            try:
                while text := file.read(size):
                    yield text.encode("utf-8" if encoding else "latin-1")
                    size = block_bytes
            except UnicodeError as error:
                raise ReadError(
                    f"the file is not in encoding={encoding!r} ({error}). Leave that hint out, "
                    "or give the right one."
                ) from None
    yield b""


def _read_lines(file: BinaryIO, size: int) -> bytes:
    """Read `size` bytes and on to the end of the line, without copying them to do so."""
    start = file.tell()
    file.seek(start + size)
    size += len(file.readline(size))
    file.seek(start)
    return file.read(size)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _recoded(block: bytes, code_page: str) -> bytes:
    """Keep the lines that are UTF-8 already, unless that is chance, as for a short Chinese name."""
    if code_page in DOUBLE_BYTE_PAGES:
        with suppress(UnicodeDecodeError):
            return block.decode(code_page).encode()
    return b"".join(
        line if _is_utf8(line) else line.decode(code_page, "replace").encode()
        for line in block.splitlines(keepends=True)
    )


def _guess_code_page(block: bytes, warn: Callable[[str], None]) -> str:
    lines = [line for line in block.splitlines() if not _is_utf8(line)]
    foreign = b"\n".join(lines)
    code_page = guess_code_page(foreign)
    text = foreign.decode(code_page, "replace")
    if doubtful := [c for c in text if not c.isascii() and c not in SHARED_SIGNS]:
        at = text.index(doubtful[0])
        warn(
            f"the file is not UTF-8, and was read in the Windows code page {code_page}, as in "
            f"{text[max(0, at - 12) : at + 12]!r}. If that looks wrong, pass encoding=, "
            "for example 'cp1251'."
        )
    return code_page
