"""Intan RHD and RHS files, through Neo."""

from pathlib import Path

import neo
import numpy as np
from neo.rawio.intanrawio import read_rhd, read_rhs

from neo_io.contents import Take
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.through_neo import open_mended, read_takes
from neo_io.hints import Hints

_SUFFIX_BY_MAGIC = {b"\x02\x27\x91\xc6": ".rhd", b"\xac\x27\x91\xd6": ".rhs"}


class IntanIO(FormatIO):
    """Reads an Intan RHD or RHS file through Neo."""

    format = "intan"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts with one of two magic numbers."""
        return probe.head[:4] in _SUFFIX_BY_MAGIC

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read the file, or the files that its header belongs to."""
        suffix = _SUFFIX_BY_MAGIC.get(Probe(path, hints).head[:4])
        if suffix is None:
            raise ReadError("the file does not start as Intan's files do.")
        read_header = read_rhd if suffix == ".rhd" else read_rhs
        block_dtype, header_bytes = read_header(path, "header-attached")[2:4]
        size = path.stat().st_size
        n_blocks, n_spare = divmod(size - header_bytes, np.dtype(block_dtype).itemsize)
        if not n_blocks and path.name != f"info{suffix}":
            raise ReadError("the file holds no whole block of samples.")
        if n_spare:
            warn(path, f"the file is cut off; its {n_blocks} whole blocks were read.")
        if n_spare or path.suffix != suffix:
            return read_takes(open_mended(neo.io.IntanIO, path, size - n_spare, {}, f"a{suffix}"))
        return read_takes(neo.io.IntanIO(str(path)))
