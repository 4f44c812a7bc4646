"""What the user asked for, and the checks that need no data."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..engine.method import Method

REMOVE_ECG = "remove_ecg_from_emg"
REMOVE_EMG = "remove_emg_from_ecg"
DYNAMIC_FILTER = "apply_dynamic_ecg_filter"
CANCEL_MAINS = "cancel_pli_lms"
REMOVE_MOTION = "remove_motion_artifact"

_ELECTROPHYSIOLOGY = (
    "emg",
    "ecg",
    "eeg",
    "eog",
    "seeg",
    "ecog",
    "dbs",
    "csd",
    "bio",
    "mag",
    "grad",
)

#: The channel types that each job cleans when ``picks`` is None.
DEFAULT_TYPES = {
    CANCEL_MAINS: _ELECTROPHYSIOLOGY,
    REMOVE_ECG: ("emg",),
    REMOVE_EMG: ("ecg",),
    DYNAMIC_FILTER: ("ecg",),
    REMOVE_MOTION: ("emg", "ecg"),
}

SKIP_BY_ANNOTATION = ("edge", "bad_acq_skip")
PROTECT_WINDOW_S = (-0.01, 0.25)  # holds M waves, H reflexes and motor evoked potentials


@dataclass(frozen=True, eq=False)
class Request:
    """One call of one job. The fields are the arguments of the public functions."""

    job: str
    picks: Any = None
    method: "str | Method | None" = None
    ecg_channel: str | int | None = "auto"
    beats: Any = None
    protect: Any = None
    protect_window_s: Any = PROTECT_WINDOW_S
    motion_channels: Any = None
    line_freq: float | None = None
    harmonics: Any = "auto"
    skip_by_annotation: Any = SKIP_BY_ANNOTATION
    reject_by_annotation: bool = True
    n_jobs: int | None = None
    verbose: bool | str | int | None = None


def check_job(job: object) -> str:
    """Refuse anything but the name of a job."""
    if not isinstance(job, str) or job not in DEFAULT_TYPES:
        raise ValueError(f"There is no job {job!r}. Choose from {', '.join(DEFAULT_TYPES)}.")
    return job


def check_hertz(name: str, value: object) -> float:
    """Refuse anything but a finite frequency above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a number of hertz above zero, got {value!r}.")
    return float(value)


def check_line_freq(line_freq: object, stated: float | None = None) -> float | None:
    """Give the mains frequency that was passed, else the one ``stated`` by the data, else None."""
    if line_freq is not None:
        return check_hertz("line_freq", line_freq)
    return float(stated) if stated and 0 < stated < np.inf else None  # some readers write 0 or NaN


def check_harmonics(harmonics: Any) -> tuple[int, ...] | None:
    """Give the orders in ascending order, or None for ``"auto"``."""
    if isinstance(harmonics, str) and harmonics == "auto":
        return None
    orders = list(harmonics) if np.iterable(harmonics) else []
    if not orders or not all(is_integer(order) and order >= 1 for order in orders):
        raise ValueError(
            "harmonics must be 'auto' or a list of whole orders such as [1, 3, 5], 1 being the "
            f"fundamental; got {harmonics!r}."
        )
    return tuple(sorted({int(order) for order in orders}))


def check_prefixes(skip_by_annotation: Any) -> tuple[str, ...]:
    """Give the prefixes of the annotations to skip, in lower case."""
    prefixes = [skip_by_annotation] if isinstance(skip_by_annotation, str) else skip_by_annotation
    if not np.iterable(prefixes) or not all(isinstance(prefix, str) for prefix in prefixes):
        raise TypeError(
            "skip_by_annotation must be a string or a list of strings (an empty one skips "
            f"nothing), got {skip_by_annotation!r}."
        )
    return tuple(prefix.lower() for prefix in prefixes)


def check_window(window_s: Any) -> tuple[float, float]:
    """Give the start and the end of the protected window, in seconds from its event."""
    edges = list(window_s) if np.iterable(window_s) else []
    are_numbers = len(edges) == 2 and all(isinstance(edge, Real) for edge in edges)
    if not are_numbers or not -np.inf < edges[0] < edges[1] < np.inf:
        raise ValueError(
            "protect_window_s must be a start and a later end, in seconds from each event, such "
            f"as {PROTECT_WINDOW_S}; got {window_s!r}."
        )
    return float(edges[0]), float(edges[1])


def check_n_jobs(n_jobs: object) -> int:
    """Give the number of threads. As in MNE, None is 1 unless joblib is configured otherwise."""
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None, a count above 0, or -1 for all; got {n_jobs!r}.")
    from joblib import cpu_count, effective_n_jobs

    return min(effective_n_jobs(n_jobs), cpu_count())


def is_integer(value: object) -> bool:
    """Tell whether ``value`` is a whole number and no boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)
