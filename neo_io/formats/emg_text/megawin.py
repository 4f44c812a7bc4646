"""MegaWin ASCII, from Mega's ME6000 and ME3000: sections in square brackets, then [DATA]."""

import re
from collections import Counter

from neo_io.contents import Mark, Take
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, header_number, whole_line
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dialect import Row, to_number
from neo_io.text.preamble import settings
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_MOST_CHANNELS = 256

Sections = dict[str, list[Row]]
"""The rows of each section, starting with its title."""


class MegaWinIO(TextIO):
    """Reads a text export of MegaWin."""

    format = "megawin"
    extensions = ("asc", *TextIO.extensions)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line says so, and the first section is as telling."""
        return probe.has_row(r"MegaWin\WASCII") or all(
            map(probe.has_row, (r"\[DEFINITIONS\]", "ChannelCount=", "SamplingFreq="))
        )

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the samples and the markers, on the clock of the measurement they were cut from."""
        sections = _sections(text.take_through(r"\[DATA\]"))
        stated = settings(sections.get("DEFINITIONS", []), "=")
        count, sfreq, t_start = (
            _number(stated, key) for key in ("ChannelCount", "SamplingFreq", "FirstSampleTime")
        )
        if not count or not 0 < count <= _MOST_CHANNELS:
            raise ReadError(f"the header's ChannelCount is {stated.get('channelcount')!r}.")
        names, sides, units = (
            _per_channel(sections.get(title, []), int(count))
            for title in ("SOURCE NAMES", "SIDE INFO", "UNITS")
        )
        repeats = Counter(names)
        columns = [
            Column(
                f"{name} {side}".strip() if repeats[name] > 1 else name,
                unit=unit,
                sfreq=sfreq,
                usual_type="emg" if re.fullmatch(r"\W?[uµμ]V", unit, re.I) else None,
            )
            for name, side, unit in zip(names, sides, units, strict=True)
        ]
        if any(len(row.cells) > count or not row.cells[0] for row in text.peek()):
            columns.insert(0, Column("time", Role.SKIP))  # each row starts with a separator
        take = build_take(text, columns, read_columns(text, columns), hints)
        take.shift(t_start or 0)
        take.marks += map(_marker, sections.get("MARKERS", [])[1:])
        return [take]


def _sections(rows: list[Row]) -> Sections:
    sections: Sections = {}
    section: list[Row] = []
    for row in rows:
        if title := re.fullmatch(r"\[(.+)\]", whole_line(row)):
            section = sections.setdefault(title[1].upper(), [])
        section.append(row)
    return sections


def _number(stated: dict[str, str], key: str) -> float | None:
    number = to_number(value := stated.get(key.lower(), ""))
    if value and number is None:
        raise ReadError(f"the header's {key}, {value!r}, is not a number.")
    return number


def _per_channel(section: list[Row], n_channels: int) -> list[str]:
    """Return a section's line for each channel. Where some are blank, go by line numbers."""
    lines = {row.line - section[0].line - 1: whole_line(row) for row in section[1:]}
    if len(lines) > n_channels:
        raise ReadError(
            f"{whole_line(section[0])} has {len(lines)} lines for {n_channels} channels."
        )
    by_line = [lines.get(i, "") for i in range(n_channels)]
    return list(lines.values()) if len(lines) == n_channels else by_line


def _marker(row: Row) -> Mark:
    """A marker is a time in seconds, which may have a number before it and a text beside it."""
    cells = [cell for cell in row.cells if cell]
    times = [cell for cell in cells if re.fullmatch(NUMBER, cell)]
    if not times:
        raise ReadError(f"line {row.line}: the marker {whole_line(row)!r} has no time.")
    time = next((cell for cell in times if not cell.isdigit()), times[-1])
    cells.remove(time)
    return Mark(header_number(time), " ".join(cells) or "Marker")
