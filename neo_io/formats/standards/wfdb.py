"""PhysioNet's WFDB records, through wfdb."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo_io.contents import Channel, Mark, Stored, Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe, require
from neo_io.hints import Hints

_RECORD_LINE = re.compile(rb"(?:\s*#.*\n)*\s*[-\w]+(?:/\d+)?[ \t]+\d+\s")
_SAMPLE_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}


class WfdbIO(FormatIO):
    """Reads a WFDB record from its header file, or from a signal file beside that."""

    format = "wfdb"
    extensions = ("hea",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """A ".hea" file starts with a record's name and its number of signals."""
        if probe.path.suffix == ".dat" and (header := probe.path.with_suffix(".hea")).is_file():
            probe = Probe(header, probe.hints)
        return probe.path.suffix == ".hea" and _RECORD_LINE.match(probe.head) is not None

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the signals, with the annotations of an ".atr" file if there is one."""
        wfdb = require("wfdb", "WFDB")
        record = str(path.with_suffix(""))
        header = wfdb.rdheader(record)
        if isinstance(header, wfdb.Record) and header.n_sig and header.sig_len:
            n_frames = _whole_frames(path, header)
        else:  # the length, or the signals of a record in segments, show only on reading
            header = wfdb.rdrecord(record, smooth_frames=False)
            n_frames = header.sig_len

        def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
            if header.e_p_signal is not None:
                return np.array([header.e_p_signal[i][start:stop] for i in columns]).T
            per_frame = header.samps_per_frame[columns[0]]
            first, last = start // per_frame, -(-stop // per_frame)
            part = wfdb.rdrecord(record, first, last, list(columns), smooth_frames=False)
            return np.array(part.e_p_signal).T[start - first * per_frame :][: stop - start]

        take = Take([], start=header.base_datetime)
        for i, per_frame in enumerate(header.samps_per_frame or ()):
            samples = Stored(read, i, n_frames * per_frame)
            sfreq = hints.rate(header.fs * per_frame)
            take.channels.append(Channel(header.sig_name[i] or "", samples, sfreq, header.units[i]))
        if path.with_suffix(".atr").is_file():
            notes = wfdb.rdann(record, "atr")
            for sample, symbol, note in zip(
                notes.sample, notes.symbol, notes.aux_note, strict=True
            ):
                take.marks.append(
                    Mark(sample / (notes.fs or header.fs), note.strip("\0") or symbol)
                )
        return [take]


def _whole_frames(path: Path, header: Any) -> int:
    if len(header.file_name or ()) != header.n_sig:
        raise ReadError(
            f"the header announces {header.n_sig} signals, but describes another number."
        )
    frame_bytes = defaultdict[str, float](float)
    for name, kind, per_frame in zip(
        header.file_name, header.fmt, header.samps_per_frame, strict=True
    ):
        frame_bytes[name] += _SAMPLE_BYTES.get(kind, 0) * per_frame
    held = header.sig_len
    for name, n_bytes in frame_bytes.items():
        if not (signals := path.parent / name).is_file():
            raise ReadError(f"the signal file {name!r} is missing. Put it beside the header.")
        if n_bytes:  # unknown for compressed formats
            offset = header.byte_offset[header.file_name.index(name)] or 0
            held = min(held, max(0, int((signals.stat().st_size - offset) / n_bytes)))
    return whole_length(path, header.sig_len, held, "signal length")
