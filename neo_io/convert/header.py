"""What MNE knows about a recording and Neo has no place for, as one versioned JSON string."""

import json
from datetime import UTC, datetime
from typing import Any

import mne
import neo
import quantities as pq
from mne.io.constants import FIFF

from neo_io.errors import ReadError
from neo_io.units import parse_unit

KEY = "neo_io"
VERSION = 1

Header = dict[str, Any]

_FIFF_UNITS = {
    "V": FIFF.FIFF_UNIT_V,
    "A": FIFF.FIFF_UNIT_A,
    "m": FIFF.FIFF_UNIT_M,
    "s": FIFF.FIFF_UNIT_SEC,
    "kg": FIFF.FIFF_UNIT_KG,
    "rad": FIFF.FIFF_UNIT_RAD,
    "Hz": FIFF.FIFF_UNIT_HZ,
    "N": FIFF.FIFF_UNIT_N,
    "Pa": FIFF.FIFF_UNIT_PA,
    "W": FIFF.FIFF_UNIT_W,
    "ohm": FIFF.FIFF_UNIT_OHM,
    "S": FIFF.FIFF_UNIT_S,
    "T": FIFF.FIFF_UNIT_T,
    "T/m": FIFF.FIFF_UNIT_T_M,
    "degC": FIFF.FIFF_UNIT_CEL,
}
# MNE has no code for units such as m/s**2, so a line of info["description"] lists them.
_UNITS_LINE = "Units of other channels: "


def make_header(info: mne.Info, **more: Any) -> Header:
    """Collect the fields of `info` that a round trip keeps."""
    date = info["meas_date"]
    return {
        "version": VERSION,
        "sfreq": info["sfreq"],
        "meas_date": date and date.isoformat(),
        "line_freq": info["line_freq"],
        "description": info["description"],
        "bads": list(info["bads"]),
        "fiff_units": {ch["ch_name"]: int(ch["unit"]) for ch in info["chs"]},
        **more,
    }


def to_json(value: Any) -> str:
    """Serialise `value` as ASCII, with NumPy scalars as plain numbers."""
    return json.dumps(value, default=lambda scalar: scalar.item())


def parse_header(text: str | None, source: object) -> Header:
    """Read a stored header, which is empty if there is none; `source` names it in errors."""
    if text is None:
        return {}
    try:
        header = json.loads(text)
        newer = header["version"] > VERSION
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"{source}: its {KEY!r} entry is damaged ({error}). Write the file again, or delete "
            "that entry to read the samples alone."
        ) from error
    if newer:
        raise ReadError(
            f"{source} was written in version {header['version']} of the neo_io format, and this "
            f"release reads up to version {VERSION}. Upgrade mne-biosep."
        )
    return header


def block_header(block: neo.Block) -> Header:
    """Return the header that `block` carries."""
    return parse_header(block.annotations.get(KEY), block.file_origin or "The Block")


def make_info(
    names: list[str],
    ch_types: list[str],
    units: list[pq.Quantity],
    sfreq: float,
    date: datetime | None,
    header: Header,
) -> mne.Info:
    """Build an Info for channels in the SI `units`; what `header` states comes first."""
    info = mne.create_info(names, sfreq, ch_types)
    stored, uncoded = header.get("fiff_units", {}), {}
    for channel, ch_type, unit in zip(info["chs"], ch_types, units, strict=True):
        name, symbol = channel["ch_name"], unit.dimensionality.string
        if symbol in _FIFF_UNITS:
            channel["unit"] = _FIFF_UNITS[symbol]
        elif symbol != "dimensionless":
            channel["unit"], uncoded[name] = FIFF.FIFF_UNIT_NONE, symbol
        if name in stored and (symbol == "dimensionless" or ch_type == "stim"):
            channel["unit"] = stored[name]
    if header:
        date = header["meas_date"] and datetime.fromisoformat(header["meas_date"])
        info["description"], info["line_freq"] = header["description"], header["line_freq"]
        info["bads"] = [name for name in header["bads"] if name in names]
    elif uncoded:
        info["description"] = _UNITS_LINE + json.dumps(uncoded)
    if date is not None:
        info.set_meas_date(date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC))
    return info


def channel_units(info: mne.Info) -> list[pq.Quantity]:
    """Return the unit of each channel; dimensionless where it has none."""
    symbols = {code: symbol for symbol, code in _FIFF_UNITS.items()}
    listed = _listed_units(info["description"] or "")
    units = []
    for channel, ch_type in zip(info["chs"], info.get_channel_types(), strict=True):
        symbol = symbols.get(channel["unit"], listed.get(channel["ch_name"]))
        unit = None if ch_type == "stim" else parse_unit(symbol)  # MNE gives triggers in "volts"
        units.append(pq.dimensionless if unit is None else unit)
    return units


def _listed_units(description: str) -> dict[str, str]:
    try:
        return dict(json.JSONDecoder().raw_decode(description.partition(_UNITS_LINE)[2])[0])
    except (ValueError, TypeError):  # absent, or edited by the user
        return {}
