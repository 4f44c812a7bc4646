"""The MATLAB exports of CED's programs: Spike2, a struct per channel, and Signal, in frames."""

import numpy as np

from neo_io.clock import Clock, clock_from_stamps
from neo_io.contents import Channel, Mark, Take, in_memory
from neo_io.formats.containers.tree import Node, elements, number, numbers, text, texts
from neo_io.hints import Hints
from neo_io.text.cells import seconds_per


def read_spike2_waveform(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """Whole numbers are scaled. Events that were counted into bins have no units."""
    values, name = struct["values"], text(struct["title"])
    if values.squeeze().ndim > 1:
        raise ValueError("a waveform is a vector")
    sfreq = _rate(number(struct["interval"], 0), hints)
    samples = numbers(values)
    if values.dtype.kind == "i":
        samples = samples * number(struct.get("scale"), 1) + number(struct.get("offset"), 0)
    clock, times = Clock(sfreq, number(struct.get("start"), 0)), numbers(struct.get("times"))
    if len(times) == len(samples) > 1:
        clock = clock_from_stamps(times, sfreq) or clock
    is_binned = "comment" in struct and "units" not in struct
    unit, ch_type = text(struct.get("units")), "stim" if is_binned else None
    channel = Channel(name, clock.fill(samples), sfreq, unit, ch_type, clock.t_start)
    return [Take([channel], clock.gaps())]


def read_spike2_events(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """An event has its channel's title, with the level, the code or the text if there is one."""
    times, title = numbers(struct["times"]).tolist(), text(struct["title"])
    codes = numbers(struct.get("codes", struct.get("level")))[: len(times)].astype(int).tolist()
    labels = texts(struct.get("text"))
    if len(labels) != len(times):
        is_keyboard = title.lower() == "keyboard" and all(32 < code < 127 for code in codes)
        labels = [f"{title} {chr(code) if is_keyboard else code}" for code in codes]
    return [Take([], list(map(Mark, times, labels or [title] * len(times))))]


def read_signal(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """The values are points x channels x frames. Each frame is a take, marked with its state."""
    channels, frames = elements(struct["chaninfo"]), elements(struct["frameinfo"])
    values = struct["values"].reshape(-1, len(channels), len(frames), order="F")
    scale = seconds_per(text(struct.get("xunits"))) or 1
    sfreq = _rate(number(struct["interval"], 0) * scale, hints)
    t_start = number(struct.get("start"), 0) * scale
    takes = []
    for i, frame in enumerate(frames):
        stored = in_memory(values[: int(number(frame.get("points"), len(values))), :, i])
        takes.append(take := Take([]))
        for about, samples in zip(channels, stored, strict=True):
            name, unit = text(about["title"]), text(about.get("units"))
            take.channels.append(Channel(name, samples, sfreq, unit, t_start=t_start))
        if state := number(frame.get("state"), 0):
            take.marks.append(Mark(max(t_start, 0), text(frame.get("label")) or f"State {state:g}"))
    return takes


def _rate(interval_s: float, hints: Hints) -> float:
    return hints.rate(float(np.round(1 / interval_s, 9)) if interval_s else 0)
