"""CSV: one row per sample, under a single row of column names."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from neo_io.convert.events import notes_of_annotations
from neo_io.convert.header import KEY, channel_units, make_header, to_json

_CELLS_PER_CHUNK = 500_000


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return "'" + cell if formula else cell


def write_csv(raw: BaseRaw, path: Path) -> None:
    """Write time, the channels in SI units with all their digits, and the annotations."""
    sfreq, notes = raw.info["sfreq"], notes_of_annotations(raw.annotations)
    header = make_header(
        raw.info,
        extent=[raw.first_samp, raw.n_times],
        ch_types=dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)),
        annotations=notes,
    )
    symbols = [unit.dimensionality.string for unit in channel_units(raw.info)]
    columns = [
        as_text(f"{name} ({symbol.replace('dimensionless', 'a.u.')})")
        for name, symbol in zip(raw.ch_names, symbols, strict=True)
    ]
    labels = defaultdict(list)
    for note in notes:
        index = round(note.onset_s * sfreq) - raw.first_samp
        labels[min(max(index, 0), raw.n_times - 1)].append(" ".join(note.label.split()))
    # Excel takes a file for UTF-8 only after a byte order mark, which trips simpler programs.
    plain = all(text.isascii() for text in [*columns, *(note.label for note in notes)])
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time (s)", *columns, "annotation", KEY])
        step = max(_CELLS_PER_CHUNK // len(columns), 1)
        for start in range(0, raw.n_times, step):
            data = raw.get_data(start=start, stop=min(start + step, raw.n_times))
            times_s = (raw.first_samp + start + np.arange(data.shape[1])) / sfreq
            cells = np.full((len(times_s), len(columns) + 3), "", object)
            cells[:, 0] = times_s
            np.copyto(cells[:, 1:-2], data.T, where=~np.isnan(data.T))
            for index in labels.keys() & range(start, start + step):
                cells[index - start, -2] = as_text(" | ".join(labels[index]))
            if start == 0:
                cells[0, -1] = to_json(header)
            writer.writerows(cells.tolist())
