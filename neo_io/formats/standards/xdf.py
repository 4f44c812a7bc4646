"""XDF, the files of Lab Streaming Layer, through pyxdf."""

import io
import re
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
from neo_io.formats.library_log import warning_of_losses
from neo_io.hints import Hints
from neo_io.text.dates import parse_datetime

_MEASUREMENT = re.compile(r"rate|\b(?:hr|rri?|ibi|bpm)\b|pos|gaze|mouse|mocap", re.I)
_MOST_MARKERS_PER_S = 20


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
        """Read all streams. Markers are events, and other streams without a rate irregular."""
        pyxdf = require("pyxdf", "XDF")
        with warning_of_losses(path, "pyxdf"):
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
        if start and numeric:  # the file was opened just before its first regular sample
            firsts_s = [channel.t_start for channel in take.channels if channel.sfreq]
            first_s = min(firsts_s or [stream["time_stamps"][0] for stream in numeric])
            take.start = start - timedelta(seconds=first_s)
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
    channels = []
    for i, samples in enumerate(np.asarray(stream["time_series"]).T):
        about = described[i] if i < len(described) else None
        label, unit = _field(about, "label"), _field(about, "unit")
        name = f"{source}: {label}" if several and label else label or f"{source} {i}"
        channels.append(
            Channel(name, samples, None, unit, _type(info, about, samples), times=times)
        )
    if _are_markers(info, channels, times, nominal):
        for channel in channels:
            channel.ch_type, prefix = "stim", f"{channel.name} " * (len(channels) > 1)
            pairs = zip(times.tolist(), np.asarray(channel.samples), strict=True)
            take.marks += [Mark(t, prefix + str(code).removesuffix(".0")) for t, code in pairs]
    elif clock := _clock(times, nominal) if nominal > 0 else None:
        for channel in channels:
            channel.samples, channel.times = clock.fill(np.asarray(channel.samples)), None
            channel.sfreq, channel.t_start = clock.sfreq, clock.t_start
        take.marks += clock.gaps([channel.name for channel in channels] if several else ())
    take.channels += channels


def _type(info: Any, about: Any, samples: np.ndarray) -> str | None:
    label, unit, stated = (_field(about, key) for key in ("label", "unit", "type"))
    by_name = guess_channel_type(label, unit)
    says_trigger = "stim" in map(guess_channel_type, (label, stated))
    if says_trigger and _are_whole(samples):  # senders give it the unit of the other channels
        return "stim"
    if stated.lower() in mne.io.get_channel_type_constants() and by_name not in ("misc", "stim"):
        return stated.lower()
    return by_name or guess_channel_type(_field(info, "type"), unit)


def _are_markers(info: Any, channels: list[Channel], times: np.ndarray, nominal: float) -> bool:
    """Whether a stream is codes sent now and then, whatever rate its sender has declared."""
    span_s = float(np.ptp(times))
    if nominal > 0 and len(times) > 1 and len(times) - 1 >= nominal * span_s / 2:
        return False
    source, kind = _field(info, "name"), _field(info, "type")
    if all(channel.ch_type == "stim" for channel in channels):
        return True
    if any(channel.ch_type or channel.unit for channel in channels):
        return False
    is_sparse = not nominal and len(times) - 1 <= _MOST_MARKERS_PER_S * span_s
    are_codes = all(_are_whole(np.asarray(channel.samples)) for channel in channels)
    is_unexplained = is_sparse and are_codes and not _MEASUREMENT.search(f"{source} {kind}")
    return is_unexplained or guess_channel_type(source) == "stim"


def _are_whole(samples: np.ndarray) -> bool:
    return np.array_equal(samples, np.rint(samples), equal_nan=True)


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
