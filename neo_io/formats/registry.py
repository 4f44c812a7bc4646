"""The table of formats, and which of them a file is in."""

import re
from collections.abc import Sequence
from pkgutil import resolve_name

import neo

from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe, TextIO
from neo_io.formats.binary import ZIP_MAGIC
from neo_io.formats.containers.hdf5 import Hdf5IO
from neo_io.formats.tables.as_csv import AsCsvIO
from neo_io.formats.tables.table import TableIO
from neo_io.formats.through_mne import MneIO
from neo_io.formats.through_neo import NeoIO

# One line per reader, in the order in which they are asked.
_READERS = (
    # Magic bytes
    "through_mne:FifIO",
    "through_mne:BrainVisionIO",
    "matlab.own:MatIO",
    "matlab.mat_file:MatlabIO",
    "through_neo:NixIO",
    "lab_text.opensignals:OpenSignalsHDF5IO",
    "vendor_binary.poly5:Poly5IO",
    "vendor_binary.delsys_hpf:DelsysHPFIO",
    "standards.xdf:XdfIO",
    "vendor_binary.spike2:Spike2IO",
    "vendor_binary.axon:AxonIO",
    "vendor_binary.intan:IntanIO",
    "vendor_binary.bts_tdf:BtsTdfIO",
    "standards.wav:WavIO",
    "containers.tdms:TdmsIO",
    "containers.npy:NumpyIO",
    "tables.parquet:ParquetIO",
    "tables.workbook:WorkbookIO",
    # Weaker signs
    "standards.edf:EdfIO",
    "standards.wfdb:WfdbIO",
    "vendor_binary.otb:OtbIO",
    "standards.c3d:C3DIO",
    "vendor_binary.biopac:BiopacIO",
    # The vendors' text
    "emg_text.delsys_discover:DelsysDiscoverIO",
    "emg_text.delsys_emgworks:DelsysEMGworksIO",
    "emg_text.noraxon:NoraxonIO",
    "emg_text.megawin:MegaWinIO",
    "emg_text.myosystem:MyosystemIO",
    "lab_text.labview:LabViewIO",
    "lab_text.bts_emt:BtsEmtIO",
    "lab_text.motion_analysis:MotionAnalysisIO",
    "lab_text.vicon:ViconIO",
    "lab_text.labchart:LabChartIO",
    "lab_text.opensignals:OpenSignalsIO",
    "lab_text.openbci:OpenBCIIO",
    "emg_text.biometrics:BiometricsIO",
    "lab_text.biopac_text:BiopacTextIO",
    "lab_text.shimmer:ShimmerIO",
    "emg_text.delsys_api:DelsysAPIIO",
)
BY_CONTENT: list[type[FormatIO]] = [resolve_name(f"{__package__}.{line}") for line in _READERS]
_LAST_RESORTS: list[type[FormatIO]] = [Hdf5IO, TableIO, MneIO, NeoIO]
FORMATS = {io.format: io for io in BY_CONTENT + _LAST_RESORTS}
AsCsvIO.layouts = [io for io in BY_CONTENT if issubclass(io, TextIO)]
_LONGEST_REASON = 300
_ADVICE = {
    ZIP_MAGIC: "it is a ZIP archive. Unpack it",
    b"\x1f\x8b": "it is compressed. Unpack it",
    b"\x80\x04\x95": "it is a pickle, which can run code. Save the arrays with numpy.savez",
    b"\x80\x05\x95": "it is a pickle, which can run code. Save the arrays with numpy.savez",
    b"ARROW1": "it is Feather. Save the table as Parquet or CSV",
    b"fLaC": "it is FLAC. Convert it to WAV",
}


def recognise(probe: Probe) -> list[type[FormatIO]]:
    """Return the file's format, or the few to try where only its name gives a clue."""
    for io in BY_CONTENT:
        if io.recognises(probe):
            return [io]
    by_name: list[type[FormatIO]] = [io for io in (NeoIO, MneIO) if io.recognises(probe)]
    if Hdf5IO.recognises(probe):
        return [*by_name, Hdf5IO]
    is_settings = by_name and re.match(rb"\[.*\]\s*\n", probe.head)  # they describe another file
    if probe.rows and not is_settings:
        return [TableIO] if not by_name or TableIO.recognises(probe) else [*by_name, TableIO]
    if probe.is_text and not by_name:
        raise ReadError("the file is empty but for white space.")
    return by_name[::-1]


def unknown_format(probe: Probe, failures: Sequence[Exception]) -> ReadError:
    """Return the error for a file that no reader knows, though some were tried for its name."""
    advice = next((text for magic, text in _ADVICE.items() if probe.head.startswith(magic)), None)
    if advice:
        return ReadError(f"this is not a recording in a known format: {advice}.")
    reasons = (str(e.__cause__ or e).removeprefix(f"{probe.path.name}: ") for e in failures)
    tried = "; ".join(" ".join(reason.split())[:_LONGEST_REASON] for reason in reasons)
    return ReadError(
        "this is not a recording in a known format. Export it from the recording software as CSV, "
        "EDF, C3D or MATLAB; of a format that is a folder, give the folder."
        + (tried and f" The readers of MNE and Neo for its ending gave: {tried}")
    )


def register_with_neo() -> None:
    """Let `neo.get_io` offer our classes first. They refuse other files, which Neo then reads."""
    for io in reversed(FORMATS.values()):
        for extension in io.extensions:
            known = neo.io.io_by_extension.setdefault(extension, [])
            if io not in known:
                known.insert(0, io)
