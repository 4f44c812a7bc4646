"""Everything that Neo reads, with our units and channel types."""

import struct
from bisect import bisect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np
from neo.rawio.baserawio import BaseRawIO

from neo_io.contents import Channel, Mark, SliceReader, Stored, Take, shifted
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.opensignals import HDF5_MAGIC
from neo_io.hints import Hints

# These accept any file and make up its rate, or run code from it.
_NEVER = ("Ascii", "RawBinary", "Example", "Pickle", "Neuroshare", "Nest", "Elphy")
_INTAN_MAGIC = (b"\x02\x27\x91\xc6", b"\xac\x27\x91\xd6")
_ABF1_EPISODIC = 5


def neo_candidates(path: Path) -> list[Any]:
    """Return those of Neo's own readers that go by the name of `path`, or of the files in it."""
    try:
        found = neo.io.list_candidate_ios(path)
    except ValueError:
        return []
    theirs = [io for io in found if not issubclass(io, FormatIO)]
    fitting = [io for io in theirs if (io.mode == "dir") == path.is_dir()]
    return [io for io in fitting if not io.__name__.startswith(_NEVER)]


class NeoIO(FormatIO):
    """Reads a file or a folder with the first of Neo's readers that takes it."""

    format = "neo"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Most of these formats have only their extension to go by."""
        return bool(neo_candidates(probe.path))

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take] | neo.Block:
        """Try the readers in turn."""
        failures = []
        for io in neo_candidates(path):
            try:
                reader = io(str(path))
                return _takes(reader) if isinstance(reader, BaseRawIO) else reader.read()[0]
            except Exception as error:  # a reader of another format fails in any way
                failures.append(f"{io.__name__}: {error}")
        raise ReadError(f"no reader of Neo could read it ({'; '.join(failures) or 'none fits'}).")


class Spike2IO(FormatIO):
    """Reads a CED Spike2 SMR file through Neo."""

    format = "spike2"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The copyright "(C) CED 87" follows byte 2."""
        return probe.head[2:12] == b"(C) CED 87"

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Keep the channels apart, since each has its own offset and length."""
        return _takes(neo.io.Spike2IO(str(path), try_signal_grouping=False))


class IntanIO(FormatIO):
    """Reads an Intan RHD or RHS file through Neo."""

    format = "intan"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts with one of two magic numbers."""
        return probe.head.startswith(_INTAN_MAGIC)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read the file, or the files that its header belongs to."""
        return _takes(neo.io.IntanIO(str(path)))


class AxonIO(FormatIO):
    """Reads an Axon ABF file through Neo, with one Segment per sweep."""

    format = "axon"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts "ABF " or "ABF2"."""
        return probe.head.startswith((b"ABF ", b"ABF2")) and b"\0" in probe.head[:32]

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Split the sweeps that Neo joins where a version 1 file has no table of their starts."""
        takes = _takes(neo.io.AxonIO(str(path)))
        starts_s = [take.channels[0].t_start for take in takes[1:]]
        for index, take in enumerate(takes):  # Neo gives every sweep the tags of all
            take.marks = [mark for mark in take.marks if bisect(starts_s, mark.time_s) == index]
        magic, mode, n_sweeps = struct.unpack_from("<4s4xh6xi", Probe(path, hints).head)
        if magic != b"ABF " or mode != _ABF1_EPISODIC or len(takes) > 1 or n_sweeps < 2:
            return takes
        return _split(takes[0], n_sweeps)


class NixIO(FormatIO):
    """Reads a NIX file through Neo."""

    format = "nix"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file is HDF5 whose format attribute is "nix"."""
        if not probe.head.startswith(HDF5_MAGIC):
            return False
        import h5py

        with h5py.File(probe.path, "r") as file:
            return file.attrs.get("format") in ("nix", b"nix")

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> neo.Block:
        """Return the file's Block; the Segments of any further ones are added to it."""
        with neo.io.NixIO(str(path), mode="ro") as io:
            blocks = io.read_all_blocks()
        if not blocks:
            raise ReadError("the file holds no Block.")
        for block in blocks[1:]:
            blocks[0].segments.extend(list(block.segments))
        return blocks[0]


def _takes(io: Any) -> list[Take]:
    """Take the signals from the raw layer, where units are still as the file spells them."""
    takes = []
    for block_index in range(io.block_count()):
        block = io.read_block(block_index, lazy=True, signal_group_mode="split-all")
        for seg_index, segment in enumerate(block.segments):
            take = Take([], start=segment.rec_datetime or block.rec_datetime)
            for stream_index in range(io.signal_streams_count()):
                take.channels += _stream(io, block_index, seg_index, stream_index)
            for proxy in [*segment.events, *segment.epochs]:
                take.marks += _marks(proxy.load())
            take.spiketrains = [train.load(strict_slicing=False) for train in segment.spiketrains]
            takes.append(take)
    return takes


def _stream(io: Any, block_index: int, seg_index: int, stream_index: int) -> list[Channel]:
    described = io.header["signal_channels"]
    stream_id = io.header["signal_streams"][stream_index]["id"]
    where = (block_index, seg_index, stream_index)

    def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        picks = {"stream_index": stream_index, "channel_indexes": np.array(columns)}
        stored = io.get_analogsignal_chunk(block_index, seg_index, start, stop, **picks)
        return io.rescale_signal_raw_to_float(stored, dtype="float64", **picks)

    n_samples, t_start = int(io.get_signal_size(*where)), float(io.get_signal_t_start(*where))
    return [
        Channel(
            str(about["name"]).strip(),
            Stored(read, i, n_samples),
            float(about["sampling_rate"]),
            str(about["units"]).strip(),
            t_start=t_start,
        )
        for i, about in enumerate(described[described["stream_id"] == stream_id])
    ]


def _marks(events: Any) -> list[Mark]:
    times = events.times.rescale("s").magnitude
    spans = events.durations.rescale("s").magnitude if isinstance(events, neo.Epoch) else 0 * times
    comments = events.array_annotations.get("comments", events.annotations.get("comments", ()))
    labels = next((x for x in (comments, events.labels) if len(x) == len(times)), [""] * len(times))
    texts = (str(label).strip() for label in labels)
    # A bare code means nothing without the name of its channel.
    named = (f"{events.name} {t}".strip() if not t or t.isdigit() else t for t in texts)
    return [Mark(*fields) for fields in zip(times.tolist(), named, spans.tolist(), strict=True)]


def _split(take: Take, n_sweeps: int) -> list[Take]:
    """Cut a take whose channels share one clock into equal sweeps."""
    first = take.channels[0]
    n_samples, rest = divmod(len(first.samples), n_sweeps)
    if rest or not isinstance(first.samples, Stored) or not first.sfreq:
        raise ReadError(f"the header's {n_sweeps} sweeps do not fit {len(first.samples)} samples.")
    whole: SliceReader = first.samples.read
    sweeps = []
    for offset in range(0, n_sweeps * n_samples, n_samples):
        read, t_start = shifted(whole, offset), first.t_start + offset / first.sfreq
        channels = [
            Channel(c.name, Stored(read, i, n_samples), c.sfreq, c.unit, t_start=t_start)
            for i, c in enumerate(take.channels)
        ]
        marks = [m for m in take.marks if 0 <= m.time_s - t_start < n_samples / first.sfreq]
        sweeps.append(Take(channels, marks, take.start))
    return sweeps
