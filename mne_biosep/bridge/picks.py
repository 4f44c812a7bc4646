"""Which channels are cleaned, and which serve as references."""

from fnmatch import fnmatchcase
from typing import Any

import mne
import numpy as np

from .request import DEFAULT_TYPES, DYNAMIC_FILTER, REMOVE_ECG, REMOVE_EMG, is_integer

_NAMES_SHOWN = 40


def list_names(names: list[str]) -> str:
    """Quote channel names for a message, leaving out the end of a very long list."""
    more = len(names) - _NAMES_SHOWN
    return ", ".join(map(repr, names[:_NAMES_SHOWN])) + (f" and {more} more" if more > 0 else "")


def good_channels(info: mne.Info, types: tuple[str, ...]) -> list[int]:
    """Give the indices of the channels of these types that are not marked bad."""
    channels = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return [
        i for i, (name, kind) in enumerate(channels) if kind in types and name not in info["bads"]
    ]


def resolve_picks(info: mne.Info, picks: Any, job: str) -> list[int]:
    """Give the indices that ``picks`` means, or raise if there are none. Stim is never picked."""
    if picks is None:
        indices = good_channels(info, DEFAULT_TYPES[job])
    else:
        types = info.get_channel_types()
        indices = [i for i in _as_mne_picks(info, picks) if types[i] != "stim"]
    if not indices:
        raise ValueError(_nothing_picked(info, picks, job))
    return indices


def _as_mne_picks(info: mne.Info, picks: Any) -> list[int]:
    names = info["ch_names"]
    listed = list(picks) if np.iterable(picks) and not isinstance(picks, str) else [picks]
    if not listed:
        return []
    is_text = all(isinstance(item, str) for item in listed)
    if is_text:
        if set(listed) <= set(names):
            return [names.index(name) for name in dict.fromkeys(listed)]
        kinds = {"all", "data", "meg", "fnirs", "eyetrack", *mne.io.get_channel_type_constants()}
        unknown = [item for item in listed if item not in names and item not in kinds]
        if unknown:
            raise ValueError(
                f"picks names no channel or type: {list_names(unknown)}. "
                f"The channels are {list_names(names)}."
            )
        if not set(listed) <= kinds:
            raise ValueError(f"picks={picks!r} mixes names and types. Give one or the other.")
    probe = mne.io.RawArray(np.zeros((len(names), 1)), info, verbose="error")
    try:
        probe.pick(picks, exclude="bads", verbose="error")
    except (ValueError, IndexError) as error:
        if is_text:
            return []  # a valid type, of which there is no good channel
        raise ValueError(
            f"picks={picks!r} does not select from these {len(names)} channels: {error}"
        ) from None
    return [names.index(name) for name in probe.ch_names]


def _nothing_picked(info: mne.Info, picks: Any, job: str) -> str:
    types, wanted = info.get_channel_types(), DEFAULT_TYPES[job]
    label = " or ".join(map(str.upper, wanted)) if len(wanted) <= 2 else "electrophysiology"
    missing = f"no good {label} channel" if picks is None else f"nothing in picks={picks!r}"
    message = (
        f"{job} found {missing} to clean; the channel types are {', '.join(sorted(set(types)))}. "
        f"Set the types with inst.set_channel_types({{'<name>': '{wanted[0]}'}}), or name the "
        f"channels in picks: {list_names(info['ch_names'])}."
    )
    bads = [name for name in info["bads"] if types[info["ch_names"].index(name)] in wanted]
    if bads:
        message += f" Channels in info['bads'] are left out unless named: {list_names(bads)}."
    if job in (REMOVE_EMG, DYNAMIC_FILTER) and "emg" in types and "ecg" not in types:
        message += f" To take the heartbeats out of EMG channels, use {REMOVE_ECG}."
    if job == REMOVE_ECG and "ecg" in types and "emg" not in types:
        message += f" To take muscle noise out of ECG channels, use {REMOVE_EMG}."
    return message


def reference_candidates(info: mne.Info, ecg_channel: object) -> list[int]:
    """Give the indices of the channels that may serve as the ECG reference, best first."""
    names = info["ch_names"]
    if ecg_channel is None:
        return []
    if isinstance(ecg_channel, str) and ecg_channel == "auto":
        return good_channels(info, ("ecg",))
    if isinstance(ecg_channel, str) and ecg_channel in names:
        return [names.index(ecg_channel)]
    if is_integer(ecg_channel) and ecg_channel in range(-len(names), len(names)):
        return [range(len(names))[ecg_channel]]  # type: ignore[call-overload]
    raise ValueError(
        f"ecg_channel={ecg_channel!r} is no channel. Use 'auto', None, a row index below "
        f"{len(names)}, or one of {list_names(names)}."
    )


def motion_picks(info: mne.Info, motion_channels: Any) -> list[int]:
    """Give the indices of the named accelerometers or impedances; a pattern skips bad ones."""
    if motion_channels is None:
        return []
    names = info["ch_names"]

    def matching(item: Any) -> list[int]:
        if is_integer(item) and item in range(-len(names), len(names)):
            return [range(len(names))[item]]
        if not isinstance(item, str):
            return []
        if item in names:
            return [names.index(item)]
        good = (i for i, name in enumerate(names) if name not in info["bads"])
        return [i for i in good if fnmatchcase(names[i].lower(), item.lower())]

    is_list = np.iterable(motion_channels) and not isinstance(motion_channels, str)
    items = list(motion_channels) if is_list else [motion_channels]
    found = [matching(item) for item in items]
    if not found or not all(found):
        raise ValueError(
            f"motion_channels names no channel with {items[found.index([])] if found else []!r}. "
            f"Use names, patterns such as 'ACC*', or row indices below {len(names)}. The channels "
            f"are {list_names(names)}."
        )
    return sorted({pick for picks in found for pick in picks})
