"""A Block as one continuous MNE Raw."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import neo
import numpy as np
from mne.io import BaseRaw

from neo_io.convert.events import Note, add_annotations, notes_of_segment
from neo_io.convert.layout import Layout, lay_out
from neo_io.convert.source import Samples


def to_raw(block: neo.Block) -> BaseRaw:
    """Convert a Neo Block to an MNE Raw in SI units.

    The rate is that of the fastest EMG, or of the fastest channel if there is no EMG at 200 Hz or
    more. Samples at that rate are untouched and set the length. Other channels are resampled,
    and are NaN wherever they were not recorded; triggers keep their codes, and are 0 there.
    Segments follow each other, with MNE's boundary annotations at each join. Events, epochs and
    spikes within the recording become annotations.

    Parameters
    ----------
    block : neo.Block
        From :func:`read_block`, :func:`to_block` or any Neo reader. It is not changed. Without
        the array annotation ``ch_types``, types are told from names and units.

    Returns
    -------
    raw : mne.io.BaseRaw
        The loaded recording. ``raw.first_time`` is its start on the file's clock, or 0 where MNE
        cannot hold that, and ``meas_date`` plus ``first_time`` is the moment of the first sample.
        A date without a time zone is taken as UTC.

    Notes
    -----
    Other rates are interpolated at each sample's exact time: by a quintic spline, or linearly for
    "misc" channels, irregular signals and anything below 100 Hz. Faster signals first pass a
    zero-phase low-pass at 0.8 of the new Nyquist frequency. Triggers, switches and labels are never
    interpolated. Angles are in radians; percent, °C and beats per minute stay. Units for which MNE
    has no code, such as m/s², are listed in ``info["description"]``.
    """
    return loaded_raw(lay_out(block))


def notes_of_layout(layout: Layout) -> list[Note]:
    """Return the annotations of the joined Segments, with onsets that include ``first_time``."""
    sfreq, first_samp = layout.info["sfreq"], layout.first_samp
    as_written = layout.header.get("extent") == [first_samp, layout.starts[-1]]
    if as_written and "annotations" in layout.header:
        return [Note(*fields) for fields in layout.header["annotations"]]
    notes = []
    for piece, offset in zip(layout.pieces, layout.starts, strict=False):
        start_s, stop_s = (
            (first_samp + offset) / sfreq,
            (first_samp + offset + piece.n_times) / sfreq,
        )
        if offset:
            notes += [Note(start_s, 0.0, "BAD boundary"), Note(start_s, 0.0, "EDGE boundary")]
        for note in notes_of_segment(piece.segment):
            onset_s = note.onset_s + (start_s - piece.t_start_s)
            end_s = onset_s + note.duration_s
            if as_written or start_s <= onset_s <= end_s <= stop_s:
                notes.append(note._replace(onset_s=onset_s))
            elif end_s >= start_s - 1 / sfreq and onset_s <= stop_s:
                onset_s = max(onset_s, start_s)
                duration_s = max(min(end_s, stop_s) - onset_s, 0.0)
                notes.append(note._replace(onset_s=onset_s, duration_s=duration_s))
    return notes


def loaded_raw(layout: Layout) -> BaseRaw:
    """Return a Raw that holds its samples."""
    data = layout.read(layout.info.ch_names, 0, layout.starts[-1])
    raw = mne.io.RawArray(data, layout.info, layout.first_samp, verbose="error")
    add_annotations(raw, notes_of_layout(layout))
    return raw


def raw_on_disk(layout: Layout, path: Path, reopen: Callable[[], neo.Block]) -> BaseRaw:
    """Return a Raw that reads on demand; in another process, from what `reopen` gives."""
    first_samp = layout.first_samp
    raw = _RawOnDisk(
        layout.info.copy(),
        first_samps=[first_samp],
        last_samps=[first_samp + layout.starts[-1] - 1],
        filenames=[path],
        raw_extras=[{"file": _OpenFile(reopen, layout), "first_samp": first_samp}],
        verbose="error",
    )
    add_annotations(raw, notes_of_layout(layout))
    return raw


class _OpenFile:
    """Shared by the copies of a Raw, and opened again in another process."""

    def __init__(self, reopen: Callable[[], neo.Block], layout: Layout | None = None) -> None:
        self._reopen, self._layout = reopen, layout

    def __deepcopy__(self, memo: dict[int, object]) -> "_OpenFile":
        return self

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return _OpenFile, (self._reopen,)

    @property
    def layout(self) -> Layout:
        self._layout = self._layout or lay_out(self._reopen())
        return self._layout


class _RawOnDisk(BaseRaw):
    """A Raw that reads on demand, through the one method that MNE asks of a new format."""

    def _read_segment_file(
        self, data: Samples, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        layout, first_samp = self._raw_extras[fi]["file"].layout, self._raw_extras[fi]["first_samp"]
        names = np.array(layout.info.ch_names, object)[idx].tolist()
        values = layout.read(names, start - first_samp, stop - first_samp)
        data[:] = values if mult is None else mult @ values
