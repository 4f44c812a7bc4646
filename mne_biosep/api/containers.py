"""Whatever a transformer is handed, as an MNE object, and the way back."""

import os
from collections.abc import Callable
from typing import Any

import mne
import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from sklearn.utils import check_array

from ..bridge.request import check_hertz
from ..bridge.source import check_instance, loaded_copy


def as_mne(
    data: Any, sfreq: float | None, info: mne.Info | None, ch_type: str
) -> tuple[Any, Callable[[Any], Any]]:
    """Give a loaded copy of ``data`` as Raw or Epochs, and a function back to the user's kind."""
    if isinstance(data, BaseRaw | BaseEpochs):
        return loaded_copy(data), lambda inst: inst
    if isinstance(data, list | tuple) and data and all(isinstance(e, BaseEpochs) for e in data):
        return _join_epochs(data), lambda inst: inst
    if not _is_array_like(data):
        check_instance(data)
    array = check_array(
        data, dtype=np.float64, copy=True, ensure_all_finite=False, ensure_2d=False, allow_nd=True
    )
    if array.ndim not in (2, 3):
        raise ValueError(
            "Expected Raw, Epochs, a list of Epochs, or an array of shape (n_channels, n_times) "
            f"or (n_epochs, n_channels, n_times); got shape {array.shape}. Reshape your data: "
            "for one channel pass x[np.newaxis]."
        )
    info = _info_for(array, sfreq, info, ch_type)
    if array.ndim == 2:
        return mne.io.RawArray(array, info, verbose="error"), lambda inst: inst.get_data()
    epochs = mne.EpochsArray(array, info, proj=False, verbose="error")
    return epochs, lambda inst: inst.get_data(copy=True)


def _is_array_like(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return not any(isinstance(item, BaseRaw | mne.Evoked | str | os.PathLike) for item in data)
    return hasattr(data, "__array__") or hasattr(data, "shape")


def _info_for(array: Any, sfreq: float | None, info: mne.Info | None, ch_type: str) -> mne.Info:
    n_rows, n_times = array.shape[-2:]
    if info is None:
        if sfreq is None:
            raise ValueError("An array does not tell its sampling rate. Pass sfreq= or info=.")
        if n_rows > max(n_times, 1024):
            raise ValueError(
                f"An array of shape {array.shape} would be {n_rows} channels of {n_times} "
                "samples. Time goes on the last axis: transpose it."
            )
        return mne.create_info(n_rows, check_hertz("sfreq", sfreq), ch_type)
    if sfreq is not None and sfreq != info["sfreq"]:
        raise ValueError(f"sfreq={sfreq} contradicts info['sfreq']={info['sfreq']}. Pass only one.")
    if info["nchan"] != n_rows:
        raise ValueError(
            f"info describes {info['nchan']} channels, but the array of shape {array.shape} has "
            f"{n_rows}. Channels go on the axis before time."
        )
    return info


def _join_epochs(parts: Any) -> BaseEpochs:
    """Join what cross-validation hands over: a list of Epochs of one epoch each."""
    copies = [loaded_copy(part) for part in parts]
    if len(copies) == 1:
        return copies[0]
    # The events stay as they are, unless one comes twice (a bootstrap), which MNE refuses.
    samples = np.concatenate([part.events[:, 0] for part in copies])
    with mne.use_log_level("error"):
        joined = mne.concatenate_epochs(copies, add_offset=np.unique(samples).size < samples.size)
    # Older versions of MNE have now subtracted the baseline once more.
    joined.get_data(copy=False)[:] = np.concatenate([part.get_data() for part in copies])
    return joined
