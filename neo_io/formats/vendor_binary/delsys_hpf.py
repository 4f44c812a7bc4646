"""Delsys HPF: a chain of chunks, with the channels described in XML."""

import struct
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element

import numpy as np

from neo_io.contents import Channel, Mark, Stored, Take
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import parse_xml, read_exactly
from neo_io.hints import Hints
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import to_number

_HEADER, _CHANNELS, _DATA, _EVENT_KINDS, _EVENTS = 0x1000, 0x2000, 0x3000, 0x4000, 0x5000
# After Data Translation's specification: class, kind, channel, first and last sample, and six
# numbers for the writer's own use. The fields may be aligned to 8 bytes.
_EVENT_LAYOUTS = (struct.Struct("<4xiiqq40x"), struct.Struct("<4xii4xqq40x"))
# EMGworks describes the kinds in records instead of XML: number, description, name, criteria.
_KIND_RECORD = struct.Struct("<i1028x1024s20x")
_DATA_TYPES = {"float": "<f4", "single": "<f4", "double": "<f8"}


@dataclass
class _Track:
    """Where the samples of one channel lie: piece i starts at sample starts[i], byte offsets[i]."""

    path: Path
    about: Element
    dtype: np.dtype
    starts: list[int] = field(default_factory=lambda: [0])
    offsets: list[int] = field(default_factory=list)

    def read(self, columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        values, size = np.empty(stop - start), self.dtype.itemsize
        with self.path.open("rb") as file, np.errstate(invalid="ignore"):
            for i in range(bisect_right(self.starts, start) - 1, len(self.offsets)):
                first, last = max(start, self.starts[i]), min(stop, self.starts[i + 1])
                if first >= stop:
                    break
                file.seek(self.offsets[i] + (first - self.starts[i]) * size)
                piece = np.frombuffer(file.read((last - first) * size), self.dtype)
                values[first - start : last - start] = piece
        return values[:, None]


class DelsysHPFIO(FormatIO):
    """Reads an HPF file of Delsys EMGworks."""

    format = "delsys_hpf"
    extensions = ("hpf",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The header chunk has "datx" at byte 16."""
        return probe.head[16:20] == b"datx" and probe.head[:2] == b"\x00\x10"

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Walk the chunks to find each channel's samples, which are taken as stored."""
        take, groups = Take([]), dict[int, list[_Track]]()
        kinds, event_chunks = dict[int, str](), []
        with path.open("rb") as file:
            for kind, at, size in _chunks(path, file):
                if kind == _HEADER:
                    header = read_exactly(file, at, size, "the header")
                    date = header.partition(b"<RecordingDate>")[2].partition(b"<")[0]
                    take.start = parse_datetime(date.decode("latin-1"), lambda m: warn(path, m))
                elif kind == _CHANNELS:
                    chunk = read_exactly(file, at, size, "the channel descriptions")
                    described = parse_xml(chunk[24:], "the channel descriptions")
                    groups[int.from_bytes(chunk[16:20], "little")] = [
                        _Track(path, about, _data_type(about)) for about in described
                    ]
                elif kind == _DATA:
                    _add_pieces(file, at, size, groups)
                elif kind == _EVENT_KINDS:
                    kinds |= _event_kinds(read_exactly(file, at, size, "the kinds of events"))
                elif kind == _EVENTS:
                    event_chunks.append(read_exactly(file, at, size, "the events"))
        for track in (track for tracks in groups.values() for track in tracks):
            name, unit = (track.about.findtext(key, "").strip() for key in ("Name", "Unit"))
            stated = to_number(track.about.findtext("PerChannelSampleRate", "")) or None
            sfreq = hints.rate(stated, f"channel {name!r} has no PerChannelSampleRate")
            take.channels.append(
                Channel(name, Stored(track.read, 0, track.starts[-1]), sfreq, unit)
            )
        for chunk in event_chunks:
            if (marks := _events(chunk, kinds, take.channels)) is None:
                warn(path, "some events do not fit the recording's channels and were left out.")
            take.marks += marks or []
        return [take]


def _event_kinds(chunk: bytes) -> dict[int, str]:
    """Return the name of each kind of event, by its number."""
    if chunk[20:21] == b"<":
        described = parse_xml(chunk[20:], "the kinds of events")
        return {
            int(to_number(kind.findtext("ID", "")) or 0): kind.findtext("Name", "").strip()
            for kind in described
        }
    count = min(int.from_bytes(chunk[16:20], "little"), (len(chunk) - 24) // _KIND_RECORD.size)
    records = _KIND_RECORD.iter_unpack(chunk[24 : 24 + count * _KIND_RECORD.size])
    return {number: decode_field(name) for number, name in records}


def _events(chunk: bytes, kinds: dict[int, str], channels: list[Channel]) -> list[Mark] | None:
    """Return the events of a chunk, or None if no layout puts them all within their channels."""
    count = int.from_bytes(chunk[16:24], "little")
    for layout in _EVENT_LAYOUTS if channels else ():
        records = chunk[24 : 24 + count * layout.size]
        if len(records) < count * layout.size:
            continue
        marks = []
        for kind, index, first, last in layout.iter_unpack(records):
            if not -1 <= index < len(channels):  # -1 stands for all
                break
            channel = channels[max(index, 0)]
            if first < 0 or max(first, last) > len(channel.samples):
                break
            period_s = 1 / (channel.sfreq or 1)
            label = kinds.get(kind) or f"Event {kind}"
            marks.append(Mark(first * period_s, label, max(last - first, 0) * period_s))
        else:
            return marks
    return None


def _chunks(path: Path, file: BinaryIO) -> Iterator[tuple[int, int, int]]:
    """Yield the kind, offset and size of each whole chunk."""
    at, end, has_data = 0, file.seek(0, 2), False
    while at < end:
        file.seek(at)
        kind, size = struct.unpack("<qq", file.read(16).ljust(16, b"\x7f"))
        if has_data and (at + size > end or kind == size == 0):
            warn(path, f"the file is cut off after byte {at}; the chunks before that were read.")
            return
        if size < 32 or at + size > end:
            raise ReadError(f"the chunk at byte {at} claims {size} bytes, and {end - at} remain.")
        yield kind, at, size
        at, has_data = at + size, has_data or kind == _DATA


def _data_type(about: Element) -> np.dtype:
    name = about.findtext("DataType", "Float")
    if name.lower() not in _DATA_TYPES:
        raise ReadError(
            f"channel {about.findtext('Name')!r} has the DataType {name!r}, whose scale is not "
            "known. Export the recording as CSV."
        )
    return np.dtype(_DATA_TYPES[name.lower()])


def _add_pieces(file: BinaryIO, at: int, size: int, groups: dict[int, list[_Track]]) -> None:
    group, n_channels = struct.unpack("<i8xi", read_exactly(file, at + 16, 16, "a data chunk"))
    tracks = groups.get(group, [])
    if n_channels != len(tracks):
        raise ReadError(
            f"the data chunk at byte {at} has {n_channels} channels, not {len(tracks)}."
        )
    table = read_exactly(file, at + 32, 8 * n_channels, "a data chunk's table")
    for track, (offset, n_bytes) in zip(tracks, struct.iter_unpack("<ii", table), strict=True):
        if offset < 0 or n_bytes < 0 or offset + n_bytes > size:
            raise ReadError(
                f"the data chunk at byte {at} claims {n_bytes} bytes at {offset}, but has {size}."
            )
        track.offsets.append(at + offset)
        track.starts.append(track.starts[-1] + n_bytes // track.dtype.itemsize)
