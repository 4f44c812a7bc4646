"""Noraxon's two MATLAB exports: a nested record, and a cell of channels."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

import numpy as np

from neo_io.contents import Channel, Mark, Take
from neo_io.formats.containers.tree import Node, elements, number, numbers, text, texts
from neo_io.hints import Hints
from neo_io.text.cells import split_unit


def read_record(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """Return a take per movement, with the signals of all its sources and its markers."""
    start = None
    with suppress(ValueError):
        start = datetime.fromisoformat(text(struct["info"].get("measurement_date")))
    takes = []
    for movement in elements(struct["movements"]):
        takes.append(take := Take([], start=start))
        for source in elements(movement["sources"]):
            for signals in elements(source["signals"]):
                take.channels += [c for x in signals.values() for c in _signal(x, hints)]
        for marker in elements(movement.get("markers")):
            take.marks.append(Mark(number(marker["time"], np.nan), text(marker["name"])))
        begin_s, end_s = (number(movement.get(key), np.nan) for key in ("time_begin", "time_end"))
        if text(movement.get("name")) != text(movement.get("type")):  # else it was never named
            take.marks.append(Mark(begin_s, text(movement.get("name")), end_s - begin_s))
    return takes


def _signal(signal: dict[str, Node], hints: Hints) -> Iterator[Channel]:
    """A vector signal, such as a centre of pressure, has a struct per component as its data."""
    if not isinstance(data := signal.get("data"), np.ndarray):
        for i, part in enumerate(elements(data), 1):
            name = f"{text(signal.get('name'))} {text(part.get('name')) or i}"
            yield from _signal(signal | {"data": None} | part | {"name": name}, hints)
    elif data.size and data.squeeze().ndim <= 2:  # more is a pressure map
        sfreq = hints.rate(number(signal["frequency"], 0))
        name, unit = text(signal["name"]), text(signal.get("units"))
        columns = np.atleast_2d(data.T if len(data) == max(data.shape) else data)
        for i, samples in enumerate(columns, 1):
            own = f"{name} {i}" if len(columns) > 1 else name
            yield _channel(own, samples, sfreq, unit, number(signal.get("begin_time"), 0))


def read_cells(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """The names end in ", unit", and the first channel is the time."""
    sfreq = hints.rate(number(struct["samplingRate"], 0))
    data = struct["Data"]
    columns = list(map(numbers, data if isinstance(data, list) else data.T))
    take, t_start = Take([]), 0.0
    for label, samples in zip(texts(struct["channelNames"]), columns, strict=True):
        name, unit = split_unit(label)
        if name.lower() == "time":
            t_start = number(samples, 0)
        else:
            take.channels.append(_channel(name, samples, sfreq, unit, t_start))
    for times, names in (("Activities", "activityNames"), ("Markers", "markerNames")):
        labels = texts(struct.get(names))
        for i, time_s in enumerate(numbers(struct.get(times)).tolist()):
            take.marks.append(Mark(time_s, labels[i] if i < len(labels) else times))
    return [take]


def _channel(name: str, samples: np.ndarray, sfreq: float, unit: str, t_start: float) -> Channel:
    usual_type = "emg" if unit in ("uV", "µV") else None
    return Channel(name, samples, sfreq, unit, t_start=t_start, usual_type=usual_type)
