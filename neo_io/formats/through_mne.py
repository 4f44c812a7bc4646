"""Everything that MNE reads."""

import gzip
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Channel, Mark, Stored, Take, whole_length
from neo_io.convert.events import notes_of_annotations
from neo_io.convert.header import KEY, channel_units, make_header, to_json
from neo_io.formats.base import FormatIO, Probe
from neo_io.hints import Hints

_FIF_MAGIC = b"\0\0\0\x64\0\0\0\x1f"
_GZIP_MAGIC = b"\x1f\x8b"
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
        sfreq, n_times = raw.info["sfreq"], int(raw.n_times)

        def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
            return raw.get_data(list(columns), start, stop, verbose="warning").T

        header = make_header(raw.info, extent=[raw.first_samp, n_times])
        take = Take([], start=raw.info["meas_date"], annotations={KEY: to_json(header)})
        described = zip(raw.ch_names, cls.channel_types(raw), channel_units(raw.info), strict=True)
        for i, (name, ch_type, unit) in enumerate(described):
            spelling = unit.dimensionality.string.replace("dimensionless", "")
            samples = Stored(read, i, n_times)
            take.channels.append(Channel(name, samples, sfreq, spelling, ch_type, raw.first_time))
        take.marks = [
            Mark(note.onset_s, note.label, note.duration_s, note.channels, note.extras)
            for note in notes_of_annotations(raw.annotations)
        ]
        return [take]

    @classmethod
    def channel_types(cls, raw: mne.io.BaseRaw) -> list[str]:
        """MNE calls a channel EEG where the file says nothing, so there the name decides."""
        return [
            (guess_channel_type(name, "uV") or ch_type) if ch_type == "eeg" else ch_type
            for name, ch_type in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]


class BrainVisionIO(MneIO):
    """Reads a BrainVision recording from its header file, through MNE."""

    format = "brainvision"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line says so."""
        first_line = probe.head.partition(b"\n")[0]
        return b"Vision" in first_line and b"Header File" in first_line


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
