"""Delsys EMGworks CSV: a label line per signal, then columns that each run at their own rate."""

import re

import numpy as np

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.formats.emg_text.delsys_columns import exact_rate, signal_column
from neo_io.hints import Hints
from neo_io.text.cells import (
    NUMBER,
    header_number,
    split_rate,
    split_unit,
)
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dialect import Row
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_X_COLUMN = r"X ?\[s\]"
_NAMES = rf"(.*\|)?{_X_COLUMN}(\||$)"
_LABEL = re.compile(
    rf"\s*(?P<name>.*?)\W*Sampling frequency:\W*(?P<sfreq>{NUMBER})"
    r"(?:.*?Number of points:\W*(?P<count>\d+))?"
    r"(?:.*?(?<!Domain )Unit:(?P<unit>[^\n]*?)(?:Domain|\n|$))?",
    re.I | re.S,
)
_LONGEST_PREAMBLE_ROWS = 2000


class DelsysEMGworksIO(TextIO):
    """Reads a CSV export of EMGworks or of the Delsys File Utility."""

    format = "delsys_emgworks"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """A time column "X[s]" precedes each signal, perhaps after one "Label:" line each."""
        if probe.has_row(rf"{_NAMES}|Label:.*Sampling frequency:"):
            return True
        if not probe.rows or re.match(r"[-+.]?\d", probe.rows[-1].cells[0]):
            return False
        return find_row(probe.peek(_LONGEST_PREAMBLE_ROWS), _NAMES) is not None

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Take rates and units from the labels, or else rates from the time columns."""
        header = text.take_header()
        preamble = "\n".join(row.text for row in header).replace('"', "")
        found = map(_LABEL.match, re.split("Label:", preamble, flags=re.I)[1:])
        labels = [label for label in found if label]
        columns = []
        for cell in _names(text, header, labels):
            if re.fullmatch(rf"{_X_COLUMN}(\.\d+)?", cell, re.I):
                columns.append(Column(cell, Role.TIME, "s"))
            else:
                name, sfreq = split_rate(cell)
                columns.append(signal_column(*split_unit(name), "V"))
                columns[-1].sfreq = sfreq and exact_rate(sfreq)
        counts = _apply_labels(columns, labels)
        table = read_columns(text, columns, ragged=True)
        for i, column in enumerate(columns):  # some exports pad slow columns with zeros
            if column.role is Role.TIME and len(times := table.numbers[i]) > 1 and not times[-1]:
                n_samples = len(np.trim_zeros(times, "b"))
                for padded in {i, i + 1} & table.numbers.keys():
                    table.numbers[padded] = table.numbers[padded][:n_samples]
        take = build_take(text, columns, table, hints, ragged=True)
        if take.channels and (first := take.channels[0]).name in counts:
            whole_length(text.path, counts[first.name], len(first.samples), "number of points")
        return [take]


def _names(text: TextFile, header: list[Row], labels: list[re.Match[str]]) -> list[str]:
    """Return the row of column names, or else make it up from the labels."""
    if names := find_row(header, _NAMES):
        return names.cells
    signals = [label["name"] for label in labels]
    n_columns = max((len(row.cells) for row in text.peek()), default=0)
    paired = [name for signal in signals for name in ("X[s]", signal)]
    for layout in (signals, ["X[s]", *signals], paired):
        if signals and len(layout) == n_columns:
            return layout
    raise ReadError(f"the row of column names, 'X[s],...', is missing at line {text.line}.")


def _apply_labels(columns: list[Column], labels: list[re.Match[str]]) -> dict[str, int]:
    """Give the signals their labels' rates and units, and return the lengths they claim."""

    def key(name: str) -> str:
        return re.sub(r"\W", "", split_unit(name)[0].lower())

    counts, unused = {}, list(labels)
    for column in columns:
        label = next((label for label in unused if key(label["name"]) == key(column.name)), None)
        if label and column.role is Role.SIGNAL:
            unused.remove(label)
            column.sfreq = header_number(label["sfreq"])
            column.unit = (label["unit"] or "").strip(" ,;\t") or column.unit
            counts[column.name] = int(label["count"] or 0)
    return counts
