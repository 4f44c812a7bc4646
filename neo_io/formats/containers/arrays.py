"""One array as channels: which way it lies, what they are called, and their clock."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Channel, Take, in_memory
from neo_io.errors import ReadError, warn
from neo_io.formats.containers.metadata import Fact, Metadata, Stated, compact, states, words
from neo_io.formats.containers.timing import Rate, Times, find_clock, is_clock, is_even, stated_rate
from neo_io.formats.containers.tree import ITSELF, Node, Variable, number, text, texts
from neo_io.hints import Hints
from neo_io.text.cells import split_unit
from neo_io.units import parse_unit

FEWEST_SAMPLES = 16
_SAYS_NOTHING = re.compile(r"(?:raw)?(?:data|dat|values?|signals?|samples|x|y|arr0|array|)")
_CLEARLY_LONGER = 4


class Names(NamedTuple):
    """The names of an array's channels, and whether the file states them."""

    names: list[str]
    are_stated: bool


class Array:
    """An array of samples with what the variables around it say.

    It `is_alone` if no other array of samples is in its struct, so that all there is about it.
    """

    def __init__(self, variable: Variable, metadata: Metadata, *, is_alone: bool) -> None:
        self.variable, self.is_alone, self._metadata = variable, is_alone, metadata
        self.values: np.ndarray = np.atleast_1d(variable.value.squeeze())
        self.keys = [key for key in variable.keys if isinstance(key, str) and key != ITSELF]
        told = (key for key in reversed(self.keys) if not _SAYS_NOTHING.fullmatch(compact(key)))
        self.title = next(told, "")
        self.ch_type = next(filter(None, map(guess_channel_type, reversed(self.keys))), None)

    @cached_property
    def sweeps(self) -> np.ndarray:
        """The samples as (n_sweeps, n_times, n_channels)."""
        time_axis, channel_axis, _ = self._axes
        values = self.values.reshape(self.values.shape + (1,) * (3 - self.values.ndim))
        return values.transpose(3 - time_axis - channel_axis, time_axis, channel_axis)

    @property
    def n_times(self) -> int:
        """The number of samples in a sweep."""
        return self.sweeps.shape[1]

    @property
    def n_channels(self) -> int:
        """The number of columns, with any that holds the times."""
        return self.sweeps.shape[2]

    @cached_property
    def names(self) -> Names:
        """The names as stated, or else the array's own with a number."""
        for names in self._name_lists():
            if len(names) == self.n_channels:
                return Names(names, True)
        element = self.variable.keys[-1] if self.variable.keys else None
        title = f"{self.title or 'ch'} {element + 1}" if isinstance(element, int) else self.title
        if self.n_channels == 1:
            return Names([title], False)
        return Names([title and f"{title} {i + 1}" for i in range(self.n_channels)], False)

    @cached_property
    def rate(self) -> Rate | None:
        """The nearest statement of the rate."""
        unit = next((text(s.value) for s in self._stated(Fact.TIME_UNIT)), "")
        groups = self._metadata.about(self.variable, Fact.RATE, Fact.FREQUENCY, Fact.INTERVAL)
        own = ([s._replace(value=self._own_part(s.value)) for s in group] for group in groups)
        rates = [rate for group in own if (rate := stated_rate(group, self.n_channels, unit))]
        return max(rates, key=lambda rate: rate.is_sure, default=None)

    @cached_property
    def times(self) -> Times | None:
        """The nearest vector of times that is as long as the array."""
        fitting = (t for t in self._time_vectors() if len(t.values) == self.n_times)
        return next(fitting, None)

    def takes(self, path: Path, hints: Hints, *, rate_is_shared: bool = False) -> list[Take]:
        """Return a take for each sweep. If `rate_is_shared`, it may be that of another array."""
        if assumed := self._axes[2]:
            warn(path, f"{self.variable} was taken as {assumed}.")
        labels, column = self._labels(), self._time_column()
        factor, offset = self._scaling(path)
        takes = []
        for sweep in self.sweeps:
            times = self.times
            if column is not None:
                name, unit = labels[column] if self.names.are_stated else ("", "")
                times = Times(name or f"column 1 of {self.variable.name}", sweep[:, column], unit)
            rates = self.rate.per_channel if self.rate else [None] * self.n_channels
            clocks = {
                sfreq: find_clock(
                    path,
                    self.rate and self.rate._replace(per_channel=[sfreq]),
                    times if len(set(rates)) == 1 else None,
                    hints,
                    is_shared=rate_is_shared,
                )
                for sfreq in set(rates)
            }
            take, stored = Take([]), in_memory(sweep, factor, offset)
            for i, (name, unit) in enumerate(labels):
                clock, take.start = clocks[rates[i]]
                if i != column:
                    samples = (
                        clock.fill(sweep[:, i] * factor + offset) if clock.gaps() else stored[i]
                    )
                    channel = Channel(name, samples, clock.sfreq, unit, t_start=clock.t_start)
                    channel.usual_type = self.ch_type
                    take.channels.append(channel)
            take.marks = clock.gaps()
            takes.append(take)
        return takes

    @cached_property
    def _axes(self) -> tuple[int, int, str]:
        """The axis of time, that of the channels, and what was assumed if nothing tells."""
        shape = self.values.shape
        if len(shape) == 1:
            return 0, 1, ""
        n_names = {len(names) for names in self._name_lists()}
        n_times = {len(times.values) for times in self._time_vectors()}

        def signs(axis: int) -> tuple[bool, bool, int]:
            is_long = shape[axis] >= FEWEST_SAMPLES
            return (
                is_long and shape[axis] in n_times,
                is_long and shape[axis] not in n_names,
                shape[axis],
            )

        time_axis = max(range(len(shape)), key=signs)
        others = [axis for axis in range(len(shape)) if axis != time_axis]
        # Sweeps come last in MATLAB, and first where time is last, as in MNE.
        others = others[::-1] if time_axis == 2 else others
        named = [axis for axis in others if shape[axis] in n_names]
        channel_axis = (named or others)[0]
        if len(shape) == 2:
            rival, best = signs(channel_axis), signs(time_axis)
            is_clear = rival[:2] != best[:2] or best[2] >= _CLEARLY_LONGER * rival[2]
        else:
            is_clear = len(named) == 1
        roles = {time_axis: "samples", channel_axis: "channels"}
        assumed = " x ".join(roles.get(axis, "sweeps") for axis in range(len(shape)))
        return time_axis, channel_axis, "" if is_clear else assumed

    def _stated(self, fact: Fact) -> Iterator[Stated]:
        for group in self._metadata.about(self.variable, fact):
            yield from group

    def _own_part(self, value: Node) -> Node:
        """For an element of a cell, return its own element of what has as many."""
        cell, at = self.variable.parents[-1], self.variable.keys[-1]
        if isinstance(at, int):
            if isinstance(value, list) and len(value) == len(cell):
                return value[at]
            if isinstance(value, np.ndarray) and value.size == len(cell):
                return value.ravel("F")[at, None]
        return value

    def _name_lists(self) -> Iterator[list[str]]:
        """Yield what could be the names: by its key, then any list of texts beside the array."""
        is_vector = self.values.ndim == 1
        for stated in self._stated(Fact.NAMES):
            value = self._own_part(stated.value)
            if isinstance(stated.value, list) and not is_vector:
                yield texts(stated.value)
            if isinstance(value, str) and not is_vector:
                yield re.split(r"\s*[,;\t]\s*", value)
            elif isinstance(value, str) and (value is not stated.value or self._is_named(stated)):
                yield [value]
            elif isinstance(value, list) and value is not stated.value:
                yield texts(value)
        struct = self.variable.parents[-1]
        if self.is_alone and isinstance(struct, dict):
            lists = (texts(v) for v in struct.values() if isinstance(v, list))
            yield from (x for x in lists if len(set(x)) == len(x) > 1 and parse_unit(x[0]) is None)

    def _is_named(self, stated: Stated) -> bool:
        """Whether a lone text names this vector, and not the subject or the session."""
        struct = self.variable.parents[-1]
        is_beside = isinstance(struct, dict) and struct.get(stated.key) is stated.value
        if compact(stated.key).startswith(("descr", "header")) or not stated.value:
            return False
        if stated.is_own or (self.is_alone and compact(stated.key).startswith("ch")):
            return True
        is_anonymous = self.keys[-1:] != [self.title] and is_beside
        return self.is_alone and (is_anonymous or guess_channel_type(stated.value) is not None)

    def _time_vectors(self) -> Iterator[Times]:
        unit = next((text(s.value) for s in self._stated(Fact.TIME_UNIT)), "")
        for stated in self._stated(Fact.TIMES):
            value = self._own_part(stated.value) if isinstance(stated.value, list) else stated.value
            if isinstance(value, np.ndarray) and value is not self.variable.value:
                vector = value.squeeze()
                if vector.ndim == 1 and (is_clock(vector) or len(compact(stated.key)) > 2):
                    last = words(stated.key)[-1]
                    yield Times(stated.key, vector, last if last in ("s", "ms", "us") else unit)

    def _labels(self) -> list[tuple[str, str]]:
        """Return the name and the unit of each channel."""
        units = [""] * self.n_channels
        for stated in self._stated(Fact.UNITS):
            found = texts(self._own_part(stated.value) if self.n_channels == 1 else stated.value)
            is_meant = stated.is_own or self.is_alone or self.ch_type not in ("misc", "stim")
            if is_meant and any(found) and len(found) in (1, self.n_channels):
                units = found * (self.n_channels // len(found))
                break
        if not self.names.are_stated:
            units = [unit or split_unit(self.title)[1] for unit in units]
            if self.n_channels > 1:
                return list(zip(self.names.names, units, strict=True))
        split = map(split_unit, self.names.names)
        return [(name, own or unit) for (name, own), unit in zip(split, units, strict=True)]

    def _time_column(self) -> int | None:
        """Return the column that is named as time, or a first one that climbs evenly."""
        if self.n_channels == 1:
            return None
        if self.names.are_stated:
            named = (states(split_unit(name)[0], Fact.TIMES) for name in self.names.names)
            return next(
                (i for i, x in enumerate(named) if x and is_clock(self.sweeps[0, :, i])), None
            )
        first, second = self.sweeps[0, :, 0], self.sweeps[0, :, 1]
        return 0 if is_even(first) and not is_even(second) else None

    def _scaling(self, path: Path) -> tuple[float, float]:
        """Apply the attributes that standards define. What a gain means is anyone's guess."""
        factor, offset = (
            next((number(s.value, math.nan) for s in self._stated(fact) if s.is_own), math.nan)
            for fact in (Fact.FACTOR, Fact.OFFSET)
        )
        if math.isfinite(factor):
            return factor, offset if math.isfinite(offset) else 0.0
        gains = (s for fact in (Fact.GAIN, Fact.FACTOR) for s in self._stated(fact))
        if self.values.dtype.kind in "iu" and (gain := next(gains, None)):
            warn(path, f"{self.variable} holds whole numbers, and {gain.key!r} was not applied.")
        return 1.0, 0.0


def side_by_side(takes: Sequence[Sequence[Take]]) -> list[Take]:
    """Join the sweeps of several arrays that were recorded together."""
    if len({len(sweeps) for sweeps in takes}) > 1:
        raise ReadError("the variables differ in their number of sweeps. Read them one by one.")
    return [
        Take(
            [channel for take in group for channel in take.channels],
            list(dict.fromkeys(mark for take in group for mark in take.marks)),
            next((take.start for take in group if take.start), None),
        )
        for group in zip(*takes, strict=True)
    ]
