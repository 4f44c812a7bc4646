"""TMSi Poly5: a header, two descriptors per channel, then blocks of interleaved float32."""

import struct
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from neo_io.contents import Channel, Stored, Take, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import read_exactly, record_reader
from neo_io.hints import Hints

_LONGER_MAGIC = b"POLY SAMPLE FILE version"  # the space of version 2.04 moves all else by one
_HEADER_BYTES = 217
_DESCRIPTOR_BYTES = 136
_BLOCK_HEADER_BYTES = 86


class Poly5IO(FormatIO):
    """Reads a TMSi Poly5 file."""

    format = "poly5"
    extensions = ("poly5", "s00")

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts "POLY SAMPLE FILE"."""
        return probe.head.startswith(b"POLY SAMPLE FILE")

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file."""
        with path.open("rb") as file:
            skipped = int(file.read(len(_LONGER_MAGIC)) == _LONGER_MAGIC)
            header = read_exactly(file, skipped, _HEADER_BYTES, "the header")
            sfreq, n_descriptors, claimed = struct.unpack_from("<H3xHi", header, 114)
            n_bytes = n_descriptors * _DESCRIPTOR_BYTES
            table = read_exactly(file, file.tell(), n_bytes, f"{n_descriptors} channel descriptors")
        per_block, data_bytes = struct.unpack_from("<HH", header, 147)
        descriptors = [table[at : at + 56] for at in range(0, n_bytes, 2 * _DESCRIPTOR_BYTES)]
        row_bytes = 4 * len(descriptors)
        if not descriptors or n_descriptors % 2 or descriptors[0][1:5] != b"(Lo)":
            raise ReadError("the channel descriptors are not those of 32-bit samples.")
        if not per_block or per_block * row_bytes % 2**16 != data_bytes:
            raise ReadError(
                f"the header's block size, {data_bytes} bytes, does not fit {per_block} samples "
                f"of {len(descriptors)} channels."
            )
        offset = skipped + _HEADER_BYTES + n_bytes
        block_bytes = _BLOCK_HEADER_BYTES + per_block * row_bytes
        n_blocks, rest = divmod(path.stat().st_size - offset, block_bytes)
        held = n_blocks * per_block + max(0, rest - _BLOCK_HEADER_BYTES) // row_bytes
        # A recording that was never closed still has a count of zero.
        n_samples = whole_length(path, claimed, held, "sample count") or held

        def decode(blocks: bytes, columns: Sequence[int]) -> np.ndarray:
            padded = np.frombuffer(blocks + bytes(-len(blocks) % block_bytes), np.uint8)
            data = padded.reshape(-1, block_bytes)[:, _BLOCK_HEADER_BYTES:].copy()
            return data.view("<f4").reshape(-1, len(descriptors))[:, columns]

        read = record_reader(path, offset, block_bytes, per_block, decode)
        channels = [
            Channel(
                _text(descriptor, 0, 40, hints).removeprefix("(Lo)").strip(),
                Stored(read, i, n_samples),
                hints.rate(sfreq),
                _text(descriptor, 45, 10, hints),
            )
            for i, descriptor in enumerate(descriptors)
        ]
        return [Take(channels, start=_start(header))]


def _text(descriptor: bytes, at: int, room: int, hints: Hints) -> str:
    """Decode a string that follows its length, which some writers count in characters."""
    field = descriptor[at + 1 : at + 1 + room]
    exact = field[: descriptor[at]]
    return decode_field(exact if exact.isascii() else field, hints.encoding)


def _start(header: bytes) -> datetime | None:
    year, month, day, _, hour, minute, second = struct.unpack_from("<7h", header, 129)
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:  # not filled in
        return None
