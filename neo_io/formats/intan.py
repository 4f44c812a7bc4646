"""Intan RHD and RHS files, through Neo."""

from pathlib import Path

import neo

from neo_io.contents import Take
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.through_neo import read_takes
from neo_io.hints import Hints

_INTAN_MAGIC = (b"\x02\x27\x91\xc6", b"\xac\x27\x91\xd6")


class IntanIO(FormatIO):
    """Reads an Intan RHD or RHS file through Neo."""

    format = "intan"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts with one of two magic numbers."""
        return probe.head.startswith(_INTAN_MAGIC)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read the file, or the files that its header belongs to."""
        return read_takes(neo.io.IntanIO(str(path)))
