"""Reading parts of binary files without trusting their headers."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from neo_io.contents import SliceReader
from neo_io.errors import ReadError

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
ZIP_MAGIC = b"PK\x03\x04"

_CHUNK_BYTES = 2**23


def read_exactly(file: BinaryIO, offset: int, n_bytes: int, what: str) -> bytes:
    """Read a part of a header, after checking that the file is long enough to hold it."""
    size = file.seek(0, 2)
    if offset < 0 or n_bytes < 0 or offset + n_bytes > size:
        raise ReadError(
            f"{what} should take {n_bytes} bytes from byte {offset}, but the file has {size}. "
            "It is cut off or its header is damaged."
        )
    file.seek(offset)
    return file.read(n_bytes)


def parse_xml(raw: bytes, what: str) -> ElementTree.Element:
    """Parse XML that may be padded with zeros."""
    try:
        return ElementTree.fromstring(raw if raw[:1] in b"\xff\xfe" else raw.rstrip(b"\0"))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise ReadError(f"the XML of {what} is damaged ({error}).") from None


def record_reader(
    path: Path,
    offset: int,
    record_bytes: int,
    per_record: int,
    decode: Callable[[bytes, Sequence[int]], np.ndarray],
) -> SliceReader:
    """Return a reader of samples stored `per_record` to a record, a few megabytes at a time.

    ``decode(records, columns)`` gives their physical values, (n_samples, len(columns)).
    """
    step = max(1, _CHUNK_BYTES // record_bytes) * per_record

    def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        values = np.empty((len(columns), stop - start)).T
        with path.open("rb") as file:
            for at in range(start - start % per_record, stop, step):
                first, last = max(at, start), min(at + step, stop)
                file.seek(offset + at // per_record * record_bytes)
                records = file.read(-(-(last - at) // per_record) * record_bytes)
                with np.errstate(invalid="ignore", over="ignore"):  # stored NaN and infinity
                    part = decode(records, columns)[first - at : last - at]
                    values[first - start : last - start] = part
        return values

    return read


def first_zip_member(head: bytes) -> bytes:
    """Return the name of the first file in a ZIP archive, which shows even if it is cut off."""
    is_zip = head.startswith(ZIP_MAGIC)
    return head[30 : 30 + int.from_bytes(head[26:28], "little")] if is_zip else b""
