"""Vicon Nexus CSV: sections such as Devices and Trajectories, each at its own rate."""

from collections import Counter
from itertools import takewhile

import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.clock import Clock, ClockError, clock_from_counter
from neo_io.contents import Channel, Mark, Take
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import clean_text
from neo_io.text.dialect import Row, holds_words, to_number
from neo_io.text.parser import Kind
from neo_io.text.source import Boundary, TextFile
from neo_io.text.table import read_table

_TITLES = (
    "devices|trajectories|joints|model outputs|segments|objects|events|gait cycle parameters"
    "|analysis"
)
_SECTION = rf"({_TITLES})$"
_NEXT_SECTION = Boundary(rf'(?:{_TITLES})[",;\s]', telltales=b"sS")
_NAMES = r"frame\|sub ?frame(\||$)"


class ViconIO(TextIO):
    """Reads a CSV export of Vicon Nexus."""

    format = "vicon"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """A section's columns start with Frame and Sub Frame; Events may come first."""
        signs = r"subject\|context\|name\||.*sub ?frame"
        return probe.has_row(_NAMES) or (probe.has_row(rf"\|*{_SECTION}") and probe.has_row(signs))

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read every section. Time counts from frame 1, as that of the events does."""
        take, devices = Take([]), []
        while text.peek():
            header = _section_header(text)
            if find_row(header[-1:], _NAMES) and (text.peek() or len(header[-1].cells) == 2):
                devices += _read_samples(text, header, hints, take)
            elif find_row(header[-1:], r"subject\|context\|name\|time"):
                take.marks += _read_events(text)
            elif header and find_row(header, r"\|*devices$") and not take.channels:
                raise ReadError(f"the row 'Frame,Sub Frame,...' is missing by line {text.line}.")
            elif not text.peek() and not find_row(header, r"subject\|"):
                text.warn(
                    f"the file is cut off in the header that starts at line {header[0].line}."
                )
        repeats = Counter(channel.name for channel in take.channels)
        for channel, device in zip(take.channels, devices, strict=True):
            if device and (repeats[channel.name] > 1 or len(channel.name) < 2):
                channel.name = f"{device}: {channel.name}"
        return [take]


def _section_header(text: TextFile) -> list[Row]:
    """Read up to the row of column names, or else up to the next section."""
    header = [text.take()]
    while not find_row(header[-1:], rf"{_NAMES}|subject\|context\|name\|time"):
        if not (ahead := text.peek()) or find_row(ahead, _SECTION):
            break
        header.append(text.take())
    return header


def _read_events(text: TextFile) -> list[Mark]:
    marks = []
    while (ahead := text.peek()) and not find_row(ahead, _SECTION):
        row = text.take()
        if (time_s := to_number(row.cell(3))) is None:
            raise ReadError(f"line {row.line}: the event's time, {row.cell(3)!r}, is not a number.")
        marks.append(Mark(time_s, clean_text(f"{row.cell(1)} {row.cell(2)}")))
    return marks


def _read_samples(text: TextFile, header: list[Row], hints: Hints, take: Take) -> list[str]:
    """Add a section's channels to `take`, and return the device of each."""
    names, above = header[-1], header[:-1]
    if len(names.cells) == 2:  # nothing was chosen for this section
        for _ in text.blocks(_NEXT_SECTION):
            pass
        return []
    rates = [to_number(row.cells[0]) for row in above if len(row.cells) == 1]
    sfreq = hints.rate(next((rate for rate in rates if rate is not None), None))
    devices = above[-1] if above and not above[-1].cells[0] else None
    units = text.take() if not text.peek()[0].cells[0] else None
    rows = list(takewhile(lambda row: not find_row([row], _SECTION), text.peek(20)))
    kinds = [
        Kind.SKIP if i > 1 and holds_words([row.cell(i) for row in rows]) else Kind.NUMBER
        for i in range(len(names.cells))
    ]
    # A marker that no camera saw leaves its cells empty, or out.
    table = read_table(
        text, names.cells, kinds, ragged=not find_row(above, "devices$"), until=_NEXT_SECTION
    )
    if not table.n_rows:
        return []
    try:
        clock = _frame_clock(table.pop_full(0), table.pop_full(1), sfreq)
    except ClockError as error:
        raise ReadError(f"line {text.line_of(table.first_line, error.row)}: {error}.") from None
    device, used, first = "", [], len(take.channels)
    for i, name in enumerate(map(clean_text, names.cells[2:]), 2):
        device = clean_text(devices.cell(i)) or device if devices else ""
        if not len(table.numbers.get(i, ())):
            continue
        unit = units.cell(i) if units else ""
        ch_type = guess_channel_type(f"{_sensor_of(device)}: {name}", unit)
        samples = clock.fill(table.pop_full(i))
        take.channels.append(Channel(name, samples, sfreq, unit, ch_type, clock.t_start))
        used.append(device)
    take.marks += clock.gaps() if not first else []
    return used


def _sensor_of(device: str) -> str:
    """Keep of "Trigno IMU EMG - Sensor 1" what tells the type: the EMG, and the output's name."""
    if "emg" not in device.lower():
        return device
    output = device.partition(" - ")[2]
    return "EMG" if "emg" in output.lower() else f"EMG {output}"


def _frame_clock(frames: np.ndarray, subframes: np.ndarray, sfreq: float) -> Clock:
    if not (finite := np.isfinite(frames) & np.isfinite(subframes)).all():
        raise ClockError("the frame number is missing", int(finite.argmin()))
    counts = frames  # worked out in place
    counts -= 1
    counts *= subframes.max() + 1
    counts += subframes
    if (backwards := counts[1:] <= counts[:-1]).any():
        raise ClockError("the frame numbers do not advance", int(backwards.argmax()) + 1)
    return clock_from_counter(counts, sfreq, t_start=counts[0] / sfreq)
