"""Several jobs, one after the other."""

from collections.abc import Sequence
from typing import Any

import mne
from mne.utils import warn

from ..assessment.screening import screen
from ..bridge.input_warnings import type_in_name
from ..bridge.picks import good_channels, list_names, resolve_picks
from ..bridge.request import (
    CANCEL_MAINS,
    DEFAULT_TYPES,
    REMOVE_ECG,
    REMOVE_EMG,
    Request,
    check_job,
    check_line_freq,
)
from ..bridge.run import log_level, run
from ..bridge.source import check_instance, loaded_copy
from ..engine.powerline.line_frequency import GRIDS_HZ, is_representable
from .separation import Separation

# Mains goes first because it hides the beats; the ECG lead is denoised last, after its use.
DEFAULT_STEPS = (CANCEL_MAINS, REMOVE_ECG, REMOVE_EMG)


def clean(
    inst: Any,
    steps: Sequence[Any] | None = None,
    *,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Any:
    """Cancel the mains, take the ECG out of the EMG, then the muscle noise out of the ECG.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, loaded or not. They stay as they are.
    steps : list of str | list of transformers | None
        Job names such as ``"cancel_pli_lms"``, or transformers such as
        ``ECGRemover(method="template")``, in order. None means the three jobs above, each only
        if there are channels of its type. Mains that the sampling rate cannot show is then
        skipped with a warning. Motion is removed only if ``"remove_motion_artifact"`` is named.
    n_jobs : int | None
        The number of threads for the steps that are not given as transformers.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cleaned : mne.io.Raw | mne.Epochs
        A cleaned copy, with each step in its :func:`history`.

    Examples
    --------
    >>> import mne_biosep
    >>> raw = mne_biosep.simulation.simulate_raw(30).raw
    >>> cleaned = mne_biosep.clean(raw, verbose=False)
    >>> [record["job"] for record in mne_biosep.history(cleaned)]
    ['cancel_pli_lms', 'remove_ecg_from_emg', 'remove_emg_from_ecg']
    """
    check_instance(inst)
    with log_level(verbose):
        resolved = _resolve_steps(inst, steps, n_jobs)
        inst = loaded_copy(inst)
        for request, learned in resolved:
            run(inst, request, learned, screen=screen)
    return inst


def separate_steps(inst: Any, steps: Sequence[Any] | None = None) -> list[Separation]:
    """Do what :func:`clean` does and keep every stage; the last ``cleaned`` is its result."""
    inst, separations = loaded_copy(inst), []
    for request, learned in _resolve_steps(inst, steps):
        before, inst = inst, inst.copy()
        result = run(inst, request, learned, keep_traces=True)
        separations.append(Separation(before, inst, result, lambda inst: inst))
    return separations


def default_steps(info: mne.Info, *, with_eeg: bool = False) -> list[str]:
    """Give the jobs that apply to a recording, and warn of any that the user would miss.

    ``with_eeg`` says that the heartbeats are to be taken out of the EEG.
    """
    resolve_picks(info, None, CANCEL_MAINS)  # raises if there is nothing to clean at all
    jobs = [job for job in DEFAULT_STEPS if good_channels(info, DEFAULT_TYPES[job])]
    if with_eeg:
        jobs = [job for job in DEFAULT_STEPS if job in (*jobs, REMOVE_ECG)]
    else:
        _warn_of_missing_types(info)
    line_freq = check_line_freq(None, info["line_freq"]) or min(GRIDS_HZ)
    # As the only job it stays, so that its error says why nothing can be done.
    if len(jobs) > 1 and not is_representable(line_freq, info["sfreq"]):
        jobs.remove(CANCEL_MAINS)
        warn(
            f"{CANCEL_MAINS} was skipped: {line_freq:g} Hz mains cannot be represented at "
            f"sfreq={info['sfreq']:g} Hz, so any hum that was folded in is still there. If you "
            "have it, use the recording from before it was downsampled."
        )
    return jobs


def _warn_of_missing_types(info: mne.Info) -> None:
    """MNE's readers call every channel EEG unless the file says otherwise."""
    missing = {"emg", "ecg"} - set(info.get_channel_types())
    untyped = [info["ch_names"][pick] for pick in good_channels(info, ("eeg",))]
    named = {name: kind for name in untyped if (kind := type_in_name(name)) in missing}
    if len(missing) == 2:
        warn(
            "No channel has the type emg or ecg, so only the mains is cancelled. Set the types "
            f"with inst.set_channel_types({named or {'<name>': 'emg'}}), or open the file with "
            f"neo_io.read_raw. For the mains alone, call {CANCEL_MAINS}."
        )
    elif named:
        warn(
            f"Only the mains is cancelled in {list_names(list(named))}, whose type is eeg. If the "
            f"names are right, call inst.set_channel_types({named})."
        )


def _resolve_steps(inst: Any, steps: Any, n_jobs: int | None = None) -> list[tuple[Request, Any]]:
    """Give each step's request and what it has learned, without importing scikit-learn."""
    if steps is None:
        steps = default_steps(inst.info)
    if isinstance(steps, str) or hasattr(steps, "_request"):
        steps = [steps]
    if not len(steps):
        raise ValueError(f"steps is empty. Pass None, or some of {', '.join(DEFAULT_TYPES)}.")
    return [
        (step._request(), step._learned_for(inst))
        if hasattr(step, "_request")
        else (Request(check_job(step), n_jobs=n_jobs), None)
        for step in steps
    ]
