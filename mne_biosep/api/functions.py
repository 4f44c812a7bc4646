"""The jobs, as functions that copy and as methods of Raw and Epochs that work in place."""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar

from mne import BaseEpochs
from mne.io import BaseRaw

from ..bridge.request import PROTECT_WINDOW_S, SKIP_BY_ANNOTATION, Request
from ..bridge.source import loaded_copy
from ..engine.method import Method
from .docs import fill_doc

Inst = TypeVar("Inst", BaseRaw, BaseEpochs)


def _in_place(inst: Inst, job: str, arguments: dict[str, Any]) -> Inst:
    from ..assessment.screening import screen
    from ..bridge.run import run  # brings Numba, which would double the time to import the package

    run(
        inst,
        Request(job, **{key: value for key, value in arguments.items() if key != "inst"}),
        screen=screen,
    )
    return inst


@fill_doc
def remove_ecg_from_emg(
    inst: Inst,
    picks: Any = None,
    *,
    method: str | Method = "auto",
    ecg_channel: str | int | None = "auto",
    beats: Any = None,
    protect: Any = None,
    protect_window_s: tuple[float, float] = PROTECT_WINDOW_S,
    skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Inst:
    """Take the heartbeats out of EMG channels.

    ``auto`` needs no ECG lead, leaves a channel without ECG bit for bit, and with ``picks="eeg"``
    takes only what is locked to the beats.

    {methods}

    Parameters
    ----------
    {inst}
    {picks}
    {method}
    {ecg_channel}
    {beats}
    {protect}
    {common}

    Returns
    -------
    {returns}
    """
    return _in_place(loaded_copy(inst), "remove_ecg_from_emg", locals())


@fill_doc
def remove_emg_from_ecg(
    inst: Inst,
    picks: Any = None,
    *,
    method: str | Method = "auto",
    line_freq: float | None = None,
    skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Inst:
    """Take muscle noise out of ECG channels.

    {methods}

    Parameters
    ----------
    {inst}
    {picks}
    {method}
    {line_freq}
    {common}

    Returns
    -------
    {returns}
    """
    return _in_place(loaded_copy(inst), "remove_emg_from_ecg", locals())


@fill_doc
def apply_dynamic_ecg_filter(
    inst: Inst,
    picks: Any = None,
    *,
    method: str | Method = "fine_tuned",
    line_freq: float | None = None,
    skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Inst:
    """Smooth ECG channels with a low-pass filter that opens up at each QRS complex.

    These are the filters of Christov and colleagues.

    {methods}

    Parameters
    ----------
    {inst}
    {picks}
    {method}
    {line_freq}
    {common}

    Returns
    -------
    {returns}
    """
    return _in_place(loaded_copy(inst), "apply_dynamic_ecg_filter", locals())


@fill_doc
def cancel_pli_lms(
    inst: Inst,
    picks: Any = None,
    *,
    method: str | Method = "auto",
    line_freq: float | None = None,
    harmonics: str | Sequence[int] = "auto",
    skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Inst:
    """Cancel mains hum (power-line interference) on all electrophysiology channels.

    ``auto`` leaves no notch in the spectrum, and a channel without mains bit for bit.

    {methods}

    Parameters
    ----------
    {inst}
    {picks}
    {method}
    {line_freq}
    {harmonics}
    {common}

    Returns
    -------
    {returns}
    """
    return _in_place(loaded_copy(inst), "cancel_pli_lms", locals())


@fill_doc
def remove_motion_artifact(
    inst: Inst,
    picks: Any = None,
    *,
    method: str | Method = "auto",
    motion_channels: Any = None,
    skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Inst:
    """Take electrode motion and baseline wander out of EMG and ECG channels.

    ``auto`` keeps beats of any shape, evoked responses and each channel's mean level, and leaves a
    channel without motion bit for bit.

    {methods}

    Parameters
    ----------
    {inst}
    {picks}
    {method}
    {motion_channels}
    {common}

    Returns
    -------
    {returns}
    """
    return _in_place(loaded_copy(inst), "remove_motion_artifact", locals())


def _as_method(function: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(function)

    @wraps(function)
    def method(inst: Any, *args: Any, **kwargs: Any) -> Any:
        return _in_place(inst, function.__name__, signature.bind(inst, *args, **kwargs).arguments)

    text = re.sub(r" *inst : .*\n.*\n", "", function.__doc__ or "")
    method.__doc__ = text.replace("A cleaned copy.", "The object itself, cleaned in place.")
    return method


def attach_methods() -> None:
    """Add the jobs to every Raw and Epochs."""
    jobs = remove_ecg_from_emg, remove_emg_from_ecg, apply_dynamic_ecg_filter, cancel_pli_lms
    for function in (*jobs, remove_motion_artifact):
        for base in (BaseRaw, BaseEpochs):
            setattr(base, function.__name__, _as_method(function))
