"""LabVIEW's TDMS, through npTDMS: groups of channels, with properties at each level."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from neo_io.contents import Take
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe, require
from neo_io.formats.containers.arrays import side_by_side
from neo_io.formats.containers.search import arrays_of, read_arrays, signals_among
from neo_io.formats.containers.tree import (
    ITSELF,
    Node,
    Variable,
    ask_which,
    from_array,
    listed,
    select,
)
from neo_io.formats.library_log import captured_log
from neo_io.formats.limits import Budget
from neo_io.hints import Hints

_NO_DATE = np.datetime64("1904-01-03")  # LabVIEW counts from 1904, and writes 0 for none


class TdmsIO(FormatIO):
    """Reads the group of a TDMS file that holds samples, or what `variable` names."""

    format = "tdms"
    extensions = ("tdms",)
    has_variables = True

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts "TDSm", or "TDSh" if it is an index."""
        return probe.head.startswith((b"TDSm", b"TDSh")) and not probe.is_text

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read all channels, scaled. One that is no waveform gets its rate as an array does."""
        nptdms = require("nptdms", "TDMS")
        with path.open("rb") as file, captured_log("nptdms") as log:
            if file.read(4) == b"TDSh":
                raise ReadError("this is only the index of a recording. Open the .tdms beside it.")
            file.seek(0)
            groups = (tdms := nptdms.TdmsFile.open(file)).groups()
            Budget(path).charge(sum(8 * len(c) for group in groups for c in group.channels()))
            tree = _nodes(tdms.properties) | {
                g.name: _nodes(g.properties) | {c.name: _channel(c) for c in g.channels()}
                for g in groups
            }
            is_cut = tdms.file_status.incomplete_final_segment
        if is_cut:
            warn(path, "the file is cut off or was never closed, and what is whole was read.")
        elif log:
            warn(path, f"part of the file may be lost or unscaled ({log[0]}).")
        signals = signals_among(arrays_of(list(Variable(tree).walk())))
        by_variable = {array.variable: array for array in signals}
        if hints.variable is not None:
            names = [name.strip() for name in hints.variable.split(",")]
            found = [select(list(by_variable), name) for name in names]
            if not all(found):
                raise ReadError(
                    f"variable={hints.variable!r} names no group or channel. The file has "
                    f"{listed(list(by_variable)) or 'none'}."
                )
            signals = [by_variable[variable] for each in found for variable, _ in each]
        elif len(in_use := dict.fromkeys(array.keys[0] for array in signals)) > 1:
            shapes = ((g, len(tdms[g]), max(map(len, tdms[g].channels()))) for g in in_use)
            raise ask_which(
                [f"{name!r} ({n_channels} x {n_times})" for name, n_channels, n_times in shapes],
                ", or several that were recorded together with commas between",
            )
        by_array = read_arrays(path, signals, signals, hints)
        takes = list(by_array.values())
        for array, (take,) in by_array.items():
            _place(take, tdms[array.keys[0]][array.keys[1]].properties)
        first = min((take.start for (take,) in takes if take.start), default=None)
        for (take,) in takes:
            take.shift((take.start - first).total_seconds() if take.start and first else 0)
            take.start = first
        return side_by_side(takes)


def _nodes(properties: dict[str, Any]) -> dict[str, Node]:
    return {key: from_array(np.asarray(value)) for key, value in properties.items()}


def _channel(channel: Any) -> Node:
    """Return a channel with its properties, in the words that the search knows."""
    values, stated = from_array(np.asarray(channel[:])), channel.properties
    if not isinstance(values, np.ndarray):
        return values
    node = _nodes({key: value for key, value in stated.items() if key.lower() != "name"})
    node |= {ITSELF: values, "name": channel.name}
    if unit := stated.get("unit_string") or stated.get("NI_UnitDescription"):
        node["unit"] = str(unit)
    if stated.get("wf_increment", 1) != 1:  # 1 is written for samples without timing
        node["dt_s"] = np.asarray(stated["wf_increment"])
    return node


def _place(take: Take, stated: dict[str, Any]) -> None:
    """Put a waveform at its start."""
    if "wf_increment" in stated and not take.channels[0].t_start:
        take.shift(float(stated.get("wf_start_offset", 0)))
    start = stated.get("wf_start_time")
    if isinstance(start, np.datetime64) and start > _NO_DATE:
        moment = start.astype("M8[us]").item()
        take.start = moment.replace(tzinfo=UTC) if isinstance(moment, datetime) else None
