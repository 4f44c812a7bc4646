"""CED Spike2 SMR files, through Neo."""

from pathlib import Path

import neo

from neo_io.contents import Take
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.through_neo import read_takes
from neo_io.hints import Hints


class Spike2IO(FormatIO):
    """Reads a CED Spike2 SMR file through Neo."""

    format = "spike2"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The copyright "(C) CED 87" follows byte 2."""
        return probe.head[2:12] == b"(C) CED 87"

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Keep the channels apart, since each has its own offset and length."""
        return read_takes(neo.io.Spike2IO(str(path), try_signal_grouping=False))
