"""Axon ABF files, through Neo."""

import struct
from bisect import bisect
from pathlib import Path
from typing import NamedTuple

import neo

from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, shifted, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import read_exactly
from neo_io.formats.through_neo import open_mended, read_takes
from neo_io.hints import Hints

_BLOCK_BYTES = 512
_VARIABLE_SWEEPS, _GAP_FREE, _EPISODIC = 1, 3, 5  # modes of operation
_TAG_BYTES, _SWEEP_ENTRY_BYTES = 64, 8
_NO_YEAR = 1900  # older versions of Neo make up this date for version 1
# Version 2 lists its sections from byte 76: first block, bytes per entry, number of entries.
_PROTOCOL_AT, _ADC_AT, _DATA_AT, _TAGS_AT, _SWEEPS_AT = (76 + 16 * i for i in (0, 1, 10, 11, 15))


class _Section(NamedTuple):
    """A part of the file, and where the header keeps its number of entries."""

    offset: int
    entry_bytes: int
    n_entries: int
    count_at: int

    def n_held(self, file_bytes: int) -> int:
        return min(self.n_entries, max(file_bytes - self.offset, 0) // max(self.entry_bytes, 1))


class _Layout(NamedTuple):
    mode: int
    n_sweeps: int
    n_channels: int
    samples: _Section
    tags: _Section
    sweep_starts: _Section
    tick_us: float
    """The unit of the times of tags and sweeps. At 0 they count the samples of all channels."""


class AxonIO(FormatIO):
    """Reads an Axon ABF file through Neo, with one Segment per sweep."""

    format = "axon"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts "ABF " or "ABF2"."""
        return probe.head.startswith((b"ABF ", b"ABF2")) and b"\0" in probe.head[:32]

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Split the sweeps that Neo joins where the file has no table of their starts."""
        layout, size = _read_layout(path), path.stat().st_size
        sections = (layout.samples, layout.tags, layout.sweep_starts)
        if any(section.n_held(size) < section.n_entries for section in sections):
            return _read_cut_off(path, layout, size)
        takes = read_takes(neo.io.AxonIO(str(path)))
        _set_times(path, layout, takes, hints)
        if layout.mode != _EPISODIC or len(takes) > 1 or layout.n_sweeps < 2:
            return takes
        return _split_sweeps(takes[0], layout.n_sweeps)


def _read_layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        head = read_exactly(file, 0, _BLOCK_BYTES, "the header")

        def field(kind: str, at: int) -> int:
            return int(struct.unpack_from(f"<{kind}", head, at)[0])

        def section(block_at: int, entry_bytes: int, count_at: int) -> _Section:
            offset = field("i", block_at) * _BLOCK_BYTES
            return _Section(offset, entry_bytes, field("i", count_at), count_at)

        if head.startswith(b"ABF2"):
            protocol = read_exactly(
                file, field("i", _PROTOCOL_AT) * _BLOCK_BYTES, 18, "the protocol"
            )
            mode, tick_us = struct.unpack("<h12xf", protocol)
            samples, tags, starts = (
                section(at, field("i", at + 4), at + 8) for at in (_DATA_AT, _TAGS_AT, _SWEEPS_AT)
            )
            return _Layout(
                mode, field("i", 12), field("i", _ADC_AT + 8), samples, tags, starts, tick_us
            )
    return _Layout(
        mode=field("h", 8),
        n_sweeps=field("i", 16),
        n_channels=field("h", 120),
        samples=section(40, 4 if field("h", 100) else 2, 10),
        tags=section(44, _TAG_BYTES, 48),
        sweep_starts=section(92, _SWEEP_ENTRY_BYTES, 96),
        tick_us=struct.unpack_from("<f", head, 130)[0],
    )


def _set_times(path: Path, layout: _Layout, takes: list[Take], hints: Hints) -> None:
    """Place the sweeps and the tags, for which Neo counts samples of one channel."""
    sfreq = hints.rate(takes[0].channels[0].sfreq)
    tick_s = layout.tick_us / 1e6 or 1 / (sfreq * layout.n_channels)
    with path.open("rb") as file:
        starts, tags = (
            read_exactly(file, part.offset, part.n_entries * size, "a table")
            if part.n_entries
            else b""
            for part, size in ((layout.sweep_starts, _SWEEP_ENTRY_BYTES), (layout.tags, _TAG_BYTES))
        )
    for take, (ticks,) in zip(takes, struct.iter_unpack("<I4x", starts), strict=False):
        take.shift(ticks * tick_s - take.channels[0].t_start)
    for take in takes:
        take.marks = []
        if take.start and take.start.year == _NO_YEAR:
            take.start = None
    starts_s = [take.channels[0].t_start for take in takes[1:]]
    for ticks, comment, kind in struct.iter_unpack("<I56sh2x", tags):
        mark = Mark(ticks * tick_s, decode_field(comment, hints.encoding) or f"Tag {kind}")
        takes[bisect(starts_s, mark.time_s)].marks.append(mark)


def _read_cut_off(path: Path, layout: _Layout, size: int) -> list[Take]:
    """Read the whole sweeps, or else the whole samples. The tables after them are lost."""
    if layout.mode == _VARIABLE_SWEEPS:
        raise ReadError("the file is cut off, and with it the lengths of its sweeps.")
    claimed, held = (
        n // layout.n_channels for n in (layout.samples.n_entries, layout.samples.n_held(size))
    )
    per_sweep = claimed if layout.mode == _GAP_FREE else claimed // max(layout.n_sweeps, 1)
    n_sweeps = held // per_sweep
    held = whole_length(path, claimed, n_sweeps * per_sweep or held, "number of samples")
    if layout.tags.n_entries or layout.sweep_starts.n_entries:
        warn(path, "the file is cut off, so its tags and the start times of its sweeps are lost.")
    counts = {layout.samples: held * layout.n_channels, layout.tags: 0, layout.sweep_starts: 0}
    patches = {section.count_at: struct.pack("<i", count) for section, count in counts.items()}
    [take] = read_takes(open_mended(neo.io.AxonIO, path, size, patches, "whole.abf"))
    return _split_sweeps(take, n_sweeps) if n_sweeps > 1 else [take]


def _split_sweeps(take: Take, n_sweeps: int) -> list[Take]:
    """Cut a take whose channels share one clock into equal sweeps."""
    first = take.channels[0]
    n_samples, rest = divmod(len(first.samples), n_sweeps)
    if rest or not isinstance(first.samples, Stored) or not first.sfreq:
        raise ReadError(f"the header's {n_sweeps} sweeps do not fit {len(first.samples)} samples.")
    whole: SliceReader = first.samples.read
    sweeps = []
    for offset in range(0, n_sweeps * n_samples, n_samples):
        read, t_start = shifted(whole, offset), first.t_start + offset / first.sfreq
        channels = [
            Channel(c.name, Stored(read, i, n_samples), c.sfreq, c.unit, t_start=t_start)
            for i, c in enumerate(take.channels)
        ]
        marks = [m for m in take.marks if 0 <= m.time_s - t_start < n_samples / first.sfreq]
        sweeps.append(Take(channels, marks, take.start))
    return sweeps
