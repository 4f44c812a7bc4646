"""Raw and Epochs as rows of samples on one time axis, with their annotations in samples."""

import os
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from mne import Annotations, BaseEpochs, Evoked
from mne.io import BaseRaw

from ..engine.recording import Channel, cut, runs
from ..engine.types import Floats, Ints


class Mark(NamedTuple):
    """An annotation: ``[start, stop)`` in samples. Without ``ch_names`` it is on all channels."""

    start: int
    stop: int
    description: str
    ch_names: tuple[str, ...] = ()

    def is_on(self, name: str) -> bool:
        """Tell whether the annotation counts for a channel."""
        return not self.ch_names or name in self.ch_names


class Source(ABC):
    """The one way to read samples from an MNE object and to write them back."""

    n_times: int
    joins: Ints

    def __init__(self, inst: Any) -> None:
        self.inst = inst
        self.sfreq = float(inst.info["sfreq"])
        self.names: list[str] = inst.info["ch_names"]
        self.types: list[str] = inst.get_channel_types()

    def read(self, picks: Sequence[int], start: int = 0, stop: int | None = None) -> Floats:
        """Give a float64 copy with contiguous rows, shape (n_picks, stop - start)."""
        data = self._read(list(picks), start, self.n_times if stop is None else stop)
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Clean them before apply_hilbert, not after.")
        return np.require(data, np.float64, ["C", "W"])

    @abstractmethod
    def _read(self, picks: list[int], start: int, stop: int) -> Floats: ...

    @abstractmethod
    def write(self, picks: Sequence[int], data: Floats) -> None:
        """Replace whole channels."""

    @abstractmethod
    def marks(self) -> list[Mark]:
        """Give the annotations."""

    @abstractmethod
    def locate(self, sample: int) -> str:
        """Say where a sample lies, for a message."""

    @property
    @abstractmethod
    def event_sfreq(self) -> float:
        """The rate at which the samples of an MNE events array count."""

    @property
    @abstractmethod
    def _starts_s(self) -> Floats:
        """When each unbroken part (the Raw, or each epoch) begins, on the annotations' clock."""

    def times_at(self, samples: Ints) -> Floats:
        """Give the time of samples on the annotations' clock."""
        part, offset = np.divmod(samples, self.n_times // self._starts_s.size)
        return self._starts_s[part] + offset / self.sfreq

    def samples_at(self, times_s: Floats) -> Ints:
        """Give the ascending samples at these times; epochs may hold one twice, or not at all."""
        return np.unique(self.spans_at(times_s, times_s + 1 / self.sfreq)[:, 0])

    def spans_at(self, starts_s: Floats, stops_s: Floats) -> Ints:
        """Give what the data hold of each span of time, as ``[start, stop)`` in no order."""
        length, order = self.n_times // self._starts_s.size, np.argsort(self._starts_s)
        first = np.searchsorted(self._starts_s[order], starts_s - length / self.sfreq)
        counts = np.searchsorted(self._starts_s[order], stops_s) - first
        span = np.repeat(np.arange(counts.size), counts)
        part = order[first[span] + np.arange(span.size) - (np.cumsum(counts) - counts)[span]]
        edges = np.column_stack([starts_s, stops_s])[span] - self._starts_s[part, None]
        spans = np.clip(np.floor(edges * self.sfreq + 0.5), 0, length).astype(np.int64)
        return (spans + length * part[:, None])[spans[:, 1] > spans[:, 0]]

    def breaks(self, pick: int, skipped: Sequence[Mark]) -> Ints:
        """Give the ascending samples across which nothing of a channel may leak."""
        skip = _spans_of(skipped, self.names[pick], 0, self.n_times)
        return np.union1d(self.joins, skip) if len(skip) else self.joins

    def channel(
        self,
        pick: int,
        data: Floats,
        start: int = 0,
        skipped: Sequence[Mark] = (),
        rejected: Sequence[Mark] = (),
    ) -> Channel:
        """Wrap ``data``, the samples of one channel from ``start`` on, for the engine."""
        name = self.names[pick]
        usable = np.isfinite(data)
        skip = _spans_of(skipped, name, start, data.size)
        for first, last in skip.tolist():
            usable[first:last] = False
        if not usable.all():
            infinite = np.isinf(data)
            for first, last in skip.tolist():
                infinite[first:last] = False
            if infinite.any():
                raise ValueError(
                    f"Channel {name!r} holds infinite values, the first "
                    f"{self.locate(start + int(infinite.argmax()))}. Replace them with NaN, which "
                    "is kept in place, or leave the channel out."
                )
        pieces = cut(runs(usable), np.concatenate([self.joins - start, skip[:, 0]]))
        reject = _spans_of(rejected, name, start, data.size)
        return Channel(name, self.types[pick], data, pieces, reject[reject[:, 1] > reject[:, 0]])


def _spans_of(marks: Sequence[Mark], name: str, start: int, length: int) -> Ints:
    own = [mark[:2] for mark in marks if mark.is_on(name)]
    return np.clip(np.array(own, np.int64).reshape(-1, 2) - start, 0, length)


class RawSource(Source):
    """Continuous data."""

    def __init__(self, inst: BaseRaw) -> None:
        super().__init__(inst)
        self.n_times = int(inst.n_times)
        self.joins = np.empty(0, np.int64)

    @property
    def event_sfreq(self) -> float:
        return self.sfreq

    @property
    def _starts_s(self) -> Floats:
        return np.array([self.inst.first_samp / self.sfreq])

    def _read(self, picks: list[int], start: int, stop: int) -> Floats:
        return self.inst.get_data(picks, start, stop, verbose="error")

    def write(self, picks: Sequence[int], data: Floats) -> None:
        self.inst[list(picks), :] = data

    def marks(self) -> list[Mark]:
        # Stored onsets include first_time, with or without a measurement date.
        notes = self.inst.annotations
        edges = np.array([notes.onset, notes.onset + np.nan_to_num(notes.duration)])
        starts, stops = (np.round(edges * self.sfreq).astype(int) - self.inst.first_samp).tolist()
        return list(map(Mark, starts, stops, notes.description, map(tuple, notes.ch_names)))

    def locate(self, sample: int) -> str:
        return f"at {sample / self.sfreq:.3f} s"


class EpochsSource(Source):
    """Epochs, laid end to end with a join between each two."""

    def __init__(self, inst: BaseEpochs) -> None:
        super().__init__(inst)
        if not len(inst):
            raise ValueError("There are no epochs left to clean. See epochs.drop_log for why.")
        self.epoch_length = len(inst.times)
        self.n_times = len(inst) * self.epoch_length
        self.joins = np.arange(self.epoch_length, self.n_times, self.epoch_length)

    @cached_property
    def event_sfreq(self) -> float:
        # Events keep the rate of the Raw through decimation. MNE shows that rate only in where it
        # puts an annotation, so one that starts at time 0 is placed on the latest epoch.
        probe = self.inst[int(self.inst.events[:, 0].argmax())]
        probe.set_annotations(Annotations([0.0], [1e12], ["probe"]), verbose="error")
        (found,) = probe.get_annotations_per_epoch()
        return float(probe.events[0, 0] / -found[0][0]) if found and found[0][0] else self.sfreq

    @cached_property
    def _starts_s(self) -> Floats:
        return self.inst.events[:, 0] / self.event_sfreq + self.inst.tmin

    def zeros(self) -> Ints:
        """Give the sample at time zero of each epoch, if the epochs hold it."""
        zero = round(-self.inst.tmin * self.sfreq)
        count = len(self.inst) if 0 <= zero < self.epoch_length else 0
        return zero + self.epoch_length * np.arange(count)

    def _read(self, picks: list[int], start: int, stop: int) -> Floats:
        first, last = start // self.epoch_length, -(-stop // self.epoch_length)
        epochs = self.inst.get_data(copy=False, verbose="error")[first:last]
        rows = np.take(epochs.swapaxes(0, 1), picks, axis=0).reshape(len(picks), -1)
        return rows[:, start - first * self.epoch_length :][:, : stop - start]

    def write(self, picks: Sequence[int], data: Floats) -> None:
        # A view of loaded epochs. apply_function would copy them, and older ones ignore its picks.
        view = self.inst.get_data(copy=False, verbose="error")
        for pick, row in zip(picks, data, strict=True):
            view[:, pick] = row.reshape(-1, self.epoch_length)

    def marks(self) -> list[Mark]:
        notes = self.inst.annotations
        if not notes:
            return []
        # MNE's list per epoch drops the channels, so they are looked up by text and duration.
        channels: dict[tuple[str, float], set[str]] = defaultdict(set)
        for note in zip(notes.description, notes.duration, notes.ch_names, strict=True):
            channels[note[:2]].update(note[2] or self.names)
        marks = []
        for i, found in enumerate(self.inst.get_annotations_per_epoch()):
            for onset, duration, text in found:
                edges = np.round(
                    (np.array([onset, onset + duration]) - self.inst.tmin) * self.sfreq
                )
                start, stop = np.clip(edges, 0, self.epoch_length) + i * self.epoch_length
                marks.append(Mark(int(start), int(stop), text, tuple(channels[text, duration])))
        return marks

    def locate(self, sample: int) -> str:
        return f"in epoch {sample // self.epoch_length}"


def open_source(inst: object) -> Source:
    """Wrap a Raw, or Epochs that are loaded."""
    check_instance(inst)
    return RawSource(inst) if isinstance(inst, BaseRaw) else EpochsSource(inst)


def open_for_reading(inst: Any) -> Source:
    """Wrap a Raw, or Epochs; of Epochs that are not loaded, a loaded copy."""
    is_on_disk = isinstance(inst, BaseEpochs) and not inst.preload
    return open_source(loaded_copy(inst) if is_on_disk else inst)


def check_instance(inst: object) -> None:
    """Refuse anything but Raw and Epochs."""
    if not isinstance(inst, BaseRaw | BaseEpochs):
        raise TypeError(
            f"Expected an MNE Raw or Epochs, got {type(inst).__name__}. {_way_out(inst)}"
        )


def _way_out(given: object) -> str:
    if isinstance(given, str | os.PathLike):
        return "Open the file with neo_io.read_raw(path), or use mne_biosep.clean_files."
    if isinstance(given, Evoked):
        return "An average no longer shows its heartbeats. Clean the Raw or Epochs, then average."
    if isinstance(given, list | tuple) and given and isinstance(given[0], BaseRaw):
        return "Take the recordings one at a time, or join them with mne.concatenate_raws."
    if hasattr(given, "segments"):
        return "Convert a Neo Block with neo_io.to_raw(block)."
    return "For arrays use a transformer such as ECGRemover(sfreq=...), or make an mne.io.RawArray."


def loaded_copy(inst: Any) -> Any:
    """Copy a Raw or Epochs and load the copy's data."""
    check_instance(inst)
    return inst.copy().load_data()


def starting_with(marks: Sequence[Mark], prefixes: tuple[str, ...]) -> list[Mark]:
    """Keep the marks whose description starts with one of the lower-case ``prefixes``."""
    return [mark for mark in marks if mark.description.lower().startswith(prefixes)]
