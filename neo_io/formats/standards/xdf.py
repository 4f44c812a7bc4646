"""XDF, the files of Lab Streaming Layer, through pyxdf."""

import io
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.clock import Clock, clock_from_stamps, largest_stray_s
from neo_io.contents import Channel, Mark, Take
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe, require
from neo_io.hints import Hints
from neo_io.text.dates import parse_datetime


class XdfIO(FormatIO):
    """Reads an XDF file, with all streams on the recording computer's clock."""

    format = "xdf"
    extensions = ("xdf",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts "XDF:"."""
        return probe.head.startswith(b"XDF:")

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read all streams. Those of strings are events, and those without a rate irregular."""
        pyxdf = require("pyxdf", "XDF")
        streams, header = pyxdf.load_xdf(_whole_chunks(path), dejitter_timestamps=False)
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        numeric = [s for s in streams if _field(s["info"], "channel_format") != "string"]
        take = Take([])
        for stream in streams:
            if any(stream is other for other in numeric):
                _add_signals(take, stream, several=len(numeric) > 1)
            else:
                pairs = zip(stream["time_stamps"], stream["time_series"], strict=True)
                take.marks += [Mark(float(time), " ".join(texts).strip()) for time, texts in pairs]
        date = _field((header or {}).get("info"), "datetime")
        start = parse_datetime(date, lambda message: warn(path, message))
        if start and numeric:
            take.start = start - timedelta(seconds=min(s["time_stamps"][0] for s in numeric))
        return [take]


def _whole_chunks(path: Path) -> Path | io.BytesIO:
    """Return the file without a last chunk that is cut off, which pyxdf would only log."""
    at, size = len(b"XDF:"), path.stat().st_size
    with path.open("rb") as file:
        while at < size:
            file.seek(at)
            n_digits = file.read(1)[0]
            if n_digits not in (1, 4, 8):
                warn(path, f"the chunk at byte {at} is damaged, so samples may be missing.")
                break
            end = at + 1 + n_digits + int.from_bytes(file.read(n_digits), "little")
            if end > size:
                warn(path, f"the file is cut off after byte {at}; the chunks before were read.")
                file.seek(0)
                return io.BytesIO(file.read(at))
            at = end
    return path


def _child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _field(node: Any, key: str) -> str:
    value = _child(node, key)
    return value.strip() if isinstance(value, str) else ""


def _add_signals(take: Take, stream: Any, *, several: bool) -> None:
    info, times = stream["info"], np.asarray(stream["time_stamps"], float)
    source, nominal = _field(info, "name"), float(_field(info, "nominal_srate") or 0)
    described = (_child(_child(info, "desc"), "channels") or {}).get("channel", [])
    clock = _clock(times, nominal) if nominal > 0 else None
    names = []
    for i, samples in enumerate(np.asarray(stream["time_series"]).T):
        about = described[i] if i < len(described) else None
        label, unit = _field(about, "label"), _field(about, "unit")
        name = f"{source}: {label}" if several and label else label or f"{source} {i}"
        channel = Channel(name, samples, None, unit, times=times)
        stated = _field(about, "type").lower()
        by_name = guess_channel_type(label, unit)
        known = stated in mne.io.get_channel_type_constants() and by_name not in ("misc", "stim")
        by_stream = guess_channel_type(_field(info, "type"), unit)
        channel.ch_type = stated if known else by_name or by_stream
        if clock:
            channel.samples, channel.times = clock.fill(samples), None
            channel.sfreq, channel.t_start = clock.sfreq, clock.t_start
        take.channels.append(channel)
        names.append(name)
    take.marks += clock.gaps(names if several else ()) if clock else []


def _clock(times: np.ndarray, nominal: float) -> Clock | None:
    """Keep the nominal rate, unless that would carry samples away from their time stamps."""
    try:
        clock = clock_from_stamps(times, may_step_back=True)
    except ReadError:  # stamps that no steady rate explains are kept as they are
        return None
    if clock is None:
        return Clock(nominal, float(times[0]))
    at_nominal = replace(clock, sfreq=nominal)
    tolerated_s = 2 * largest_stray_s(times, clock) + 1 / nominal
    return at_nominal if largest_stray_s(times, at_nominal) <= tolerated_s else clock
