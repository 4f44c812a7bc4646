"""MATLAB files of plain variables, and reading them back."""

from pathlib import Path

import neo
import numpy as np
from mne.io import BaseRaw, RawArray

from neo_io.convert import to_block
from neo_io.convert.events import Note, add_annotations, notes_of_annotations
from neo_io.convert.header import KEY, channel_units, make_header, make_info, parse_header, to_json
from neo_io.errors import ReadError
from neo_io.units import parse_unit

_MAX_VARIABLE_BYTES = 2**31  # in MAT files before version 7.3
_FIRST_NAME = slice(128, 200)  # after the file's header, the first variable's holds its name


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


def is_own_mat(head: bytes) -> bool:
    """Whether a file that starts with `head` came from :func:`write_mat`."""
    return head.startswith(b"MATLAB 5.0") and KEY.encode() in head[_FIRST_NAME]


def read_mat(path: Path) -> neo.Block:
    """Read what :func:`write_mat` wrote."""
    from scipy.io import loadmat

    try:
        with open(path, "rb") as file:
            variables = loadmat(file, variable_names=[KEY, "data"])
        text, data = variables[KEY][0], variables["data"]
    except (OSError, ValueError, TypeError, KeyError, IndexError) as error:
        raise ReadError(f"{path} is cut off or damaged ({error}). Write it again.") from error
    header = parse_header(text, path)
    names, ch_types, symbols = map(list, zip(*header["channels"], strict=True))
    if len(data) != len(names):
        raise ReadError(f"{path}: 'data' has {len(data)} rows for {len(names)} channels.")
    units = [parse_unit("1" if symbol == "dimensionless" else symbol) for symbol in symbols]
    info = make_info(names, ch_types, units, header["sfreq"], None, header)
    raw = RawArray(data, info, header["first_samp"], verbose="error")
    add_annotations(raw, [Note(*fields) for fields in header["notes"]])
    return to_block(raw)
