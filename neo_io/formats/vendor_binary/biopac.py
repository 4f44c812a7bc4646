"""BIOPAC AcqKnowledge files, through bioread."""

import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo_io.contents import Channel, Mark, Stored, Take, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe, require
from neo_io.formats.library_log import captured_log, warning_of_losses
from neo_io.hints import Hints

_REVISIONS = range(30, 200)
_HEADER_BYTES = range(100, 2**20)
_BEST_COMPRESSION = 1032  # the most that deflate can do


class BiopacIO(FormatIO):
    """Reads a BIOPAC ACQ file, compressed or not."""

    format = "biopac"
    extensions = ("acq",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """There is no magic text: a revision and a header length follow byte 2, in either order."""
        fields = (struct.unpack_from(f"{order}ii", probe.head.ljust(10), 2) for order in "<>")
        return any(revision in _REVISIONS and size in _HEADER_BYTES for revision, size in fields)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file."""
        bioread = require("bioread", "BIOPAC")
        with path.open("rb") as file, warning_of_losses(path, "bioread"):
            reader = bioread.reader_for_streaming(file)
        if reader.datafile is None:
            raise ReadError("the header is damaged or cut off.")
        stored = reader.datafile.channels
        room = path.stat().st_size - reader.data_start_offset
        if reader.is_compressed:
            room *= _BEST_COMPRESSION
        counts = _whole_counts(path, stored, room, reader.is_compressed)

        loaded: dict[int, np.ndarray] = {}  # bioread cannot seek, so a channel is read once, whole

        def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
            if missing := [column for column in columns if column not in loaded]:
                loaded.update(zip(missing, _read_channels(path, missing, counts), strict=True))
            parts = [(stored[column], loaded[column][start:stop]) for column in columns]
            return np.array([x * float(c.raw_scale_factor) + c.raw_offset for c, x in parts]).T

        def text(field: str) -> str:
            """Old files are in the computer's code page, which bioread takes for Latin-1."""
            is_old = reader.encoding == "latin1"
            return (
                decode_field(field.encode("latin-1"), hints.encoding) if is_old else field.strip()
            )

        channels = [
            Channel(text(c.name), Stored(read, i, n), c.samples_per_second, text(c.units))
            for i, (c, n) in enumerate(zip(stored, counts, strict=True))
        ]
        take = Take(channels)
        for marker in reader.datafile.event_markers or ():
            time_s = marker.sample_index / reader.datafile.samples_per_second
            take.marks.append(Mark(time_s, text(marker.text)))
            if marker.type_code == "apnd" or re.fullmatch(r"Segment \d+", marker.text):
                if time_s > 0:  # recording was stopped and resumed here
                    take.marks.append(Mark(time_s, "EDGE boundary"))
                elif marker.date_created_utc:
                    take.start = marker.date_created_utc
        return [take]


def _whole_counts(path: Path, channels: Sequence[Any], room: int, compressed: bool) -> list[int]:
    """Return the samples of each channel that `room` bytes can hold."""
    counts = [int(channel.point_count) for channel in channels]
    if not counts or min(counts) < 0 or min(channel.frequency_divider for channel in channels) < 1:
        raise ReadError("the channel headers are damaged.")
    needed = sum(channel.data_length for channel in channels)
    if needed <= room:
        return counts
    cycle = int(np.lcm.reduce([channel.frequency_divider for channel in channels]))
    per_cycle = [cycle // channel.frequency_divider for channel in channels]
    cycle_bytes = sum(n * c.sample_size for n, c in zip(per_cycle, channels, strict=True))
    held = [0 if compressed else room // cycle_bytes * n for n in per_cycle]
    longest = int(np.argmax(counts))
    whole_length(path, counts[longest], held[longest], "sample count")
    return [min(pair) for pair in zip(counts, held, strict=True)]


def _read_channels(path: Path, columns: list[int], counts: list[int]) -> list[np.ndarray]:
    """Return the stored values of some channels, as far as `counts` says that they are whole."""
    bioread = require("bioread", "BIOPAC")
    with path.open("rb") as file, captured_log("bioread"):  # `parse` has told of it
        reader = bioread.reader_for_streaming(file)
        channels = reader.datafile.channels
        if reader.is_compressed:
            unpacked = bioread.read(str(path), columns).channels
            return [unpacked[column].raw_data for column in columns]
        for channel, count in zip(channels, counts, strict=True):
            channel.point_count = count
        values = [np.zeros(counts[column], channels[column].dtype) for column in columns]
        for buffers in reader.stream(columns):
            for whole, column in zip(values, columns, strict=True):
                whole[buffers[column].channel_slice] = buffers[column].buffer
    return values
