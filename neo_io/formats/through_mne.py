"""Everything that MNE reads."""

import gzip
import re
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
import quantities as pq

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, whole_length
from neo_io.convert.events import notes_of_annotations
from neo_io.convert.header import KEY, channel_units, make_header, to_json
from neo_io.encoding.decoding import decode_field
from neo_io.formats.base import FormatIO, Probe
from neo_io.hints import Hints
from neo_io.units import parse_unit, same_kind

_FIF_MAGIC = b"\0\0\0\x64\0\0\0\x1f"
_GZIP_MAGIC = b"\x1f\x8b"
_SAMPLES_TO_JUDGE = 2**16
_EXTENSIONS = (
    *(".ahdr", ".bin", ".cdt", ".cef", ".cnt", ".con", ".dap", ".dat", ".data", ".ds", ".eeg"),
    *(".gdf", ".hdr", ".lay", ".mefd", ".mff", ".nedf", ".nxe", ".rs3", ".set", ".snirf", ".sqd"),
)


class MneIO(FormatIO):
    """Reads a file with `mne.io.read_raw`."""

    format = "mne"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Most of these formats have only their extension to go by."""
        is_text_format = probe.head.startswith((b"BOXY.EXE", b"** CONVERTED FROM"))
        return is_text_format or probe.path.suffix.lower() in _EXTENSIONS

    @classmethod
    def open_raw(cls, path: Path) -> mne.io.BaseRaw:
        """Open the file without loading it."""
        return mne.io.read_raw(path, verbose="warning")

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file."""
        raw = cls.open_raw(path)
        return [_describe(raw, cls.channel_types(raw))]

    @classmethod
    def channel_types(cls, raw: mne.io.BaseRaw) -> list[str]:
        """MNE calls a channel EEG where the file says nothing, so there the name decides."""
        return [
            (guess_channel_type(name, "uV") or ch_type) if ch_type == "eeg" else ch_type
            for name, ch_type in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]


def _describe(raw: mne.io.BaseRaw, ch_types: list[str]) -> Take:
    sfreq, n_times, read = raw.info["sfreq"], int(raw.n_times), _reader(raw)
    header = make_header(raw.info, extent=[raw.first_samp, n_times])
    take = Take([], start=raw.info["meas_date"], annotations={KEY: to_json(header)})
    described = zip(raw.ch_names, ch_types, channel_units(raw.info), strict=True)
    for i, (name, ch_type, unit) in enumerate(described):
        spelling = unit.dimensionality.string.replace("dimensionless", "")
        samples = Stored(read, i, n_times)
        take.channels.append(Channel(name, samples, sfreq, spelling, ch_type, raw.first_time))
    take.marks = [
        Mark(note.onset_s, note.label, note.duration_s, note.channels, note.extras)
        for note in notes_of_annotations(raw.annotations)
    ]
    return take


def _reader(raw: mne.io.BaseRaw, factor: float = 1.0) -> SliceReader:
    def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        values = raw.get_data(list(columns), start, stop, verbose="warning").T
        if factor == 1:
            return values
        values *= factor
        return np.where(np.isclose(values, np.rint(values), 1e-12, 0), np.rint(values), values)

    return read


class BrainVisionIO(MneIO):
    """Reads a BrainVision recording from its header file, through MNE."""

    format = "brainvision"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line says so."""
        first_line = probe.head.partition(b"\n")[0]
        return b"Vision" in first_line and b"Header File" in first_line

    @classmethod
    def open_raw(cls, path: Path) -> mne.io.BaseRaw:
        """Open the file. Electrodes on muscles have no coordinates, which is no fault."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No coordinate information|Not setting position")
            return super().open_raw(path)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Take the units from the header: MNE keeps them only for what it takes to be EEG."""
        raw = cls.open_raw(path)
        take = _describe(raw, cls.channel_types(raw))
        described = zip(take.channels, raw.info["chs"], _stated_units(path, hints), strict=False)
        for i, (channel, about, stated) in enumerate(described):
            is_voltage = same_kind(parse_unit(stated or "uV"), pq.V)  # the format's default
            if is_voltage and guess_channel_type(channel.name, stated) != "stim":
                channel.unit = "V"
            else:  # back to the values of the file
                read = _reader(raw, 1 / about["range"])
                channel.samples, channel.unit = Stored(read, i, int(raw.n_times)), stated
            if channel.ch_type == "misc":
                channel.ch_type = guess_channel_type(channel.name, channel.unit)
            if channel.ch_type == "stim" and not _are_codes(raw, i, about["range"]):
                channel.ch_type = "misc"  # BioSemi's Status, scaled as if it were a signal
        take.marks += [
            Mark(mark.time_s, "EDGE boundary")
            for mark in take.marks
            if mark.label.startswith("New Segment") and mark.time_s > raw.first_time
        ]
        return [take]


def _stated_units(path: Path, hints: Hints) -> list[str]:
    """Return the fourth field of each line "Ch1=name,reference,resolution,unit"."""
    section = re.search(rb"(?ims)^\[Channel Infos\](.*?)(?:^\[|\Z)", path.read_bytes())
    lines = re.findall(rb"(?im)^Ch(\d+) *=(.*)", section[1] if section else b"")
    fields = (line.split(b",") for _, line in sorted(lines, key=lambda found: int(found[0])))
    return [decode_field(b"".join(cells[3:4]), hints.encoding) for cells in fields]


def _are_codes(raw: mne.io.BaseRaw, index: int, factor: float) -> bool:
    values = _reader(raw, 1 / factor)([index], 0, min(int(raw.n_times), _SAMPLES_TO_JUDGE))
    return bool(np.all(values == np.rint(values)))


class FifIO(MneIO):
    """Reads a FIF file of continuous data through MNE."""

    format = "fif"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts with the tag of its identifier, perhaps compressed."""
        if probe.head.startswith(_GZIP_MAGIC):
            with gzip.open(probe.path) as file:
                return file.read(len(_FIF_MAGIC)) == _FIF_MAGIC
        return probe.head.startswith(_FIF_MAGIC)

    @classmethod
    def open_raw(cls, path: Path) -> mne.io.BaseRaw:
        """Open the file, whatever its name, up to its last whole buffer."""
        is_packed = Probe(path, Hints()).head.startswith(_GZIP_MAGIC)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename .* does not conform")
            if path.suffix and is_packed == (path.suffix == ".gz"):
                raw = mne.io.read_raw_fif(path, verbose="warning")
            else:  # MNE goes by the extension
                with gzip.open(path) if is_packed else path.open("rb") as file:
                    raw = mne.io.read_raw_fif(file, preload=True, verbose="warning")

        def is_lost(sample: int) -> bool:
            try:
                raw.get_data([0], sample, sample + 1, verbose="error")
            except (ValueError, OSError, EOFError):
                return True
            return False

        if is_lost(raw.n_times - 1):
            held = bisect_left(range(raw.n_times), True, key=is_lost)
            whole_length(path, raw.n_times, held, "list of buffers")
            raw.crop(tmax=raw.times[held - 1])
        return raw

    @classmethod
    def channel_types(cls, raw: mne.io.BaseRaw) -> list[str]:
        """FIF states the types."""
        return raw.get_channel_types()
