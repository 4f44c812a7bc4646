"""Everything that Neo reads, with our units and channel types."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np
from neo.io.proxyobjects import EpochProxy, EventProxy, SpikeTrainProxy
from neo.rawio.baserawio import BaseRawIO

from neo_io.contents import Channel, Mark, Stored, Take
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import HDF5_MAGIC
from neo_io.hints import Hints

# These accept any file and make up its rate, run code from it, or open it for writing.
_NEVER = ("Ascii", "RawBinary", "Example", "Pickle", "Neuroshare", "Nest", "Elphy", "Nix")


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
                return read_takes(reader) if isinstance(reader, BaseRawIO) else reader.read()[0]
            except Exception as error:  # a reader of another format fails in any way
                failures.append(f"{io.__name__}: {error}")
        raise ReadError("; ".join(failures) or "no reader of Neo fits")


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


def open_mended(
    open_io: Callable[[str], Any], path: Path, n_bytes: int, patches: dict[int, bytes], name: str
) -> Any:
    """Open a temporary copy of the first `n_bytes` of a file, with `patches` at their offsets.

    Neo reads only whole files under their usual names. The copy lasts as long as its reader.
    """
    folder = tempfile.mkdtemp(prefix="neo_io-")
    try:
        copy = shutil.copyfile(path, Path(folder, name))
        with copy.open("r+b") as file:
            file.truncate(n_bytes)
            for offset, patch in patches.items():
                file.seek(offset)
                file.write(patch)
        io = open_io(str(copy))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(io, shutil.rmtree, folder, ignore_errors=True)
    return io


def read_takes(io: Any) -> list[Take]:
    """Take the signals from the raw layer, where units are still as the file spells them."""
    return [
        _read_take(io, block_index, seg_index)
        for block_index in range(io.block_count())
        for seg_index in range(io.segment_count(block_index))
    ]


def _read_take(io: Any, block_index: int, seg_index: int) -> Take:
    about_block = io.raw_annotations["blocks"][block_index]
    start = about_block["segments"][seg_index].get("rec_datetime")
    take = Take([], start=start or about_block.get("rec_datetime"))
    for stream_index in range(io.signal_streams_count()):
        take.channels += _stream(io, block_index, seg_index, stream_index)
    for i, kind in enumerate(io.header["event_channels"]["type"]):
        proxy = EpochProxy if kind == b"epoch" else EventProxy
        take.marks += _marks(proxy(io, i, block_index, seg_index).load())
    take.spiketrains = [
        SpikeTrainProxy(io, i, block_index, seg_index).load(strict_slicing=False)
        for i in range(io.spike_channels_count())
    ]
    return take


def _stream(io: Any, block_index: int, seg_index: int, stream_index: int) -> list[Channel]:
    described = io.header["signal_channels"]
    stream_id = io.header["signal_streams"][stream_index]["id"]
    is_digital = "digital" in str(io.header["signal_streams"][stream_index]["name"]).lower()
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
            "stim" if is_digital else None,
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
