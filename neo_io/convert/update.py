"""Changes made in MNE, carried back into a copy of the Block that the data came from."""

from copy import deepcopy
from datetime import timedelta
from typing import Any

import mne
import neo
import numpy as np
import quantities as pq
from mne.io import BaseRaw

from neo_io.convert.events import Note, add_to_segment, notes_of_annotations
from neo_io.convert.header import KEY, Header, make_header, to_json
from neo_io.convert.layout import Layout, Piece, lay_out
from neo_io.convert.raw import notes_of_layout
from neo_io.convert.resampling import resample
from neo_io.convert.signals import add_signals
from neo_io.convert.source import Samples, Source


def updated_copy(like: neo.Block, inst: BaseRaw | mne.BaseEpochs) -> neo.Block:
    """Copy `like`, with the samples, channels and annotations in which `inst` differs."""
    layout = lay_out(_loaded_copy(like))
    if isinstance(inst, BaseRaw):
        _check_grid(inst, inst.n_times, layout, layout.starts[-1])
        parts = dict(enumerate(np.split(inst.get_data(), layout.starts[1:-1], axis=1)))
        _add_new_notes(layout, notes_of_annotations(inst.annotations))
    else:
        inst = inst.copy().load_data()
        _check_grid(inst, len(inst.times), layout, layout.pieces[0].n_times)
        if len(inst.drop_log) != len(layout.pieces):
            raise ValueError(
                f"The Epochs were made from {len(inst.drop_log)} trials, but `like` has "
                f"{len(layout.pieces)} Segments. Pass the Block that they came from."
            )
        parts = dict(zip(inst.selection, inst.get_data(copy=False), strict=True))
    new_rows = [i for i, name in enumerate(inst.ch_names) if name not in layout.info.ch_names]
    for index, data in parts.items():
        piece = layout.pieces[index]
        for source in piece.sources:
            _write_changes(source, piece, data, inst.info)
        add_signals(piece.segment, inst.info, data, piece.t_start_s, new_rows)
    block = layout.pieces[0].segment.block
    kept: Header = {
        key: layout.header[key] for key in ("event_id", "metadata") if key in layout.header
    }
    if date := inst.info["meas_date"]:  # a Block's date is that of 0 s on its own clock
        kept["meas_date"] = (date - timedelta(seconds=layout.origin_s)).isoformat()
    block.annotate(**{KEY: to_json(make_header(inst.info, **kept))})
    return block


def _loaded_copy(block: neo.Block) -> neo.Block:
    """Copy `block`, loading what is lazy and storing its signals as float64."""
    if not isinstance(block, neo.Block):
        raise TypeError(f"`like` must be a neo.Block, got {type(block).__name__}.")
    copies: dict[int, Any] = {}
    for segment in block.segments:
        for child in segment.data_children:
            if not isinstance(child, pq.Quantity):
                copies[id(child)] = child.load()
        for signal in [*segment.analogsignals, *segment.irregularlysampledsignals]:
            loaded = copies.get(id(signal), signal)
            copy = loaded.duplicate_with_new_data(np.array(loaded.magnitude, float))
            copy.annotations = deepcopy(loaded.annotations)
            copy.array_annotate(**deepcopy(dict(loaded.array_annotations)))
            copies[id(signal)] = copy
    result = deepcopy(block, copies)
    result.check_relationships()
    return result


def _check_grid(
    inst: BaseRaw | mne.BaseEpochs, n_times: int, layout: Layout, expected: int
) -> None:
    sfreq, like_sfreq = inst.info["sfreq"], layout.info["sfreq"]
    if n_times != expected or not np.isclose(sfreq, like_sfreq, rtol=1e-6):
        raise ValueError(
            f"The data have {n_times} samples at {sfreq:g} Hz, but `like` gives {expected} at "
            f"{like_sfreq:g} Hz. Do not crop or resample in between, or leave out `like`."
        )


def _write_changes(source: Source, piece: Piece, data: Samples, info: mne.Info) -> None:
    """Bring the signal of `source` up to date with `data`, in place."""
    rows = {name: row for row, name in enumerate(source.names)}
    before = np.full((len(rows), piece.n_times), np.nan)
    piece.fill(before, rows, 0)
    shift, ch_types = piece.shift(source), list(source.ch_types)
    for name, column in rows.items():
        if name not in info.ch_names:
            continue
        row = info.ch_names.index(name)
        ch_types[column] = mne.channel_type(info, row)
        old, new, stored = before[column], data[row], source.signal.magnitude[:, column]
        changed = np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
        if shift is not None:
            changed = changed[(changed >= shift) & (changed < shift + len(stored))]
            stored[changed - shift] = new[changed] / source.si_factor
        elif changed.size:
            positions = (source.times_s - piece.t_start_s) * piece.sfreq
            own_sfreq = source.sfreq or piece.sfreq
            change = resample(new - old, positions, piece.sfreq, own_sfreq, ch_types[column])
            stored += np.nan_to_num(change) / source.si_factor
    source.signal.array_annotate(channel_names=source.names, ch_types=ch_types)


def _add_new_notes(layout: Layout, notes: list[Note]) -> None:
    """Give each Segment the annotations in its span that it did not bring itself."""
    sfreq, first_samp = layout.info["sfreq"], layout.first_samp
    starts_s = (first_samp + np.array(layout.starts[:-1])) / sfreq

    def identity(note: Note) -> tuple[int, int, str]:
        return round(note.onset_s * sfreq), round(note.duration_s * sfreq), note.label

    known = {identity(note) for note in notes_of_layout(layout)}
    added: list[list[Note]] = [[] for _ in layout.pieces]
    for note in notes:
        if identity(note) not in known:
            index = max(int(np.searchsorted(starts_s, note.onset_s, "right")) - 1, 0)
            onset_s = note.onset_s + layout.pieces[index].t_start_s - starts_s[index]
            added[index].append(note._replace(onset_s=onset_s))
    for piece, own in zip(layout.pieces, added, strict=True):
        add_to_segment(piece.segment, own)
