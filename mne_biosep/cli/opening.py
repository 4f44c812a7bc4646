"""Opening a recording, and settling which of its channels are EMG and which ECG."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import combinations
from pathlib import Path

import mne
from mne.io import BaseRaw

import neo_io
from neo_io.convert.header import channel_units

from ..bridge.picks import good_channels, list_names
from ..bridge.request import CANCEL_MAINS, DEFAULT_TYPES
from .settings import Settings

_KINDS = ("emg", "ecg")
_UNTYPED = ("eeg", "misc")  # what MNE gives a channel whose type nobody has set


def open_recording(path: Path, settings: Settings) -> BaseRaw:
    """Open `path` without loading it, with the channel types and mains that `settings` give."""
    raw = neo_io.read_raw(path, preload=False, **settings.hints)
    is_fif = isinstance(raw, mne.io.Raw)
    chosen = _chosen_types(raw, settings)
    if not is_fif and "emg" in chosen.values():  # the EMG sets the rate, so read it as such
        ch_types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)) | chosen
        raw = neo_io.read_raw(path, preload=False, **{**settings.hints, "ch_types": ch_types})
    return apply_choices(raw, settings, infer=is_fif)


def apply_choices(raw: BaseRaw, settings: Settings, *, infer: bool = False) -> BaseRaw:
    """Set the types and the mains frequency in place; with `infer`, names give missing types."""
    if infer:
        raw.set_channel_types(_types_from_names(raw), on_unit_change="ignore")
    raw.set_channel_types(_chosen_types(raw, settings), on_unit_change="ignore")
    if settings.line_freq is not None:
        raw.info["line_freq"] = float(settings.line_freq)
    _check_channels(raw, settings)
    return raw


def describe_types(raw: BaseRaw) -> dict[str, str]:
    """List the EMG channels, the ECG channels and those that no step touches."""
    facts = {}
    for kind in _KINDS:
        names = [raw.ch_names[i] for i in good_channels(raw.info, (kind,))]
        facts[kind.upper()] = list_names(names) or "none"
    if eeg := [raw.ch_names[i] for i in good_channels(raw.info, ("eeg",))]:
        facts["EEG"] = list_names(eeg)
    if misc := [raw.ch_names[i] for i in good_channels(raw.info, ("misc",))]:
        facts["Other, left alone"] = list_names(misc)
    if raw.info["bads"]:
        facts["Marked bad, left alone"] = list_names(raw.info["bads"])
    return facts


def _types_from_names(raw: BaseRaw) -> dict[str, str]:
    """Look for EMG, or ECG, among untyped channels only if the file has none typed as such."""
    types = raw.get_channel_types()
    guesses = {
        name: neo_io.guess_channel_type(name, unit)
        for name, kind, unit in zip(raw.ch_names, types, channel_units(raw.info), strict=True)
        if kind in _UNTYPED
    }
    return {name: kind for name, kind in guesses.items() if kind in _KINDS and kind not in types}


def _chosen_types(raw: BaseRaw, settings: Settings) -> dict[str, str]:
    """Give the changes that make exactly the named channels EMG, and ECG."""
    current = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    eeg = None if settings.eeg is True else settings.eeg
    named = {
        kind: _matching(patterns, raw.ch_names)
        for kind, patterns in (("emg", settings.emg), ("ecg", settings.ecg), ("eeg", eeg))
        if patterns is not None
    }
    for one, other in combinations(named, 2):
        if both := [name for name in named[one] if name in named[other]]:
            kinds = f"{one.upper()} and {other.upper()}"
            raise ValueError(f"{list_names(both)} cannot be both {kinds}. Name it once.")
    wanted = {name: "misc" for name, kind in current.items() if kind in named}
    wanted |= {name: kind for kind, names in named.items() for name in names}
    return {name: kind for name, kind in wanted.items() if kind != current[name]}


def _matching(patterns: Sequence[str], names: list[str]) -> list[str]:
    found = []
    for pattern in patterns:
        if pattern in names:
            found.append(pattern)
        elif "," in pattern:
            found += _matching([part.strip() for part in pattern.split(",") if part], names)
        elif like := [name for name in names if fnmatchcase(name.lower(), pattern.lower())]:
            found += like
        elif pattern.lower() != "none":
            raise ValueError(f"There is no channel {pattern!r}. It has {list_names(names)}.")
    return found


def _check_channels(raw: BaseRaw, settings: Settings) -> None:
    """Refuse, in the words of the command line, a recording that leaves a step nothing to do."""
    jobs = [step for step in settings.steps or settings.methods if isinstance(step, str)]
    needs = [DEFAULT_TYPES[job] for job in jobs] + [_KINDS] * (settings.steps is None)
    if settings.eeg:  # the heartbeats then need no EMG to be taken out of
        needs = [kinds for kinds in needs if kinds not in (("emg",), _KINDS)] + [("eeg",)]
    for kinds in needs:
        if not good_channels(raw.info, kinds):
            kinds = tuple(kind for kind in kinds if kind in _KINDS) or kinds
            has_hum = not jobs and good_channels(raw.info, DEFAULT_TYPES[CANCEL_MAINS])
            raise ValueError(
                f"No type or name shows a good {' or '.join(map(str.upper, kinds))} channel. "
                f"Name it with {' or '.join(f'--{kind}' for kind in kinds)}"
                f"{', or pass --steps mains for the hum alone' if has_hum else ''}. "
                f"The channels are {list_names(raw.ch_names)}."
            )
