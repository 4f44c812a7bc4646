"""Axon ABF files, through Neo."""

import struct
from bisect import bisect
from pathlib import Path

import neo

from neo_io.contents import Channel, SliceReader, Stored, Take, shifted
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.through_neo import read_takes
from neo_io.hints import Hints

_ABF1_EPISODIC = 5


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
        takes = read_takes(neo.io.AxonIO(str(path)))
        starts_s = [take.channels[0].t_start for take in takes[1:]]
        for index, take in enumerate(takes):  # Neo gives every sweep the tags of all
            take.marks = [mark for mark in take.marks if bisect(starts_s, mark.time_s) == index]
        magic, mode, n_sweeps = struct.unpack_from("<4s4xh6xi", Probe(path, hints).head)
        if magic != b"ABF " or mode != _ABF1_EPISODIC or len(takes) > 1 or n_sweeps < 2:
            return takes
        return _split_sweeps(takes[0], n_sweeps)


def _split_sweeps(take: Take, n_sweeps: int) -> list[Take]:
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
