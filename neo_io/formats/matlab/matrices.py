"""Exports that are one matrix with a list of names: BIOPAC, Delsys and OT Bioelettronica."""

import re

import numpy as np
import quantities as pq

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Channel, Take, in_memory
from neo_io.formats.containers.tree import Node, elements, number, numbers, text, texts
from neo_io.hints import Hints
from neo_io.text.cells import seconds_per
from neo_io.units import parse_unit, same_kind, si_factor

_OTB_LABEL = re.compile(r"(.*?)\s*(?:\[\s*([^\[\]]*?)\s*\])?", re.S)


def read_biopac(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """AcqKnowledge gives the interval between samples, and has all channels at one rate."""
    names = texts(struct["labels"])
    scale = seconds_per(text(struct["isi_units"])) or 0
    interval_s = number(struct["isi"], 0) * scale
    sfreq = hints.rate(round(1 / interval_s, 9) if interval_s else None)
    t_start = number(struct.get("start_sample"), 0) * scale  # a time, says the manual
    units = texts(struct.get("units")) or [""] * len(names)
    described = zip(names, in_memory(_by_column(struct["data"], names)), units, strict=True)
    return [Take([Channel(n, x, sfreq, unit, t_start=t_start) for n, x, unit in described])]


def read_delsys(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """EMGworks has a row per channel, each at its own rate and padded to the longest."""
    names = texts(struct["Channels"])
    data = _by_column(struct["Data"], names)
    rates = [hints.rate(rate) for rate in np.broadcast_to(numbers(struct["Fs"]), len(names))]
    starts = _by_column(struct["Time"], names)[0]
    recorded = np.isfinite(data) & (data != 0)
    ends = np.where(recorded.any(axis=0), len(data) - recorded[::-1].argmax(axis=0), 0)
    duration_s = max(end / rate for end, rate in zip(ends, rates, strict=True))
    # Zeros are padding only beyond the last value of any channel at that rate.
    lengths = {rate: ends[np.equal(rates, rate)].max() for rate in set(rates)}
    lengths[max(rates)] = lengths[max(rates)] if len(lengths) > 1 else len(data)
    channels = []
    for i, (name, sfreq) in enumerate(zip(names, rates, strict=True)):
        samples = data[: lengths[sfreq] or round(duration_s * sfreq), i]
        channels.append(Channel(name, samples, sfreq, t_start=float(starts[i])))
        if guess_channel_type(name) in ("emg", "ecg"):
            channels[-1].usual_unit = "V"
    return [Take(channels)]


def read_otb(struct: dict[str, Node], hints: Hints) -> list[Take]:
    """OTBioLab+ has a cell of matrices, and names that end in "[unit]"."""
    labels = [_OTB_LABEL.fullmatch(label) for label in texts(struct["Description"])]
    names = [(label[1], label[2] or "") for label in labels if label]
    sfreq = hints.rate(number(struct["SamplingFrequency"], 0))
    matrices, times = elements(struct["Data"]), elements(struct.get("Time"))
    if len(matrices) == len(names) and all(x.squeeze().ndim == 1 for x in matrices):
        matrices = [np.column_stack([x.ravel() for x in matrices])]
    takes = []
    for i, matrix in enumerate(matrices):
        t_start = number(times[i], 0) if i < len(times) else 0
        takes.append(take := Take([]))
        for (name, unit), samples in zip(names, in_memory(_by_column(matrix, names)), strict=True):
            take.channels.append(channel := Channel(name, samples, sfreq, unit, t_start=t_start))
            if not same_kind(parsed := parse_unit(unit), pq.V):
                channel.ch_type = "misc" if unit else None  # though named after its muscle
            elif si_factor(parsed) < 1:
                channel.usual_type = "emg"
    return takes


def _by_column(matrix: np.ndarray, names: list) -> np.ndarray:
    """Return a matrix with a column per name."""
    if matrix.ndim != 2 or len(names) not in matrix.shape:
        raise ValueError("the names do not fit the matrix")
    return matrix if matrix.shape[1] == len(names) else matrix.T
