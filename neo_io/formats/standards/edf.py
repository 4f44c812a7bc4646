"""EDF and BDF through edfio, a few records at a time, each signal at its own rate."""

import re
import warnings
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.clock import Clock, ClockError, clock_with_gaps
from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, shifted, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import read_exactly, record_reader
from neo_io.hints import Hints

_BDF_MAGIC = b"\xffBIOSEMI"
_TRIGGER_BITS = 0xFFFF  # of BioSemi's Status word, whose top byte is the amplifier's state
_ANNOTATION_LIST = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class _Records:
    """The layout of a file's data records, which edfio can only read all at once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            fixed = read_exactly(file, 0, 256, "the header")
            n_signals = int(_number(fixed[252:256], "number of signals"))
            self.header = fixed + read_exactly(file, 256, 256 * n_signals, "the signal headers")
        self.sample_bytes = 3 if fixed.startswith(_BDF_MAGIC) else 2
        self.duration_s = _number(fixed[244:252], "record duration")
        fields = self.header[256 + 216 * n_signals :]
        self.lengths = [
            int(_number(fields[8 * i : 8 * i + 8], "samples per record")) for i in range(n_signals)
        ]
        self.n_bytes = sum(self.lengths) * self.sample_bytes
        if self.n_bytes <= 0 or min(self.lengths) < 0 or not self.duration_s > 0:
            raise ReadError("the header describes no signal with samples.")
        labels = [self.header[256 + 16 * i : 272 + 16 * i].strip() for i in range(n_signals)]
        self.holds_notes = [label in (b"EDF Annotations", b"BDF Annotations") for label in labels]
        held = (path.stat().st_size - len(self.header)) // self.n_bytes
        claimed, longest = int(_number(fixed[236:244], "number of records")), max(self.lengths)
        claimed = held if claimed in (-1, 0) else claimed  # a recording that was never closed
        self.count = (
            whole_length(path, claimed * longest, held * longest, "record count") // longest
        )
        if not self.count:
            raise ReadError("the file holds no whole data record.")

    def open(self, records: bytes) -> Any:
        """Return some of the records as edfio reads them."""
        import edfio

        read = edfio.read_bdf if self.sample_bytes == 3 else edfio.read_edf
        count = str(len(records) // self.n_bytes).encode().ljust(8)
        return read(
            self.header[:236] + count + self.header[244:] + records, header_encoding="latin-1"
        )

    def first(self) -> Any:
        """Return the first record, with the header."""
        with self.path.open("rb") as file:
            return self.open(read_exactly(file, len(self.header), self.n_bytes, "a record"))

    def reader(self, per_record: int) -> SliceReader:
        """Return a reader for the signals that have `per_record` samples in a record."""

        def decode(records: bytes, columns: Sequence[int]) -> np.ndarray:
            signals, is_bdf = self.open(records).signals, self.sample_bytes == 3
            with warnings.catch_warnings(action="ignore"):  # of a missing range; said once, below
                return np.array([_values(signals[column], is_bdf) for column in columns]).T

        return record_reader(self.path, len(self.header), self.n_bytes, per_record, decode)

    def notes(self) -> tuple[np.ndarray, list[Mark]]:
        """Return the onset of each record, and the annotations; edfio keeps the first to itself."""
        onsets, marks = np.arange(self.count) * self.duration_s, []
        ends = np.cumsum([0, *self.lengths]) * self.sample_bytes
        spans = [
            span for span, holds in zip(pairwise(ends), self.holds_notes, strict=True) if holds
        ]
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.count if spans else 0):
                for start, stop in spans:
                    file.seek(len(self.header) + record * self.n_bytes + start)
                    lists = _ANNOTATION_LIST.findall(file.read(stop - start))
                    if lists and start == spans[0][0]:
                        onsets[record] = float(lists[0][0])
                    marks += [
                        Mark(float(onset), decode_field(label), float(duration or 0))
                        for onset, duration, labels in lists
                        for label in labels.split(b"\x14")
                        if label
                    ]
        return onsets, marks


class EdfIO(FormatIO):
    """Reads EDF, EDF+, BDF and BDF+. For ".edf", `neo.get_io` still gives Neo's own reader."""

    format = "edf"
    extensions = ("bdf",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The version field is "0" or BioSemi's, and the header is not lines of text."""
        if probe.head.startswith(_BDF_MAGIC):
            return True
        return probe.head.startswith(b"0       ") and b"\n" not in probe.head[:256]

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the signals, and leave their samples in the file."""
        records = _Records(path)
        edf = records.first()
        onsets, marks = records.notes()
        if records.header[192:197] not in (b"EDF+D", b"BDF+D"):
            onsets = onsets[0] + np.arange(records.count) * records.duration_s
        names = [_text(signal.label, hints) for signal in edf.signals]
        marks = _with_channels(marks, float(onsets[0]), names)
        onsets = onsets - onsets[0]
        for name, signal in zip(names, edf.signals, strict=True):
            if not (np.ptp(signal.physical_range) and np.ptp(signal.digital_range)):
                warn(path, f"signal {name!r} has an empty range, so its values stay as stored.")
        try:
            takes = [_take(records, edf.signals, onsets, 0, hints)]
            takes[0].marks += marks
        except ClockError:  # short sweeps between long pauses
            bounds = [0, *_breaks(records, onsets), records.count]
            takes = [
                _take(records, edf.signals, onsets[a:b], a, hints) for a, b in pairwise(bounds)
            ]
            for mark in marks:
                index = np.searchsorted(onsets[bounds[1:-1]], mark.time_s, "right")
                takes[index].marks.append(mark)
        takes[0].start = _start(edf)
        return takes


def _values(signal: Any, is_bdf: bool) -> np.ndarray:
    """Return a signal's samples; of a trigger, the whole codes that were stored."""
    is_ours = signal.transducer_type.startswith("type=")
    if is_ours or guess_channel_type(signal.label, signal.physical_dimension) != "stim":
        return signal.data
    if is_bdf and signal.label.lower() == "status":
        return (signal.digital & _TRIGGER_BITS).astype(float)
    step = np.ptp(signal.physical_range) / max(np.ptp(signal.digital_range), 1)
    codes = np.rint(signal.data)
    return np.where(np.abs(signal.data - codes) <= step, codes, signal.data)


def _number(field: bytes, name: str) -> float:
    try:
        return float(field.replace(b",", b".").strip(b"\0 "))
    except ValueError:
        raise ReadError(f"the header's {name}, {field!r}, is not a number.") from None


def _text(field: str, hints: Hints) -> str:
    return decode_field(field.encode("latin-1"), hints.encoding)


def _start(edf: Any) -> datetime | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # where the header's two dates differ
            return datetime.combine(edf.startdate, edf.starttime)
    except ValueError:  # anonymised, or not filled in
        return None


def _breaks(records: _Records, onsets: np.ndarray) -> np.ndarray:
    """Return the records that follow a pause of more than half a sample."""
    pauses = np.diff(onsets) / records.duration_s - 1
    if (overlap := pauses < -0.5).any():
        raise ReadError(f"record {overlap.argmax() + 2} starts before the one before it ends.")
    return np.flatnonzero(pauses * max(records.lengths) > 0.5) + 1


def _take(
    records: _Records, signals: Sequence[Any], onsets: np.ndarray, first: int, hints: Hints
) -> Take:
    """Return the records from `first` on that start at `onsets`, with NaN in their pauses."""
    breaks, take = _breaks(records, onsets), Take([])
    sources: dict[int, tuple[Clock, SliceReader]] = {}
    for i, signal in enumerate(signals):
        if not (per_record := signal.samples_per_data_record):
            continue
        n_stored, sfreq = len(onsets) * per_record, signal.sampling_frequency
        if per_record not in sources:
            late = np.rint((onsets[breaks] - onsets[0]) * sfreq) - breaks * per_record
            lost = np.diff(late, prepend=0)
            clock = clock_with_gaps(sfreq, float(onsets[0]), n_stored, breaks * per_record, lost)
            read = shifted(records.reader(per_record), first * per_record)
            sources[per_record] = clock, clock.filling(read, n_stored)
        clock, read = sources[per_record]
        name, unit = _text(signal.label, hints), _text(signal.physical_dimension, hints)
        samples = Stored(read, i, int(clock.position(n_stored - 1)) + 1)
        ch_type = _stated_type(signal.transducer_type, name, unit)
        take.channels.append(Channel(name, samples, sfreq, unit, ch_type, clock.t_start))
    take.marks = sources[max(sources)][0].gaps() if sources else []
    return take


def _stated_type(transducer: str, name: str, unit: str) -> str | None:
    written = transducer.removeprefix("type=")  # by `write_raw`
    if written != transducer and written in mne.io.get_channel_type_constants():
        return written
    by_transducer = guess_channel_type(transducer, unit)
    by_transducer = by_transducer if by_transducer in ("emg", "ecg", "eeg", "eog") else None
    return guess_channel_type(name, unit) or by_transducer


def _with_channels(marks: list[Mark], origin_s: float, names: list[str]) -> list[Mark]:
    """Count time from the first sample, and gather the channels that MNE names after "@@"."""
    plain, named = [], dict[tuple[float, str, float], list[str]]()
    for mark in marks:
        label, joint, name = mark.label.rpartition("@@")
        if joint and name in names:
            named.setdefault((mark.time_s - origin_s, label, mark.duration_s), []).append(name)
        else:
            plain.append(Mark(mark.time_s - origin_s, mark.label, mark.duration_s))
    return plain + [Mark(*key, tuple(channels)) for key, channels in named.items()]
