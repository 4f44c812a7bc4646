"""The Neo IO class that every format derives from."""

import os
import re
from contextlib import closing
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import neo
from neo.io.baseio import BaseIO

from neo_io.assemble import build_block, complete_block
from neo_io.contents import Take
from neo_io.encoding.decoding import is_text
from neo_io.errors import ReadError, naming_the_file, warn
from neo_io.formats.library_log import captured_log
from neo_io.hints import Hints
from neo_io.text.dialect import Row
from neo_io.text.source import TextFile

_MAGIC_BYTES = 4096
_ROWS_WITH_SIGNS = 20


class Probe:
    """The start of a file, by which formats recognise it."""

    def __init__(self, path: Path, hints: Hints) -> None:
        self.path, self.hints, self.head = path, hints, b""
        if not path.is_dir():
            with path.open("rb") as file:
                self.head = file.read(_MAGIC_BYTES)
        self.is_text = is_text(self.head)

    @cached_property
    def rows(self) -> list[Row]:
        """The first rows of a text file; none for a binary one."""
        return self.peek(_ROWS_WITH_SIGNS)

    def peek(self, n_rows: int) -> list[Row]:
        """Return up to `n_rows` rows of a text file."""
        if not self.is_text:
            return []
        with closing(TextFile(self.path, self.hints.encoding, quiet=True)) as text:
            return text.peek(n_rows)

    def has_row(self, pattern: str) -> bool:
        """Whether one of the first rows starts with `pattern`; see `find_row`."""
        return find_row(self.rows, pattern) is not None


def find_row(rows: list[Row], pattern: str) -> Row | None:
    """Return the first row that starts with `pattern`, in any case, with "|" between cells."""
    return next((row for row in rows if re.match(pattern, "|".join(row.cells), re.I)), None)


def require(package: str, format_name: str) -> ModuleType:
    """Import a library of the "formats" extra, or say how to get it."""
    try:
        return import_module(package)
    except ImportError as error:
        raise ImportError(
            f"Reading {format_name} files needs {package}, which is in mne-biosep's extra "
            f"'formats'. Install it with: python -m pip install {package}"
        ) from error


class FormatIO(BaseIO):
    """A reader of one format. It refuses files of any other.

    Parameters
    ----------
    filename : path-like
        The file.
    **hints
        ``sfreq``, ``units``, ``ch_types``, ``encoding`` and ``variable``, as for
        `neo_io.read_block`.
    """

    is_readable = True
    support_lazy = True
    mode = "file"
    readable_objects = (neo.Block, neo.Segment)
    supported_objects = (
        *readable_objects,
        neo.AnalogSignal,
        neo.IrregularlySampledSignal,
        neo.Event,
        neo.Epoch,
    )

    format: ClassVar[str]
    """The value of the ``format`` hint."""
    extensions: ClassVar[tuple[str, ...]] = ()
    """Those under which `neo.get_io` offers the class."""
    has_variables: ClassVar[bool] = False
    """Whether the ``variable`` hint chooses among the parts of a file."""

    def __init__(self, filename: str | os.PathLike[str], **hints: Any) -> None:
        super().__init__(filename)
        self._path, self._hints = Path(filename), Hints(**hints)
        with naming_the_file(self._path):
            if not self.recognises(Probe(self._path, self._hints)):
                raise ReadError(f"the file is not in the {self.format} format.")

    def read_block(self, lazy: bool = False) -> neo.Block:
        """Read the file."""
        return self.load(self._path, self._hints, lazy)

    def read_segment(self, lazy: bool = False, seg_index: int = 0) -> neo.Segment:
        """Read one recorded block of the file."""
        return self.read_block(lazy).segments[seg_index]

    @classmethod
    def load(cls, path: Path, hints: Hints, lazy: bool) -> neo.Block:
        """Read `path` as this format."""
        with naming_the_file(path), captured_log("neo"):
            found = cls.parse(path.absolute(), hints)
            if isinstance(found, neo.Block):
                block = complete_block(path, found, hints)
            else:
                block = build_block(path, found, hints, lazy)
        if hints.variable is not None and not cls.has_variables:
            warn(path, f"variable={hints.variable!r} was not used: the file is one recording.")
        block.file_origin = str(path)
        block.annotate(format=cls.format)
        return block

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Whether the file is in this format, judging by its content."""
        raise NotImplementedError

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take] | neo.Block:
        """Return what the file holds."""
        raise NotImplementedError


class TextIO(FormatIO):
    """A reader of a text format."""

    extensions: ClassVar[tuple[str, ...]] = ("csv", "txt", "tsv")

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Open the file as text, and parse that."""
        with closing(TextFile(path, hints.encoding)) as text:
            return cls.parse_text(text, hints)

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Return what the text holds."""
        raise NotImplementedError
