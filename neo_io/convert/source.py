"""The signals of a Segment as named, typed channels that can be read in SI units."""

from dataclasses import dataclass
from typing import Any

import mne
import neo
import numpy as np
import quantities as pq
from numpy.typing import NDArray

from neo_io.channel_types import guess_channel_type, names_codes
from neo_io.units import to_si

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Source:
    """One Neo signal, loaded or not. `sfreq` is None if it is irregularly sampled."""

    signal: Any
    names: list[str]
    ch_types: list[str]
    si_factor: float
    si_unit: pq.Quantity
    t_start_s: float
    sfreq: float | None

    @property
    def n_samples(self) -> int:
        return int(self.signal.shape[0])

    @property
    def times_s(self) -> Samples:
        if self.sfreq is None:
            return seconds(self.signal.times)
        return self.t_start_s + np.arange(self.n_samples) / self.sfreq

    def holds_codes(self, column: int) -> bool:
        """Whether a channel's values are codes or switch levels, with nothing between them."""
        ch_type = self.ch_types[column]
        return ch_type == "stim" or (ch_type == "misc" and names_codes(self.names[column]))

    def read(self, start: int, stop: int) -> Samples:
        """Return samples `start` to `stop` in SI units, as ``(n_channels, n_times)``."""
        if isinstance(self.signal, pq.Quantity):
            stored = self.signal.magnitude[start:stop]
        else:
            first, period = self.signal.t_start, self.signal.sampling_period
            end = None if stop == self.n_samples else first + stop * period
            stored = self.signal.load(time_slice=(first + start * period, end)).magnitude
        return np.multiply(stored.T, self.si_factor, dtype=float)


def seconds(time: pq.Quantity) -> Samples:
    """Return the magnitude of `time` in seconds."""
    return np.asarray(time.magnitude, float) * float(time.units.rescale("s"))


def sources_of(segment: neo.Segment, *, keep_names: bool) -> list[Source]:
    """Describe each signal of `segment` that has samples, under unique channel names.

    MNE cannot tell a channel named "ecg" from the type, so such a name gets a number too, unless
    `keep_names` is set.
    """
    known_types = mne.io.get_channel_type_constants(include_defaults=True)
    taken = set() if keep_names else set(known_types)
    sources: list[Source] = []
    for signal in [*segment.analogsignals, *segment.irregularlysampledsignals]:
        if 0 in signal.shape:
            continue
        given = _given_names(signal, n_before=sum(len(source.names) for source in sources))
        ch_types = signal.array_annotations.get("ch_types")
        if ch_types is None:
            ch_types = [guess_channel_type(name, signal.units) or "misc" for name in given]
        rate = getattr(signal, "sampling_rate", None)
        sources.append(
            Source(
                signal,
                [claim_name(name, taken) for name in given],
                [str(ch_type) for ch_type in ch_types],
                *to_si(1.0 * signal.units),  # a bare pq.dimensionless cannot be simplified
                t_start_s=float(seconds(signal.t_start)),
                sfreq=None if rate is None else float(rate.rescale("Hz")),
            )
        )
    return sources


def claim_name(name: str, taken: set[str], max_length: int | None = None) -> str:
    """Return `name`, numbered if it is in `taken`, and add the result to `taken`."""
    unique, number = name[:max_length], 0
    while unique in taken:
        number += 1
        suffix = f"-{number}"
        unique = name[: max_length and max_length - len(suffix)] + suffix
    taken.add(unique)
    return unique


def _given_names(signal: Any, n_before: int) -> list[str]:
    count = signal.shape[1]
    names = signal.array_annotations.get("channel_names")
    if names is None and signal.name:
        names = [signal.name] if count == 1 else [f"{signal.name} {i + 1}" for i in range(count)]
    elif names is None:
        names = [""] * count
    names = [name.decode() if isinstance(name, bytes) else str(name) for name in names]
    return [name or f"ch{n_before + i + 1}" for i, name in enumerate(names)]
