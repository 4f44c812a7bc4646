"""Binary tables, which go through the same layouts as the CSV that they could be saved as."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import neo

from neo_io.contents import Take
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.tables.table import TableIO
from neo_io.hints import Hints


class AsCsvIO(FormatIO):
    """A reader that writes its table to a temporary CSV file, row for line, and reads that."""

    layouts: ClassVar[Sequence[type[FormatIO]]] = ()
    """The vendors' text formats, which the registry fills in."""

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take] | neo.Block:
        """Convert the file, and read the result whole."""
        with tempfile.TemporaryDirectory(prefix="neo_io-") as folder:
            csv = Path(folder, path.name)  # so that messages name the user's file
            cls.write_csv(path, csv, hints)
            hints = replace(hints, encoding=None)
            probe = Probe(csv, hints)
            layout = next((io for io in cls.layouts if io.recognises(probe)), TableIO)
            return layout.parse(csv, hints)

    @classmethod
    def write_csv(cls, path: Path, csv: Path, hints: Hints) -> None:
        """Write the table in `path` to `csv`, in UTF-8."""
        raise NotImplementedError
