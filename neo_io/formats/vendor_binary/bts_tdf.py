"""BTS TDF: a table of blocks, of which EMG, general-purpose signals and events are read."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from neo_io.clock import GAP_LABEL
from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import read_exactly, record_reader
from neo_io.formats.limits import Budget
from neo_io.hints import Hints

_MAGIC = bytes.fromhex("824b6041d31184ca6000b6ac16680c08")
_HEADER_BYTES, _ENTRY_BYTES, _LABEL_BYTES = 64, 288, 256
_EMG, _GENERAL_PURPOSE, _EVENTS = 11, 14, 16
_BY_TRACK, _BY_FRAME = 1, 2


class BtsTdfIO(FormatIO):
    """Reads the analog signals of a BTS TDF file."""

    format = "bts_tdf"
    extensions = ("tdf",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts with a fixed signature."""
        return probe.head.startswith(_MAGIC)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file."""
        take, size = Take([]), path.stat().st_size
        with path.open("rb") as file:
            (n_entries,) = struct.unpack("<i", read_exactly(file, 20, 4, "the header"))
            table = read_exactly(file, _HEADER_BYTES, n_entries * _ENTRY_BYTES, "the block table")
            entries = [entry for entry in struct.iter_unpack("<IIII272x", table) if entry[1]]
            for wanted in (_EMG, _GENERAL_PURPOSE, _EVENTS):
                for _, layout, offset, n_bytes in [e for e in entries if e[0] == wanted][:1]:
                    if take.channels and offset + n_bytes > size:
                        warn(path, f"the file is cut off, and its block of type {wanted} is lost.")
                    elif wanted == _EVENTS:
                        take.marks += _events(file, offset, hints)
                    else:
                        _add_signals(take, path, file, offset, layout, hints)
                        for channel in take.channels if wanted == _EMG else ():
                            channel.usual_unit, channel.usual_type = "V", "emg"
        if not take.channels:
            raise ReadError("the file has no EMG block. Markers and force plates are not read.")
        return [take]


def _add_signals(
    take: Take, path: Path, file: BinaryIO, offset: int, layout: int, hints: Hints
) -> None:
    header = read_exactly(file, offset, 16, "the header of a block")
    n_signals, rate, t_start, claimed = struct.unpack("<iifi", header)
    if layout not in (_BY_TRACK, _BY_FRAME):
        raise ReadError(f"blocks of format {layout} are not supported. Export as EMT or C3D.")
    read_exactly(file, offset + 16, 2 * n_signals, f"the map of {n_signals} channels")
    at, size, sfreq = file.tell(), path.stat().st_size, hints.rate(rate)
    if layout == _BY_FRAME and n_signals:
        labels = read_exactly(file, at, n_signals * _LABEL_BYTES, "the labels")
        at += len(labels)
        n_samples = whole_length(path, claimed, (size - at) // (4 * n_signals), "sample count")

        def decode(rows: bytes, columns: Sequence[int]) -> np.ndarray:
            return np.frombuffer(rows, "<f4").reshape(-1, n_signals)[:, columns]

        read = record_reader(path, at, 4 * n_signals, 1, decode)
        for i, (label,) in enumerate(struct.iter_unpack(f"{_LABEL_BYTES}s", labels)):
            name = decode_field(label, hints.encoding)
            take.channels.append(Channel(name, Stored(read, i, n_samples), sfreq, t_start=t_start))
        return
    names, tracks = [], []
    for _ in range(n_signals):
        about = read_exactly(file, at, _LABEL_BYTES + 8, "the label of a track")
        (n_runs,) = struct.unpack_from("<i", about, _LABEL_BYTES)
        table = read_exactly(file, file.tell(), 8 * n_runs, "the list of a track's segments")
        at, runs = file.tell(), []
        for first, length in struct.iter_unpack("<II", table):
            runs.append((first, first + length, at))
            at += 4 * length
        if at > size:  # tracks follow each other, so a cut loses whole channels
            raise ReadError(f"a track claims {at - size} bytes more than there are. It is cut off.")
        names.append(decode_field(about[:_LABEL_BYTES], hints.encoding))
        tracks.append(sorted(runs))
    # Some versions count fewer samples in the header than their tracks hold.
    n_samples = max((stop for runs in tracks for _, stop, _ in runs), default=0)
    Budget(path).charge(8 * n_samples * n_signals)
    read = _track_reader(path, tracks)
    for i, (name, runs) in enumerate(zip(names, tracks, strict=True)):
        take.channels.append(Channel(name, Stored(read, i, n_samples), sfreq, t_start=t_start))
        edges = [0, *(edge for run in runs for edge in run[:2]), n_samples]
        take.marks += [
            Mark(t_start + first / sfreq, GAP_LABEL, (stop - first) / sfreq, (name,))
            for first, stop in zip(edges[::2], edges[1::2], strict=True)
            if stop > first
        ]


def _track_reader(path: Path, tracks: list[list[tuple[int, int, int]]]) -> SliceReader:
    """Read tracks that are runs of (first sample, stop, offset), with NaN between them."""

    def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        values = np.full((len(columns), stop - start), np.nan)
        with path.open("rb") as file, np.errstate(invalid="ignore"):
            for row, column in zip(values, columns, strict=True):
                for run_start, run_stop, offset in tracks[column]:
                    first, last = max(start, run_start), min(stop, run_stop)
                    if first < last:
                        file.seek(offset + 4 * (first - run_start))
                        row[first - start : last - start] = np.fromfile(file, "<f4", last - first)
        return values.T

    return read


def _events(file: BinaryIO, offset: int, hints: Hints) -> list[Mark]:
    n_events, _ = struct.unpack("<if", read_exactly(file, offset, 8, "the block of events"))
    marks = []
    for _ in range(n_events):
        about = read_exactly(file, file.tell(), _LABEL_BYTES + 8, "an event")
        label, n_times = struct.unpack(f"<{_LABEL_BYTES}s4xi", about)
        times = struct.iter_unpack("<f", read_exactly(file, file.tell(), 4 * n_times, "its times"))
        marks += [Mark(time_s, decode_field(label, hints.encoding)) for (time_s,) in times]
    return marks
