"""CED Spike2 SMR files, through Neo."""

import struct
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import neo

from neo_io.contents import Take
from neo_io.errors import warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import read_exactly
from neo_io.formats.through_neo import open_mended, read_takes
from neo_io.hints import Hints

_HEADER_BYTES = 512
_CHANNEL_BYTES = 140
_BLOCK_HEADER_BYTES = 20
_BLOCK_COUNT_AT = 14
_KIND_AT = 122
_DATE_AT = 52
_ITEM_BYTES = {1: 2, 2: 4, 3: 4, 4: 4, 9: 4}  # by kind; all others are markers
_MARKER_BYTES = 8
_BIG_FILE_VERSION = 9  # counts its offsets in units of 512 bytes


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
        open_io = partial(neo.io.Spike2IO, try_signal_grouping=False)
        if patches := _whole_block_counts(path):
            warn(
                path,
                "the file is cut off. Whole blocks were read; channels may be short or missing.",
            )
            io = open_mended(open_io, path, path.stat().st_size, patches, "whole.smr")
        else:
            io = open_io(str(path))
        start = _start(Probe(path, hints).head)
        return [replace(take, start=start) for take in read_takes(io)]


def _start(header: bytes) -> datetime | None:
    """Return the wall time of tick 0, which Neo leaves out."""
    hundredths, *fields = struct.unpack_from("<6BH", header, _DATE_AT)
    second, minute, hour, day, month, year = fields
    try:
        return datetime(year, month, day, hour, minute, second, 10_000 * hundredths)
    except ValueError:  # not filled in
        return None


def _whole_block_counts(path: Path) -> dict[int, bytes]:
    """Return, by offset, a new count of blocks for each channel whose last ones are missing."""
    patches, size = {}, path.stat().st_size
    with path.open("rb") as file:
        version, n_channels = struct.unpack("<h28xh", read_exactly(file, 0, 32, "the header"))
        unit = _HEADER_BYTES if version == _BIG_FILE_VERSION else 1
        for at in range(_HEADER_BYTES, _HEADER_BYTES + n_channels * _CHANNEL_BYTES, _CHANNEL_BYTES):
            channel = read_exactly(file, at, _CHANNEL_BYTES, "a channel's header")
            block, n_blocks, n_extra = struct.unpack_from("<6xi4xhh", channel)
            item_bytes = _ITEM_BYTES.get(channel[_KIND_AT], _MARKER_BYTES + n_extra)
            for n_whole in range(n_blocks):
                file.seek(max(block, 0) * unit)
                header = file.read(_BLOCK_HEADER_BYTES).ljust(_BLOCK_HEADER_BYTES, b"\0")
                following, n_items = struct.unpack("<4xi10xh", header)
                if block < 0 or block * unit + _BLOCK_HEADER_BYTES + n_items * item_bytes > size:
                    patches[at + _BLOCK_COUNT_AT] = struct.pack("<h", n_whole)
                    break
                block = following
    return patches
