"""LabChart's two MATLAB exports: all samples in one vector, and a matrix per block."""

from itertools import count, takewhile

import numpy as np

from neo_io.clock import clock_from_stamps
from neo_io.contents import Channel, Mark, Take
from neo_io.errors import ReadError
from neo_io.formats.containers.timing import from_datenum
from neo_io.formats.containers.tree import Node, numbers, texts
from neo_io.hints import Hints


def read(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """The tables are channels x blocks, count from 1, and hold -1 for an empty channel."""
    data, shape = struct["data"].ravel("F"), struct["datastart"].shape
    names = texts(struct.get("titles")) or [""] * shape[0]
    shape = (len(names), struct["datastart"].size // len(names))

    def table(key: str, default: float) -> np.ndarray:
        values = numbers(struct.get(key)) if key in struct else np.array([default])
        return np.resize(values, shape[::-1]).T

    first, last = table("datastart", -1).astype(int), table("dataend", -1).astype(int)
    if last.max() > len(data):
        raise ReadError(f"'dataend' claims {last.max()} samples, but 'data' holds {len(data)}.")
    rates, factors, offsets = (
        table("samplerate", 0),
        table("scaleunits", 1),
        table("scaleoffset", 0),
    )
    units, unit_numbers = ["", *texts(struct.get("unittext"))], table("unittextmap", 0).clip(0)
    takes = [Take([]) for _ in range(shape[1])]
    for block, i in np.argwhere(first.T > 0):
        samples = data[first[i, block] - 1 : last[i, block]]
        if "scaleunits" in struct:  # exported as 16-bit counts
            samples = (samples + offsets[i, block]) * factors[i, block]
        unit = units[int(unit_numbers[i, block])]
        takes[block].channels.append(Channel(names[i], samples, hints.rate(rates[i, block]), unit))
    for take, day in zip(takes, numbers(struct.get("blocktimes")), strict=False):
        take.start = from_datenum(day)
    labels, tick_rates = texts(struct.get("comtext")), numbers(struct.get("tickrate"))
    tick_rates = np.resize(tick_rates, len(takes)) if len(tick_rates) else rates.max(axis=0)
    comments = numbers(struct.get("com"))
    for _, block, tick, _, label in comments.reshape(5, -1).T if len(comments) >= 5 else ():
        at = int(block) - 1
        takes[at].marks.append(Mark(tick / tick_rates[at], labels[int(label) - 1]))
    return takes


def read_blocks(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """Each block has its own variables, which end in its number."""
    takes = []
    for block in takewhile(lambda n: f"data_block{n}" in struct, count(1)):
        times = numbers(struct[f"ticktimes_block{block}"])
        data = struct[f"data_block{block}"]
        data = data if data.shape[1] == len(times) else data.T
        clock = clock_from_stamps(times) if len(times) > 1 else None
        if clock is None:
            continue
        names, units = (
            texts(struct.get(f"{key}_block{block}")) or [""] * len(data)
            for key in ("titles", "units")
        )
        takes.append(take := Take([], clock.gaps()))
        for name, samples, unit in zip(names, data, units, strict=True):
            filled = clock.fill(samples)
            take.channels.append(Channel(name, filled, clock.sfreq, unit, t_start=clock.t_start))
        ticks = numbers(struct.get(f"comtick_block{block}")).astype(int).clip(1, len(times))
        take.marks += map(Mark, times[ticks - 1], texts(struct.get(f"comtext_block{block}")))
    return takes
