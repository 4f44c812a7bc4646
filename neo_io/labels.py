"""Settle each channel's name, type and unit from the file, the hints and the name."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import quantities as pq

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Channel
from neo_io.errors import ReadError, listing, warn
from neo_io.hints import Hints, PerChannel, mne_types
from neo_io.units import parse_unit

_BIOPOTENTIALS = ("emg", "ecg", "eeg", "eog")


class Label(NamedTuple):
    """The settled name, type and unit of a channel."""

    name: str
    ch_type: str
    unit: pq.Quantity


def label_channels(
    path: Path, channels: Sequence[Channel], hints: Hints, *, keep_names: bool
) -> list[Label]:
    """Settle names, types and units from the file, the hints and the names; warn of the rest."""
    names = [channel.name for channel in channels]
    names = names if keep_names else _unique(names)
    units = _by_name("units", hints.units, channels, names)
    types = _by_name("ch_types", hints.ch_types, channels, names)
    any_unit = hints.units if isinstance(hints.units, str) else None
    any_type = hints.ch_types if isinstance(hints.ch_types, str) else None
    labels, assumed, missing = [], dict[str, list[str]](), []
    for name, channel in zip(names, channels, strict=True):
        spelling = units.get(name, channel.unit)
        ch_type = types.get(name) or channel.ch_type or guess_channel_type(channel.name, spelling)
        wants_unit = ch_type in _BIOPOTENTIALS or (ch_type is None and not spelling)
        if parse_unit(spelling) is None and wants_unit:
            if any_unit:
                spelling = any_unit
            elif channel.usual_unit and not spelling:
                spelling = channel.usual_unit
                assumed.setdefault(spelling, []).append(name)
            else:
                missing.append(name)
        ch_type = ch_type or guess_channel_type(channel.name, spelling)
        # Codes are not to be scaled, although amplifiers label all their channels with one unit.
        unit = None if ch_type == "stim" and name not in types else parse_unit(spelling)
        labels.append(
            Label(
                name,
                ch_type or any_type or channel.usual_type or "misc",
                pq.dimensionless if unit is None else unit,
            )
        )
    for spelling, group in assumed.items():
        warn(
            path,
            f"no unit is stated for {listing(group)}; {spelling} was assumed, as is usual for "
            "this system. Pass units= if that is wrong.",
        )
    if missing:
        warn(
            path,
            f"no known unit is stated for {listing(missing)}, so the values stay as stored. "
            "Pass units=, for example units='mV', to get volts.",
        )
    return labels


def _by_name(
    keyword: str, hint: PerChannel, channels: Sequence[Channel], names: list[str]
) -> dict[str, str]:
    """Spell out a hint that addresses single channels, by our name or by the file's."""
    if hint is None or isinstance(hint, str):
        return {}
    if not isinstance(hint, Mapping):
        if len(hint) != len(names):
            raise ReadError(f"{keyword} has {len(hint)} entries for {len(names)} channels.")
        return dict(zip(names, hint, strict=True))
    known = {*names, *(channel.name for channel in channels)}
    if unknown := [name for name in hint if name not in known]:
        raise ReadError(
            f"{keyword} names {listing(unknown)}, but the channels are {listing(names, 20)}."
        )
    given = ((n, hint.get(n, hint.get(c.name))) for n, c in zip(names, channels, strict=True))
    return {name: value for name, value in given if value}


def _unique(names: list[str]) -> list[str]:
    """Number the names that are blank, repeated, or a channel type (which confuses MNE's picks)."""
    names = [name or f"ch{i}" for i, name in enumerate(names, 1)]
    counts, taken, last = Counter(names), set(names), Counter[str]()
    reserved = {*mne_types(), "all", "data"}
    for i, name in enumerate(names):
        if counts[name] > 1 or name in reserved:
            while names[i] in taken:
                last[name] += 1
                names[i] = f"{name}-{last[name]}"
            taken.add(names[i])
    return names
