"""MATLAB files of plain variables."""

from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from neo_io.convert.events import notes_of_annotations
from neo_io.convert.header import KEY, channel_units, make_header, to_json

_MAX_VARIABLE_BYTES = 2**31  # in MAT files before version 7.3


def write_mat(raw: BaseRaw, path: Path) -> None:
    """Write `raw` as a version 5 MAT file."""
    from scipy.io import savemat

    size = 8 * len(raw.ch_names) * int(raw.n_times)
    if size >= _MAX_VARIABLE_BYTES:
        raise ValueError(
            f"The samples take {size / 1e9:.1f} GB, and a MAT variable holds 2.1 GB. "
            "Write .nix, which MATLAB opens as HDF5, or crop the recording."
        )
    notes, ch_types = notes_of_annotations(raw.annotations), raw.get_channel_types()
    units = [unit.dimensionality.string for unit in channel_units(raw.info)]
    header = make_header(
        raw.info,
        first_samp=raw.first_samp,
        channels=list(zip(raw.ch_names, ch_types, units, strict=True)),
        notes=notes,
    )
    variables = {
        KEY: to_json(header),
        "data": raw.get_data(),
        "sfreq": raw.info["sfreq"],
        "ch_names": np.array(raw.ch_names, object),
        "ch_types": np.array(ch_types, object),
        "units": np.array(units, object),
        "annotations": {
            "onset": raw.annotations.onset - raw.first_time,
            "duration": raw.annotations.duration,
            "description": np.array([note.label for note in notes], object),
        },
    }
    with path.open("wb") as file:
        savemat(file, variables, oned_as="column")
