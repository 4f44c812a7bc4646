"""The table of formats, and which of them a file is in."""

import re
from pkgutil import resolve_name

import neo

from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.tables.table import TableIO
from neo_io.formats.through_mne import MneIO
from neo_io.formats.through_neo import NeoIO

# One line per reader, in the order in which they are asked.
_READERS = (
    # Magic bytes
    "through_mne:FifIO",
    "through_mne:BrainVisionIO",
    "containers.own_mat:MatIO",
    "through_neo:NixIO",
    "lab_text.opensignals:OpenSignalsHDF5IO",
    "vendor_binary.poly5:Poly5IO",
    "vendor_binary.delsys_hpf:DelsysHPFIO",
    "standards.xdf:XdfIO",
    "vendor_binary.spike2:Spike2IO",
    "vendor_binary.axon:AxonIO",
    "vendor_binary.intan:IntanIO",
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
FORMATS = {io.format: io for io in [*BY_CONTENT, TableIO, MneIO, NeoIO]}
_ADVICE = {
    b"PK\x03\x04": "it is a workbook or a ZIP archive. Save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "it is a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "it is compressed. Unpack it",
}


def recognise(probe: Probe) -> list[type[FormatIO]]:
    """Return the file's format, or the few to try where only its name gives a clue."""
    for io in BY_CONTENT:
        if io.recognises(probe):
            return [io]
    by_name: list[type[FormatIO]] = [io for io in (NeoIO, MneIO) if io.recognises(probe)]
    is_settings = by_name and re.match(rb"\[.*\]\s*\n", probe.head)  # they describe another file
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
        else f"this is not a recording in a known format ({', '.join(sorted(FORMATS))}). Export "
        "it from the recording software as CSV, EDF or C3D; of a format that is a folder, give "
        "the folder."
    )


def register_with_neo() -> None:
    """Let `neo.get_io` offer our classes first. They refuse other files, which Neo then reads."""
    for io in reversed(FORMATS.values()):
        for extension in io.extensions:
            known = neo.io.io_by_extension.setdefault(extension, [])
            if io not in known:
                known.insert(0, io)
