"""The CSV exports of Delsys Trigno Discover and EMGworks. Each column runs at its own rate."""

import re

import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError, listing
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import (
    NUMBER,
    clean_text,
    header_number,
    parse_datetime,
    split_rate,
    split_unit,
)
from neo_io.text.columns import Column, Role, build_take, read_columns
from neo_io.text.dialect import Row
from neo_io.text.source import TextFile

_FRAME_S = 0.0135  # Trigno sensors send a whole number of samples in each frame
_RATE = rf"({NUMBER}) ?Hz"
_RATE_ROW = rf"\|*{_RATE}(\||$)"
_MODE_ROW = r"sensor mode:"
_X_COLUMN = r"X ?\[s\]"
_NAMES = rf"(.*\|)?{_X_COLUMN}(\||$)"
_LABEL = re.compile(
    rf"Label:\s*(?P<name>.*?)\W*Sampling frequency:\W*(?P<sfreq>{NUMBER})"
    r"(?:.*?Number of points:\W*(?P<count>\d+))?(?:.*?(?<!Domain )Unit:(?P<unit>.*?)(?:Domain|$))?",
    re.I,
)


class DelsysDiscoverIO(TextIO):
    """Reads a CSV export of Trigno Discover, from version 1.4 on."""

    format = "delsys_discover"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line names the application, and a later one the sensors' modes."""
        return probe.has_row(rf"application:?\W*trigno discover|{_MODE_ROW}")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the header, whose rows vary with version and settings, and the table."""
        header = text.take_header()
        date = find_row(header, r"date/time:\|")
        columns = _discover_columns(header)
        if skipped := [column.name for column in columns if column.role is Role.SKIP]:
            text.warn(f"{listing(skipped)} have neither a rate nor times, and were left out.")
        table = read_columns(text, columns, ragged=True)
        take = build_take(text, columns, table, hints, ragged=True)
        _spread_untimed(text, take)
        take.start = date and parse_datetime(" ".join(date.cells[1:]), text.warn)
        return [take]


def _discover_columns(header: list[Row]) -> list[Column]:
    rates = find_row(header, _RATE_ROW)
    described = [
        row
        for row in header
        if not row.cells[0].endswith(":")
        and not find_row([row], rf"{_MODE_ROW}|\|*{NUMBER} ?(Hz|s)(\||$)")
    ]
    if not described:
        raise ReadError("the header has no row of channel names.")
    names, sensors = described[-1], described[-2] if len(described) > 1 else None
    if sensors and header.index(sensors) + 2 < header.index(names):
        sensors = None  # a title; only the modes lie between sensors and names
    columns: list[Column] = []
    sensor = ""
    for i, cell in enumerate(names.cells):
        sensor = " ".join(clean_text(sensors.cell(i) if sensors else "").split()) or sensor
        name, sfreq = split_rate(cell)
        name, unit = split_unit(name, bracket_is_unit=True)
        if re.search(r"time series$|^time$", name, re.I):
            columns.append(Column(name, Role.TIME, unit or "s"))
            continue
        if rates and (stated := re.fullmatch(_RATE, rates.cell(i), re.I)):
            sfreq = header_number(stated[1])
        column = _signal(f"{sensor}: {name}" if sensor else name, unit, "mV")
        column.irregular = sfreq is not None and sfreq <= 0
        column.sfreq = None if sfreq is None or column.irregular else _exact_rate(sfreq)
        timed = bool(columns) and columns[-1].role is Role.TIME
        if rates and sfreq is None and not timed:
            column.role = Role.SKIP
        columns.append(column)
    return columns


def _exact_rate(sfreq: float) -> float:
    """Undo the rounding of a rate such as 1259 Hz, which is 17 samples per frame."""
    exact = round(sfreq * _FRAME_S) / _FRAME_S
    return exact if sfreq.is_integer() and 0 < abs(exact - sfreq) < 1 < exact else sfreq


def _spread_untimed(text: TextFile, take: Take) -> None:
    """Place irregular signals that were exported without their times."""
    untimed = [c for c in take.channels if c.sfreq is None and c.times is None]
    duration_s = max((len(c.samples) / c.sfreq for c in take.channels if c.sfreq), default=1.0)
    for channel in untimed:
        channel.times = np.linspace(0, duration_s, len(channel.samples), endpoint=False)
    if untimed:
        text.warn(
            f"{listing([c.name for c in untimed])} are irregular and have no times, so their "
            "values were spread evenly over the recording. Export with time series to place them."
        )


def _signal(name: str, unit: str, usual_unit: str) -> Column:
    column = Column(name, unit=unit)
    if guess_channel_type(name, unit) in ("emg", "ecg"):
        if re.search(r":\s*analog", name, re.I):  # only the sensor's name says so
            return Column(name, unit=unit, ch_type="misc")
        column.usual_unit = usual_unit
    return column


class DelsysEMGworksIO(TextIO):
    """Reads a CSV export of EMGworks or of the Delsys File Utility."""

    format = "delsys_emgworks"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """A time column "X[s]" precedes each signal, perhaps after one "Label:" line each."""
        return probe.has_row(rf"{_NAMES}|Label:.*Sampling frequency:")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Take rates and units from the labels, or else rates from the time columns."""
        header = text.take_header()
        found = (_LABEL.search(row.text.replace('"', "")) for row in header)
        labels = [label for label in found if label]
        names = find_row(header, _NAMES)
        if names is None:
            raise ReadError(f"the row of column names, 'X[s],...', is missing at line {text.line}.")
        columns = []
        for cell in names.cells:
            if re.fullmatch(rf"{_X_COLUMN}(\.\d+)?", cell, re.I):
                columns.append(Column(cell, Role.TIME, "s"))
            else:
                name, sfreq = split_rate(cell)
                columns.append(_signal(*split_unit(name), "V"))
                columns[-1].sfreq = sfreq and _exact_rate(sfreq)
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
