"""The analog channels and events of a C3D file, whose parameters the c3d library reads."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, whole_length
from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import record_reader
from neo_io.hints import Hints

_BLOCK_BYTES = 512
_PROCESSORS = (b"\x54", b"\x55", b"\x56")  # Intel, DEC, MIPS
_LAST_SHORT_FRAME = 2**16 - 1
_UNSIGNED_RANGE = 2**16


class C3DIO(FormatIO):
    """Reads the analog channels and the events of a C3D file, but not its marker trajectories."""

    format = "c3d"
    extensions = ("c3d",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The second byte is 0x50, and the parameters that the first points to name a processor."""
        if probe.head[1:2] != b"\x50" or probe.head[0] < 2 or b"\0" not in probe.head[:512]:
            return False
        with probe.path.open("rb") as file:
            file.seek((probe.head[0] - 1) * _BLOCK_BYTES + 3)
            return file.read(1) in _PROCESSORS

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file. Frame 1 is at 0 s."""
        c3d = _read_parameters(path)
        header = c3d.header
        per_frame = int(header.analog_per_frame)
        n_channels = int(header.analog_count) // max(per_frame, 1)
        if not n_channels:
            raise ReadError("the file has no analog channels, and marker positions are not read.")
        used = int(_numbers(c3d, "ANALOG:USED", 1, n_channels)[0])
        if used * per_frame != header.analog_count:
            raise ReadError(
                f"the header has {header.analog_count} analog samples per frame, which is not "
                f"ANALOG:USED ({used}) times {per_frame}."
            )
        sfreq = hints.rate(float(header.frame_rate) * per_frame)
        stated = float(_numbers(c3d, "ANALOG:RATE", 1, 0)[0]) or sfreq
        if not np.isclose(stated, sfreq, rtol=1e-3):
            raise ReadError(f"ANALOG:RATE is {stated:g} Hz, but the header gives {sfreq:g} Hz.")
        read, first_frame, n_samples = _samples(path, c3d, n_channels, per_frame)
        t_start = max(first_frame - 1, 0) * per_frame / stated
        names, notes, units = (
            _strings(c3d, f"ANALOG:{key}", n_channels)
            for key in ("LABELS", "DESCRIPTIONS", "UNITS")
        )
        channels = []
        for i, (name, note, unit) in enumerate(zip(names, notes, units, strict=True)):
            ch_type = guess_channel_type(name, unit) or guess_channel_type(note, unit)
            channels.append(
                Channel(name, Stored(read, i, n_samples), stated, unit, ch_type, t_start)
            )
        return [Take(channels, _events(c3d))]


def _read_parameters(path: Path) -> Any:
    import c3d

    class Reader(c3d.Reader):
        def __init__(self, file: BinaryIO) -> None:
            # Having read all parameters, the library asserts that they equal the header's to the
            # last bit, which rates such as 59.94 Hz do not. `parse` checks what matters.
            with suppress(AssertionError):
                super().__init__(file)

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return Reader(file)


def _samples(path: Path, c3d: Any, n_channels: int, per_frame: int) -> tuple[SliceReader, int, int]:
    """Return a reader of the analog samples, the first frame, and the number of samples."""
    from c3d.c3d import DEC_to_IEEE_BYTES

    header, is_float = c3d.header, c3d.header.scale_factor < 0
    offsets = _numbers(c3d, "ANALOG:OFFSET", n_channels, 0)
    scales = _numbers(c3d, "ANALOG:SCALE", n_channels, 1) * _numbers(c3d, "ANALOG:GEN_SCALE", 1, 1)
    # Files from before ANALOG:FORMAT show 16 unsigned bits only by an offset in mid-range.
    stated = _strings(c3d, "ANALOG:FORMAT", 1)[0].upper()
    is_unsigned = stated == "UNSIGNED" if stated else np.abs(offsets).max() > _UNSIGNED_RANGE / 4
    offsets = offsets % _UNSIGNED_RANGE if is_unsigned else offsets
    kind = "f4" if is_float else "u2" if is_unsigned else "i2"
    dtype = np.dtype((">" if c3d.proc_type == "MIPS" else "<") + kind)
    n_point_words = 4 * int(header.point_count)
    n_words = n_point_words + n_channels * per_frame
    offset, frame_bytes = (int(header.data_block) - 1) * _BLOCK_BYTES, n_words * dtype.itemsize
    if offset < _BLOCK_BYTES:
        raise ReadError(f"the header puts the data in block {header.data_block}.")
    first, last = int(header.first_frame), int(header.last_frame)
    held = max(path.stat().st_size - offset, 0) // frame_bytes
    if last == _LAST_SHORT_FRAME or held - (last - first + 1) >= _LAST_SHORT_FRAME or last < first:
        first, last = int(c3d.first_frame), int(c3d.last_frame)  # too long for the header
    n_samples = whole_length(path, (last - first + 1) * per_frame, held * per_frame, "frame range")

    def decode(frames: bytes, columns: Sequence[int]) -> np.ndarray:
        is_dec_float = is_float and c3d.proc_type == "DEC"
        words = DEC_to_IEEE_BYTES(frames) if is_dec_float else np.frombuffer(frames, dtype)
        stored = words.reshape(-1, n_words)[:, n_point_words:].reshape(-1, n_channels)
        return (stored[:, columns] - offsets[columns]) * scales[columns]

    return record_reader(path, offset, frame_bytes, per_frame, decode), first, n_samples


def _numbers(c3d: Any, key: str, count: int, default: float) -> np.ndarray:
    """Return `count` numbers of an optional parameter. A single one holds for all."""
    found: list[float] = []
    for parameter in _continued(c3d, key):
        is_float = parameter.bytes_per_element == 4
        if parameter.dimensions:
            found += np.ravel(parameter.float_array if is_float else parameter.int_array).tolist()
        else:
            found.append(parameter.float_value if is_float else parameter.int16_value)
    if 1 < len(found) < count:
        raise ReadError(f"{key} has {len(found)} values for {count} channels.")
    return np.resize(np.array(found or [default], float), count)


def _continued(c3d: Any, key: str) -> Iterator[Any]:
    """Yield the parameter KEY if it holds anything, then KEY2 and so on, with 255 values each."""
    for number in itertools.count(1):
        parameter = c3d.get(f"{key}{number if number > 1 else ''}")
        if parameter is None or not parameter.num_elements:
            return
        yield parameter


def _strings(c3d: Any, key: str, count: int) -> list[str]:
    """Return `count` strings of an optional parameter."""
    found: list[str] = []
    for parameter in _continued(c3d, key):
        one = len(parameter.dimensions) < 2
        fields = [parameter.bytes_value] if one else np.ravel(parameter.bytes_array)
        found += [decode_field(bytes(field)) for field in fields]
    return found[:count] + [""] * (count - len(found))


def _events(c3d: Any) -> list[Mark]:
    # Not `header.events`, which goes by a flag for display whose sense differs between writers.
    in_header = zip(c3d.header.event_timings, c3d.header.event_labels, strict=True)
    marks = [Mark(float(time), str(label).strip("\0 ")) for time, label in in_header]
    times = c3d.get("EVENT:TIMES")
    if times is None or not times.dimensions or not times.num_elements:
        return marks
    pairs = np.reshape(times.float_array, (-1, 2)).astype(float)  # minutes, seconds
    pairs = pairs[: int(_numbers(c3d, "EVENT:USED", 1, len(pairs))[0])]
    contexts, labels = (_strings(c3d, f"EVENT:{k}", len(pairs)) for k in ("CONTEXTS", "LABELS"))
    return marks + [
        Mark(round(60 * minutes + seconds, 6), f"{context} {label}".strip())
        for (minutes, seconds), context, label in zip(pairs, contexts, labels, strict=True)
    ]
