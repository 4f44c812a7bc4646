"""WAV: whole-number or floating samples, with cue points and Spike Recorder's events."""

import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from neo_io.contents import Channel, Mark, Stored, Take, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import read_exactly, record_reader
from neo_io.hints import Hints

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_LENGTH = 0xFFFFFFFF
_EVENT_LINE = re.compile(rb"^([^#\r\n].*?),\s*(\d+(?:\.\d*)?)\s*$", re.M)

Chunks = dict[bytes, tuple[int, int]]


class WavIO(FormatIO):
    """Reads a WAV file. It has no unit, so the values stay as stored."""

    format = "wav"
    extensions = ("wav",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file is RIFF, or one of its variants, of the form "WAVE"."""
        return (
            probe.head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and probe.head[8:12] == b"WAVE"
        )

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file."""
        size = path.stat().st_size
        with path.open("rb") as file:
            order = ">" if file.read(4) == b"RIFX" else "<"
            chunks = _chunks(file, 12, size, order)
            if b"fmt " not in chunks or b"data" not in chunks:
                raise ReadError("the chunk 'fmt ' or 'data' is missing. It is cut off or damaged.")
            about = read_exactly(file, *chunks[b"fmt "], "the chunk 'fmt '")
            cues = _cue_points(file, chunks, order, size)
        kind, n_channels, rate, _, row_bytes, bits = struct.unpack_from(f"{order}HHIIHH", about)
        if kind == _EXTENSIBLE:
            (kind,) = struct.unpack_from(f"{order}I", about, 24)
        if kind not in (_PCM, _FLOAT):
            raise ReadError(f"compressed WAV (format {kind}) is not supported. Save it as PCM.")
        width = row_bytes // max(n_channels, 1)
        widths = (4, 8) if kind == _FLOAT else (1, 2, 3, 4, 8)
        if width not in widths or width * n_channels != row_bytes or bits > 8 * width:
            raise ReadError(
                f"the header's {n_channels} channels of {bits} bits do not fit its block size, "
                f"{row_bytes} bytes."
            )
        offset, n_bytes = chunks[b"data"]
        held, sfreq = (size - offset) // row_bytes, hints.rate(rate)
        n_samples = whole_length(path, n_bytes // row_bytes, held, "length of the data")

        def decode(rows: bytes, columns: Sequence[int]) -> np.ndarray:
            if width == 3:
                triples = np.frombuffer(rows, np.uint8).reshape(-1, n_channels, 3)[:, columns]
                padded = np.pad(triples, ((0, 0), (0, 0), (1, 0) if order == "<" else (0, 1)))
                return np.ascontiguousarray(padded).view(f"{order}i4")[..., 0] >> 8
            dtype = "u1" if width == 1 else f"{order}{'f' if kind == _FLOAT else 'i'}{width}"
            values = np.frombuffer(rows, dtype).reshape(-1, n_channels)[:, columns]
            return values - 128.0 if width == 1 else values

        read = record_reader(path, offset, row_bytes, 1, decode)
        channels = [Channel("", Stored(read, i, n_samples), sfreq) for i in range(n_channels)]
        marks = [Mark(sample / sfreq, label) for sample, label in cues]
        return [Take(channels, marks + _recorder_events(path))]


def _chunks(file: BinaryIO, at: int, size: int, order: str) -> Chunks:
    """Return the offset and the length of each chunk; of a list, under its type."""
    chunks: Chunks = {}
    while at + 8 <= size:
        name, n_bytes = struct.unpack(f"{order}4sI", read_exactly(file, at, 8, "a chunk"))
        if not name.strip(b"\0"):
            break
        if name == b"data" and b"ds64" in chunks:
            n_bytes = int.from_bytes(
                read_exactly(file, chunks[b"ds64"][0] + 8, 8, "ds64"), "little"
            )
        if name == b"data" and n_bytes in (0, _UNKNOWN_LENGTH):  # never closed, or streamed
            n_bytes = size - at - 8
        chunks.setdefault(file.read(4) if name == b"LIST" else name, (at + 8, n_bytes))
        at += 8 + n_bytes + n_bytes % 2
    return chunks


def _cue_points(file: BinaryIO, chunks: Chunks, order: str, size: int) -> list[tuple[int, str]]:
    """Return the sample and the label of each cue point."""

    def content(name: bytes) -> bytes:
        at, n_bytes = chunks.get(name, (0, 0))
        return read_exactly(file, at, min(n_bytes, size - at), "a chunk")

    labels, notes, at = {}, content(b"adtl"), 4
    while at + 12 <= len(notes):
        name, n_bytes, cue = struct.unpack_from(f"{order}4sII", notes, at)
        if name == b"labl":
            labels[cue] = decode_field(notes[at + 12 : at + 8 + n_bytes])
        at += 8 + n_bytes + n_bytes % 2
    table = content(b"cue ")[4:]
    points = struct.iter_unpack(f"{order}I16xI", table[: len(table) // 24 * 24])
    return [(sample, labels.get(cue) or f"cue {cue}") for cue, sample in points]


def _recorder_events(path: Path) -> list[Mark]:
    """Backyard Brains' Spike Recorder keeps lines of "label, seconds" beside the recording."""
    beside = path.with_name(f"{path.stem}-events.txt")
    lines = _EVENT_LINE.findall(beside.read_bytes()) if beside.is_file() else []
    return [Mark(float(time_s), decode_field(label)) for label, time_s in lines]
