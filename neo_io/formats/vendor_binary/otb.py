"""OT Bioelettronica's OTB+ and OTB4: tar archives of XML and of interleaved integers.

Layout and gains follow the maker's scripts, https://github.com/OTBioelettronica/OTB-Matlab.
"""

import re
import tarfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, whole_length
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import parse_xml, read_exactly, record_reader
from neo_io.hints import Hints
from neo_io.text.dialect import to_number

_TRACKS = "Tracks_000.xml"
_UNSCALED = re.compile(r"control|quaternion|buffer|ramp", re.I)
_AUXILIARY = re.compile(r"direct connection|aux|load ?cell", re.I)
# mV per count in OTB+ files: range over 2**16 and gain. An adapter's entry outranks its device's.
_MV_PER_COUNT = {
    "direct connection": 5000 / 2**16 / 0.5,
    "direct connection to syncstation input": 5000 / 2**16 / 0.5,
    "adapterloadcell": 5000 / 2**16 / 205,
    "quattrocento": 5000 / 2**16 / 150,
    "quattro": 5000 / 2**16 / 150,
    "due": 5000 / 2**16 / 200,
    "due+": 3300 / 2**16 / 202,
    "quattro+": 3300 / 2**16 / 202,
}
_USUAL_MV_PER_COUNT = 4800 / 2**24  # Sessantaquattro, Muovi and SyncStation

Members = dict[str, tarfile.TarInfo]


class OtbIO(FormatIO):
    """Reads an OTB+ or OTB4 file of OT Bioelettronica."""

    format = "otb"
    extensions = ("otb+", "otb4")

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file is a tar archive with a ".sig" member."""
        try:
            tarfile.TarInfo.frombuf(probe.head[: tarfile.BLOCKSIZE], "utf-8", "replace")
        except tarfile.HeaderError:
            return False
        return any(name.endswith(".sig") for name in _members(probe.path))

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the archive."""
        members = _members(path)
        if _TRACKS in members:
            takes = [_read_otb4(path, members, hints)]
        else:
            signals = sorted(name for name in members if name.endswith(".sig"))
            takes = [_read_otb_plus(path, members, name, hints) for name in signals]
        for name in members:
            if name.lower().startswith("marker") and len(takes) == 1:
                takes[0].marks += [
                    Mark(_number(m, "Milliseconds") / 1000, m.findtext("Description", "").strip())
                    for m in _xml(path, members, name).iter("Marker")
                ]
        warn(path, "OT Bioelettronica's layout has not been tried on a real file. Check the scale.")
        return takes


def _members(path: Path) -> Members:
    members = {}
    with tarfile.open(path, "r:") as archive:
        try:
            while member := archive.next():
                members[Path(member.name).name] = member
        except tarfile.ReadError:  # cut off; the lengths are checked when they are used
            pass
    return members


def _member(members: Members, name: str) -> tarfile.TarInfo:
    if name not in members:
        raise ReadError(f"the archive lacks {name!r}, so it is cut off or damaged.")
    return members[name]


def _xml(path: Path, members: Members, name: str) -> Element:
    member = _member(members, name)
    with path.open("rb") as file:
        return parse_xml(read_exactly(file, member.offset_data, member.size, name), name)


def _number(node: Element, key: str, default: float | None = None) -> float:
    """Return a number that is an attribute (OTB+) or a child (OTB4) of `node`."""
    number = to_number((node.get(key) or node.findtext(key) or "").strip())
    if number is not None:
        return number
    if default is None:
        raise ReadError(f"the field {key} of {node.tag} is missing or not a number.")
    return default


def _reader(
    path: Path, member: tarfile.TarInfo, dtype: str, scales: np.ndarray
) -> tuple[SliceReader, int]:
    """Return a reader of a ".sig" member, and its number of samples."""
    row_bytes = len(scales) * np.dtype(dtype).itemsize
    held = max(0, min(member.size, path.stat().st_size - member.offset_data)) // row_bytes
    n_samples = whole_length(path, member.size // row_bytes, held, f"size of {member.name}")

    def decode(rows: bytes, columns: Sequence[int]) -> np.ndarray:
        return np.frombuffer(rows, dtype).reshape(-1, len(scales))[:, columns] * scales[columns]

    return record_reader(path, member.offset_data, row_bytes, 1, decode), n_samples


def _ones(n_channels: float, member: tarfile.TarInfo) -> np.ndarray:
    if not 0 < n_channels <= min(member.size, 2**16):
        raise ReadError(f"{n_channels:g} channels are claimed for {member.size} bytes of samples.")
    return np.ones(int(n_channels))


def _kind(description: str) -> tuple[str, str]:
    """Return the unit and the type of the channels that `description` stands for."""
    if _UNSCALED.search(description):
        return "", "misc"
    return "mV", "misc" if _AUXILIARY.search(description) else "emg"


def _read_otb_plus(path: Path, members: Members, name: str, hints: Hints) -> Take:
    device = _xml(path, members, name.removesuffix(".sig") + ".xml")
    if (bits := _number(device, "ad_bits")) != 16:
        raise ReadError(f"ad_bits is {bits:g}; only 16-bit OTB+ files can be read. Export as CSV.")
    model = device.get("Name", "").partition(";")[0].lower()
    sfreq = hints.rate(_number(device, "SampleFrequency"))
    scales = _ones(_number(device, "DeviceTotalChannels"), members[name])
    read, n_samples = _reader(path, members[name], "<i2", scales)
    take = Take([])
    for adapter in device.iter("Adapter"):
        kind = adapter.get("ID", "").partition(";")[0].lower()
        unit, ch_type = _kind(kind)
        for channel in adapter.iter("Channel"):
            index = int(_number(adapter, "ChannelStartIndex") + _number(channel, "Index"))
            if not 0 <= index < len(scales):
                raise ReadError(f"channel {index + 1} is described, of {len(scales)} in the file.")
            if unit:
                scales[index] = _MV_PER_COUNT.get(
                    kind, _MV_PER_COUNT.get(model, _USUAL_MV_PER_COUNT)
                )
            label = f"{channel.get('ID', 'ch')} {index + 1}"
            take.channels.append(
                Channel(label, Stored(read, index, n_samples), sfreq, unit, ch_type)
            )
    return take


def _read_otb4(path: Path, members: Members, hints: Hints) -> Take:
    streams: dict[str, list[Element]] = {}
    for track in _xml(path, members, _TRACKS).iter("TrackInfo"):
        streams.setdefault(track.findtext("SignalStreamPath", ""), []).append(track)
    take = Take([])
    for name, tracks in streams.items():
        member = _member(members, name)
        counts = [int(_number(track, "NumberOfChannels")) for track in tracks]
        scales = _ones(_number(tracks[0], "ChannelsInBlock", sum(counts)), member)
        is_wide = tracks[0].findtext("Device", "").startswith("Novecento")
        size = int(_number(tracks[0], "SampleSize", 4 if is_wide else 2))
        if size not in (2, 4):
            raise ReadError(f"SampleSize is {size}; only 2 and 4 bytes can be read.")
        read, n_samples = _reader(path, member, f"<i{size}", scales)
        for at, (track, count) in enumerate(zip(tracks, counts, strict=True)):
            first = sum(counts[:at])
            if sum(counts) != len(scales):  # some channels of the block belong to no track
                first = int(_number(track, "ChannelOffsetInSubPacket"))
            if not 0 <= first <= first + count <= len(scales):
                raise ReadError(f"a track's channels lie outside the {len(scales)} of {name}.")
            title = track.findtext("SubTitle") or track.findtext("Title") or "ch"
            unit, ch_type = _kind(title)
            if unit:
                span_mv = 1000 * _number(track, "ADC_Range") / _number(track, "Gain")
                scales[first : first + count] = span_mv / 2 ** _number(track, "ADC_Nbits")
            sfreq = hints.rate(_number(track, "SamplingFrequency"))
            take.channels += [
                Channel(
                    f"{title} {i + 1}", Stored(read, first + i, n_samples), sfreq, unit, ch_type
                )
                for i in range(count)
            ]
    return take
