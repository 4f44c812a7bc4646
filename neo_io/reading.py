"""`read_block` and `read_raw`: recognise a file and hand it to the reader of its format."""

import errno
import html
import os
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import neo
from mne.io import BaseRaw

from neo_io.convert.layout import lay_out
from neo_io.convert.raw import loaded_raw, raw_on_disk
from neo_io.errors import ReadError, naming_the_file
from neo_io.formats.base import Probe
from neo_io.formats.registry import FORMATS, recognise, unknown_format
from neo_io.formats.through_mne import FifIO, MneIO
from neo_io.formats.through_neo import NeoIO
from neo_io.hints import Hints, PerChannel


def read_block(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    units: PerChannel = None,
    ch_types: PerChannel = None,
    encoding: str | None = None,
    format: str | None = None,
    variable: str | None = None,
    lazy: bool = False,
) -> neo.Block:
    """Read a recording as a Neo Block, with every signal at its own rate and in its own unit.

    The format is recognised by content. The hints supply what the file does not state.

    Parameters
    ----------
    path : path-like
        The file, or the folder of a format that is stored as one.
    sfreq : float | None
        The sampling rate in hertz. If the file gives another, that is kept, with a warning.
    units : str | dict | list | None
        One unit, such as ``"mV"``, for the channels that have none and are not known to be other
        sensors. A dict by channel name, or a list with one per channel, overrides the file.
    ch_types : str | dict | list | None
        One MNE type, such as ``"emg"``, for the channels whose type neither the file nor their
        name tells. A dict by channel name, or a list with one per channel, overrides both.
    encoding : str | None
        The encoding of a text file. By default a byte order mark decides, then UTF-8, then the
        likeliest Windows code page, with a warning.
    format : str | None
        The format's name, as in the manual's table, to skip recognition.
    variable : str | None
        Where a file could be read in several ways: the sheet of a workbook, or the array, struct
        or group of a MATLAB, HDF5, NumPy or TDMS file, such as ``"trials.2.emg"``. Commas join
        several that were recorded together.
    lazy : bool
        If True, analog signals are Neo proxies, and ``signal.load(time_slice=...)`` reads their
        samples. Tables, XDF, NIX and files of variables are still read whole.

    Returns
    -------
    block : neo.Block
        One Segment per recorded block or sweep. Each signal has the array annotations
        ``channel_names``, ``ch_types`` and ``file_units``. Samples lost in a gap are NaN, under an
        Epoch labelled "BAD_ACQ_SKIP". ``block.annotations["format"]`` names the format, and
        ``block.rec_datetime`` is the wall time at 0 s on the file's clock.

    Raises
    ------
    ReadError
        If the file is empty, foreign, damaged or contradicts itself, or if it has no rate and
        `sfreq` is not given.

    Warns
    -----
    ReadWarning
        If the file is cut off, or a unit or an encoding is missing or had to be assumed.

    Notes
    -----
    **Types** come from the file, or else from :func:`guess_channel_type`. What remains is "misc",
    except on systems that record one thing: "emg" for Noraxon, MegaWin, Myosystem, BTS and OT
    Bioelettronica, and "eeg" for OpenBCI. Repeated names are numbered ("Fx-1", "Fx-2"), and so is a
    name that is also a type ("ecg-1").

    **Units.** "g" and "G" are accelerations, and values in an unknown unit stay as stored. Where
    Delsys and BTS state none, EMG is taken as mV (Trigno Discover, the API) or V (EMGworks, TDF),
    and OpenSignals' counts are converted with PLUX's formula, each with a warning.

    **Time.** A stated rate must agree with the times to 1 percent. Times without a unit are taken
    as seconds, with a warning, if that gives at least 10 Hz. A date such as 01/02/2024 is left out
    unless AM or PM shows it to be American. An XDF stream keeps its nominal rate unless its stamps
    drift from that; its numeric markers are both events and a "stim" channel. BioSemi's Status
    keeps its low 16 bits.

    **Tables.** "EMG_2000Hz" gives a rate only if every column is named so. A column with a value
    in every n-th row is a signal at that lower rate. Thousands separators are read where the column
    leaves no doubt. A last line without a line end is dropped if it has fewer values, or digits,
    than those before it.

    **Variables.** Samples may lie in either orientation, and arrays that were evidently recorded
    together are read together. The rate (``fs``, ``dt``, ``time``), names and units come from the
    nearest variables or attributes; ``fs_emg`` counts for ``emg`` alone. Nothing is unpickled, and
    MATLAB's ``table`` and ``string`` objects must be converted first. A vector that is 100 times
    shorter than the samples, or has a value per channel, is no signal. Cells of matrices and the
    third axis of an array become Segments. NWB's ``conversion`` is applied, and a "gain" is not,
    with a warning. `sfreq` overrides a rate that may be about another array.

    **Cut files** of Spike2, Axon and Intan are read from a temporary copy, in which Axon's tags and
    sweep times are lost. MATLAB, HDF5, NIX, NumPy, Parquet, workbooks, compressed ACQ and TDF that
    is stored by track are refused.

    **Limits.** A file is refused, before memory is taken for it, if it unpacks to over 32 MB and
    200 times its size, nests over 32 deep, or claims 1000 times the samples that it holds.

    **Neo.** Once `neo_io` is imported, `neo.get_io` offers our readers for the formats that it
    lacks. Its readers of pickles and of raw binary data are never used here: one runs code from
    the file, and the other makes up a rate.
    """
    path = Path(path).expanduser()
    hints = Hints(sfreq=sfreq, units=units, ch_types=ch_types, encoding=encoding, variable=variable)
    if format is not None and format not in FORMATS:
        raise ValueError(f"format={format!r} is not one of {', '.join(sorted(FORMATS))}.")
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    with naming_the_file(path):
        probe = Probe(path, hints)
        if path.is_file() and not probe.head:
            raise ReadError("the file is empty.")
        candidates = [FORMATS[format]] if format else recognise(probe)
    failures: list[Exception] = []
    for io in candidates:
        if format or io not in (MneIO, NeoIO):
            return io.load(path, hints, lazy)
        try:  # only the file's name speaks for it, so its complaints count only if it succeeds
            with warnings.catch_warnings(record=True) as caught:
                block = io.load(path, hints, lazy)
        except (ReadError, ImportError) as error:
            failures.append(error)
        else:
            for warning in caught:
                warnings.warn(warning.message, stacklevel=2)
            return block
    with naming_the_file(path):
        raise next(
            (e for e in failures if isinstance(e, ImportError)), unknown_format(probe, failures)
        )


def read_raw(path: str | os.PathLike[str], *, preload: bool = True, **hints: Any) -> BaseRaw:
    """Read a recording in any supported format as an MNE Raw.

    Parameters
    ----------
    path : path-like
        The file. Its format is recognised by content.
    preload : bool
        If False, binary formats leave their samples on disk until they are asked for.
    **hints
        ``sfreq``, ``units``, ``ch_types``, ``encoding``, ``format`` and ``variable``, to supply
        what the file does not state. See :func:`read_block`.

    Returns
    -------
    raw : mne.io.BaseRaw
        The recording in SI units, as :func:`to_raw` describes. FIF comes back as MNE reads it.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"read_raw takes the path of one file, got {type(path).__name__}.")
    path = Path(path).expanduser()
    block = read_block(path, lazy=True, **hints)
    layout = lay_out(block)
    relabelled = hints.get("units") is not None or hints.get("ch_types") is not None
    with naming_the_file(path):
        if block.annotations["format"] != FifIO.format or relabelled:
            reopen = partial(read_block, path.absolute(), lazy=True, **hints)
            return loaded_raw(layout) if preload else raw_on_disk(layout, path, reopen)
        with warnings.catch_warnings(action="ignore"):  # read_block has given them
            raw = FifIO.open_raw(path)  # a Block has no place for most of its info
        # MNE writes letters beyond Latin-1 as "&#38283;", and does not read them back.
        escaped = [label for label in raw.annotations.description if re.search(r"&#\d+;", label)]
        raw.annotations.rename({label: html.unescape(label) for label in escaped})
        return raw.load_data(verbose="warning") if preload else raw
