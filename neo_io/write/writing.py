"""The choice of a format by extension."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from neo_io.write.atomic import atomically
from neo_io.write.edf import write_edf
from neo_io.write.fif import write_fif
from neo_io.write.mat import write_mat
from neo_io.write.nix import write_nix
from neo_io.write.table import write_csv

WRITERS: dict[str, Callable[[BaseRaw, Path], None]] = {
    ".nix": write_nix,
    ".fif": write_fif,
    ".fif.gz": write_fif,
    ".edf": write_edf,
    ".bdf": write_edf,
    ".csv": write_csv,
    ".mat": write_mat,
}


def write_raw(raw: BaseRaw, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write an MNE Raw in the format that the extension of `path` names.

    The file appears whole or not at all: a failure leaves an older file as it was.

    Parameters
    ----------
    raw : mne.io.BaseRaw
        The recording, loaded or not. It is not changed.
    path : path-like
        Ends in one of:

        ``.nix``
            Lossless for samples, names, types, units, rate, first sample, date, bad channels,
            annotations and the history of cleaning. Stock Neo opens it.
        ``.mat``, ``.csv``
            The same, for MATLAB and for spreadsheets.
        ``.fif``
            Exact samples and all of ``raw.info``. The rate and the times of annotations are
            rounded to 7 digits.
        ``.edf``, ``.bdf``
            Samples are rounded to 16 or 24 bits of each channel's range, and names to 16 ASCII
            characters. NaN is written as a constant and annotated as bad. Bad channels, the
            first sample's number and the history are lost.
    overwrite : bool
        Whether an existing file may be replaced.

    Notes
    -----
    NIX, MAT and CSV hold MNE's metadata as a JSON string called ``neo_io``, with a format version.
    A file of a newer version is refused when read. A name that has to change gives a warning.

    **MAT** is version 5, with ``data`` (channels x samples, in SI units), ``sfreq``, ``ch_names``,
    ``ch_types``, ``units`` and ``annotations`` (``onset`` in seconds from the first sample,
    ``duration``, ``description``).

    **CSV** has the columns "time (s)", "NAME (unit)", "annotation" and "neo_io". NaN is an empty
    cell. Text that starts with =, +, - or @ gets an apostrophe, so that a spreadsheet does not run
    it. pandas before 3.1 may read back only about 12 digits.

    **FIF** annotations can be a sample off after 2.5 hours at 2 kHz. Above 2 GB, MNE continues in
    "NAME-1.fif" and so on; keep those beside the first.

    **EDF and BDF** fill NaN with the channel's median, under "BAD_NAN", and complete the last
    record by repeating a sample, under "BAD_ACQ_SKIP". Voltages are in µV, and the type is in the
    transducer field. A range that the header cannot state (infinite, above 1e7 or all below 1e-4)
    is refused, and a voltage that stays below 0.1 nV is written as zero. Dates outside 1985 to 2084
    are left out, with a warning.
    """
    if not isinstance(raw, BaseRaw):
        raise TypeError(f"write_raw takes an MNE Raw and then a path, got {type(raw).__name__}.")
    path = Path(path).expanduser()
    writer = next((w for end, w in WRITERS.items() if path.name.lower().endswith(end)), None)
    if writer is None:
        raise ValueError(
            f"Cannot tell a format from the name {path.name!r}. "
            f"End it in one of {', '.join(WRITERS)}."
        )
    if np.iscomplexobj(raw.get_data(stop=1)) and writer is not write_fif:
        raise ValueError(f"The data are complex, which {path.suffix} cannot hold. Write .fif.")
    if not raw.preload and any(path.resolve() == Path(f).resolve() for f in raw.filenames if f):
        raise ValueError(f"The Raw still reads from {path}. Call load_data() before replacing it.")
    with atomically(path, overwrite=overwrite) as draft:
        writer(raw, draft)
