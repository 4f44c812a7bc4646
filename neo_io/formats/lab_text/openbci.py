"""OpenBCI GUI text: "%" lines, column names from version 5 on, then samples."""

import re

import numpy as np

from neo_io.contents import Mark, Take
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, header_number
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import unix_scale, unix_time
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_NAMES = r"(.*\|)?sample index\|exg channel"
_N_AXES = 3
_BOARD_CHANNELS = (4, 8, 16)  # Ganglion, Cyton, Cyton with Daisy
_CHANNELS_BY_RATE = {200.0: 4, 125.0: 16}
_ROWS_TO_SEE_AUX = 50  # the oldest versions add auxiliary values only to rows that have news
_CYTON_COUNTS = 256
_GANGLION_COUNTS = 200


class OpenBCIIO(TextIO):
    """Reads a recording of the OpenBCI GUI."""

    format = "openbci"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line is "%OpenBCI Raw ...", and later ones are as telling."""
        return probe.has_row(rf"%\s*(OpenBCI Raw|First Column = Sample|Board = OpenBCI)|{_NAMES}")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Use the stated rate, and the sample index for dropped packets: time stamps repeat."""
        header = text.take_header()
        sfreq = _setting(header, "sample rate")
        n_exg = _setting(header, "number of channels")
        rows = text.peek(2)
        is_stamped = [":" in row.text for row in rows]
        if is_stamped == [False, True] and not any(map(to_number, rows[0].cells)):
            rows = rows[1:]  # zeros that stand in for the row of names
            text.take()
        if not rows:
            return []
        names = find_row(header, _NAMES)
        ahead = [] if names or ":" in rows[0].text else text.peek(_ROWS_TO_SEE_AUX)[:-1]
        widest = max([rows[0], *ahead], key=lambda row: len(row.cells))
        cells = names.cells if names else _usual_names(text, widest, n_exg, sfreq)
        if find_row(header, ".*unscaled aux"):
            cells = [name.replace("Accel", "Aux") for name in cells]
        columns = [_column(name, sfreq) for name in cells]
        found = sum(column.unit == "uV" for column in columns)
        if n_exg is not None and found != n_exg:
            raise ReadError(f"the header's number of channels is {n_exg:g}, but there are {found}.")
        table = read_columns(text, columns, ragged=len({len(row.cells) for row in ahead}) > 1)
        if table.n_rows and columns[0].role is Role.COUNTER:
            ganglion = np.nanmax(table.numbers[0], initial=0) <= _GANGLION_COUNTS
            columns[0].modulus = _GANGLION_COUNTS if ganglion else _CYTON_COUNTS
        take = build_take(text, columns, table, hints)
        stamps = [to_number(rows[0].cell(i)) for i, c in enumerate(cells) if _is_stamp(c)]
        take.start = next((unix_time(stamp) for stamp in stamps if stamp), None)
        _add_markers(take)
        return [take]


def _setting(header: list[Row], key: str) -> float | None:
    found = (re.search(rf"%\s*{key}\s*=\s*({NUMBER})", row.text, re.I) for row in header)
    return next((header_number(match[1]) for match in found if match), None)


def _is_stamp(name: str) -> bool:
    return name.lower().startswith("timestamp")


def _usual_names(text: TextFile, row: Row, n_exg: float | None, sfreq: float | None) -> list[str]:
    """Name the columns of a file without names: index, EXG, acceleration, others, time stamps."""
    if re.match(r"\d+(, -?\d+,\d\d){4}", row.text):
        raise ReadError(
            f"line {row.line} has commas both between and within its numbers. Replace those "
            "within by points."
        )
    n_values = len(row.cells)
    while n_values and (
        ":" in (last := row.cells[n_values - 1]) or unix_scale(to_number(last) or 0)
    ):
        n_values -= 1
    n_channels = int(min(n_exg or _count_exg(text, n_values - 1, sfreq), n_values - 1))
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(n_channels))]
    names += [f"Accel Channel {i}" for i in range(_N_AXES)]
    names += [f"Other {i}" for i in range(n_values - len(names))]
    return names[:n_values] + ["Timestamp"] * (len(row.cells) - n_values)


def _count_exg(text: TextFile, n_signals: int, sfreq: float | None) -> int:
    """Tell how many of the signals are EXG, where the header does not say."""
    for n_exg in (n_signals, n_signals - _N_AXES):
        if n_exg in _BOARD_CHANNELS:
            return n_exg
    n_exg = _CHANNELS_BY_RATE.get(sfreq or 0, 8)
    text.warn(f"the header has no number of channels, so the first {n_exg} were taken as EXG.")
    return n_exg


def _column(name: str, sfreq: float | None) -> Column:
    word = name.lower()
    if word == "sample index":
        return Column(name, Role.COUNTER)
    if _is_stamp(name) or word == "not used":
        return Column(name, Role.SKIP)
    if word.startswith("exg"):  # the board does not know what it is wired to
        return Column(name, unit="uV", sfreq=sfreq, usual_type="eeg")
    ch_type = "stim" if word.startswith(("marker", "digital")) else "misc"
    return Column(name, unit="g" if word.startswith("accel") else "", sfreq=sfreq, ch_type=ch_type)


def _add_markers(take: Take) -> None:
    for channel in take.channels:
        if channel.name.lower().startswith("marker") and channel.sfreq:
            codes = np.nan_to_num(np.asarray(channel.samples))
            onsets = np.flatnonzero((codes != 0) & (np.diff(codes, prepend=0) != 0))
            take.marks += [Mark(i / channel.sfreq, f"Marker {codes[i]:g}") for i in onsets]
