"""`read_block`: recognise a file by its content and hand it to its format's reader."""

import errno
import os
from pathlib import Path

import neo

from neo_io.errors import ReadError, naming_the_file
from neo_io.formats.axon import AxonIO
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.biometrics import BiometricsIO
from neo_io.formats.biopac import BiopacIO
from neo_io.formats.biopac_text import BiopacTextIO
from neo_io.formats.c3d import C3DIO
from neo_io.formats.delsys_discover import DelsysDiscoverIO
from neo_io.formats.delsys_emgworks import DelsysEMGworksIO
from neo_io.formats.delsys_hpf import DelsysHPFIO
from neo_io.formats.edf import EdfIO
from neo_io.formats.intan import IntanIO
from neo_io.formats.labchart import LabChartIO
from neo_io.formats.noraxon import NoraxonIO
from neo_io.formats.openbci import OpenBCIIO
from neo_io.formats.opensignals import OpenSignalsHDF5IO, OpenSignalsIO
from neo_io.formats.otb import OtbIO
from neo_io.formats.poly5 import Poly5IO
from neo_io.formats.shimmer import ShimmerIO
from neo_io.formats.spike2 import Spike2IO
from neo_io.formats.table import TableIO
from neo_io.formats.through_mne import BrainVisionIO, FifIO, MatIO, MneIO
from neo_io.formats.through_neo import NeoIO, NixIO
from neo_io.formats.vicon import ViconIO
from neo_io.formats.wfdb import WfdbIO
from neo_io.formats.xdf import XdfIO
from neo_io.hints import Hints, PerChannel

# In the order in which they are asked: magic bytes, then weaker signs, then the vendors' text.
_BY_CONTENT: tuple[type[FormatIO], ...] = (
    *(FifIO, BrainVisionIO, MatIO, NixIO, OpenSignalsHDF5IO, Poly5IO, DelsysHPFIO, XdfIO),
    *(Spike2IO, AxonIO, IntanIO, EdfIO, WfdbIO, OtbIO, C3DIO, BiopacIO),
    *(DelsysDiscoverIO, DelsysEMGworksIO, NoraxonIO, ViconIO, LabChartIO, OpenSignalsIO),
    *(OpenBCIIO, BiometricsIO, BiopacTextIO, ShimmerIO),
)
_LAST_RESORTS: tuple[type[FormatIO], ...] = (TableIO, MneIO, NeoIO)
_FORMATS = {io.format: io for io in _BY_CONTENT + _LAST_RESORTS}
_ADVICE = {
    b"PK\x03\x04": "it is a workbook or a ZIP archive. Save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "it is a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "it is compressed. Unpack it",
}


def read_block(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    units: PerChannel = None,
    ch_types: PerChannel = None,
    encoding: str | None = None,
    format: str | None = None,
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
        Western or Japanese Windows code page, with a warning.
    format : str | None
        The format's name, as in the manual's table, to skip recognition.
    lazy : bool
        If True, analog signals are Neo proxies, and ``signal.load(time_slice=...)`` reads their
        samples. Text, XDF, NIX and MATLAB files are still read whole.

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
    """
    path = Path(path).expanduser()
    hints = Hints(sfreq=sfreq, units=units, ch_types=ch_types, encoding=encoding)
    if format is not None and format not in _FORMATS:
        raise ValueError(f"format={format!r} is not one of {', '.join(sorted(_FORMATS))}.")
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    with naming_the_file(path):
        probe = Probe(path, hints)
        if path.is_file() and not probe.head:
            raise ReadError("the file is empty.")
        *others, last = [_FORMATS[format]] if format else _recognise(probe)
    for io in others:
        try:
            return io.load(path, hints, lazy)
        except (ReadError, ImportError):
            continue
    return last.load(path, hints, lazy)


def _recognise(probe: Probe) -> list[type[FormatIO]]:
    """Return the file's format, or the few to try where only its name gives a clue."""
    for io in _BY_CONTENT:
        if io.recognises(probe):
            return [io]
    by_name: list[type[FormatIO]] = [io for io in (NeoIO, MneIO) if io.recognises(probe)]
    is_settings = by_name and probe.head.startswith(b"[")  # sections that describe another file
    if probe.rows and not is_settings:
        return [TableIO] if not by_name or TableIO.recognises(probe) else [*by_name, TableIO]
    if by_name:
        return by_name[::-1]
    if probe.is_text:
        raise ReadError("the file is empty but for white space.")
    advice = next((text for magic, text in _ADVICE.items() if probe.head.startswith(magic)), None)
    raise ReadError(
        f"this is not a recording in a known format: {advice}."
        if advice
        else f"this is not a recording in a known format ({', '.join(sorted(_FORMATS))}). Export "
        "it from the recording software as CSV, EDF or C3D; of a format that is a folder, give "
        "the folder."
    )


def register_with_neo() -> None:
    """Let `neo.get_io` offer our classes first. They refuse other files, which Neo then reads."""
    for io in reversed(_FORMATS.values()):
        for extension in io.extensions:
            known = neo.io.io_by_extension.setdefault(extension, [])
            if io not in known:
                known.insert(0, io)
