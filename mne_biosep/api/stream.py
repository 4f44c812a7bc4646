"""Cleaning of live data, chunk by chunk, at a fixed delay."""

import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from mne.io import get_channel_type_constants
from numpy.typing import ArrayLike

from ..bridge.plan import check_motion, check_rate
from ..bridge.request import (
    REMOVE_ECG,
    REMOVE_MOTION,
    check_harmonics,
    check_hertz,
    check_job,
    check_line_freq,
    is_integer,
)
from ..engine.dsp.stages import Delay
from ..engine.faults.causal import FaultTracker
from ..engine.live_status import FAULTS, Problem, Problems, problems_of
from ..engine.method import LiveFilter, LiveSetup, Method
from ..engine.registry import METHODS, resolve
from ..engine.types import Floats
from .lsl import LSLCallback
from .rehearsal import rehearse


class Stream:
    """Clean live data chunk by chunk, at a fixed delay and in constant memory.

    The output does not depend on how the input is cut into chunks. NaN stays where it was, and
    the default methods pass rails, holds and stimulus pulses through as they are. A stream can be
    pickled in mid-run.
    All compiling is done when it is made, none in a push.

    Parameters
    ----------
    job : str | transformer
        ``"remove_ecg_from_emg"``, ``"remove_emg_from_ecg"``, ``"apply_dynamic_ecg_filter"``,
        ``"cancel_pli_lms"`` or ``"remove_motion_artifact"``. Or a fitted transformer, whose method,
        channels, options and learned model are the starting point.
    sfreq : float
        The sampling rate in hertz.
    n_channels : int
        The number of rows in each chunk, the ECG reference included.
    picks : list of int | None
        The rows to clean. The others are only delayed. None means all but the reference.
    method : str | object | None
        A name, or an object from :mod:`mne_biosep.methods`. None is the job's default.
    max_delay_s : float | None
        The longest delay to accept, in seconds. None takes the method's own: for the default ones,
        0 for mains and at most 0.35 s otherwise. ECG removal can trade accuracy for less, such as
        0.05 s.
    line_freq : float | None
        The mains frequency in hertz. None detects 50 or 60 Hz where the method can.
    harmonics : "auto" | list of int
        The orders of the mains to cancel, 1 being the fundamental.
    ecg_channel : int | None
        The row that holds an ECG lead, for ``"remove_ecg_from_emg"``. It is only delayed.
    motion_channels : list of int | None
        The rows of accelerometers or impedances, for ``"remove_motion_artifact"``. They are only
        delayed.
    ch_types : str | list of str | None
        For ``"remove_motion_artifact"``: the type of all rows or of each, such as ``"ecg"``. None
        means EMG, among which ``auto`` still knows a clear ECG.

    Attributes
    ----------
    delay_samples : int
        How late the output is. The first this many samples of output precede the input.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_biosep import Stream
    >>> stream = Stream("cancel_pli_lms", 1000.0, 2, line_freq=50.0)
    >>> stream.push(np.zeros((2, 10))).shape
    (2, 10)
    """

    def __init__(
        self,
        job: Any,
        sfreq: float,
        n_channels: int,
        *,
        picks: Sequence[int] | None = None,
        method: str | Method | None = None,
        max_delay_s: float | None = None,
        line_freq: float | None = None,
        harmonics: str | Sequence[int] = "auto",
        ecg_channel: int | None = None,
        motion_channels: Sequence[int] | None = None,
        ch_types: str | Sequence[str] | None = None,
    ) -> None:
        sfreq = check_hertz("sfreq", sfreq)
        if not is_integer(n_channels) or n_channels < 1:
            raise ValueError(f"n_channels must be a whole number above 0, got {n_channels!r}.")
        if max_delay_s is not None and not 0 <= max_delay_s < np.inf:
            raise ValueError(f"max_delay_s must be 0 or more seconds, got {max_delay_s!r}.")
        line_freq, orders, model = check_line_freq(line_freq), check_harmonics(harmonics), None
        if hasattr(job, "separate"):
            plan, model = _fitted(
                job,
                sfreq,
                n_channels,
                picks=picks,
                method=method,
                motion_channels=motion_channels,
                ch_types=ch_types,
            )
            if plan.job == REMOVE_MOTION:
                motion_channels, ch_types = plan.motion or None, job._ch_types
            job, picks, method = plan.job, plan.picks, plan.method
            line_freq, orders = line_freq or plan.line_freq, orders or plan.harmonics
            ecg_channel = plan.reference if ecg_channel is None else ecg_channel
        name, self._method = resolve(check_job(job), method)
        check_rate(name, self._method, sfreq)
        self._n_channels, self._is_default = int(n_channels), name == "auto"
        self._picks, self._reference = _rows(job, n_channels, picks, ecg_channel, motion_channels)
        check_motion(name, motion_channels is not None)
        self._others = np.setdiff1d(np.arange(n_channels), self._picks)
        has_lead = ecg_channel is not None
        kinds = _kinds(job, n_channels, ch_types)
        self._setup = LiveSetup(
            sfreq,
            self._picks.size,
            max_delay_s,
            line_freq,
            has_lead,
            orders,
            model,
            tuple(kinds[row] for row in self._picks),
        )
        self.delay_samples = _check_live(job, name, self._method, self._setup).delay_samples
        self._job = job
        self._rehearse()
        self.reset()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._rehearse()

    def _rehearse(self) -> None:
        n_references = 0 if self._reference is None else np.size(self._reference)
        rehearse(self._job, self._method, self._setup, n_references)

    def reset(self) -> None:
        """Forget all input, and start again as when the stream was made."""
        self._filter: Any = self._method._start(deepcopy(self._setup))
        self._faults = FaultTracker(
            self._n_channels, self._setup.sfreq, gaps_only=not self._is_default
        )
        no_faults = np.full((self._picks.size, self.delay_samples), np.inf)
        self._late_faults = Delay(self.delay_samples, no_faults)
        self._late_others = Delay.from_zeros(self._others.size, self.delay_samples)
        self._unchecked, self._warned = 0, set[str]()

    @property
    def problems(self) -> dict[str, list[int]]:
        """What the stream cannot do at the moment, and in which rows. Empty if all is well.

        The keys are ``"no heart found"``, ``"heart lost"``, ``"lead unusable"``, ``"no mains
        found"``, ``"second grid"`` and ``"faults"``. A lost heart, an unusable lead and a second
        grid also warn, once.
        """
        return {problem.name: rows for problem, rows in self._rows_with_problems().items()}

    def _problems(self) -> Problems:
        return problems_of(self._filter) | {FAULTS: self._faults.recent()[self._picks]}

    def _rows_with_problems(self) -> dict[Problem, list[int]]:
        return {
            problem: self._picks[np.broadcast_to(rows, self._picks.shape)].tolist()
            for problem, rows in self._problems().items()
            if np.any(rows)
        }

    def _warn_once(self) -> None:
        self._unchecked = 0
        for problem in self._rows_with_problems():
            if problem.warning and problem.name not in self._warned:
                self._warned.add(problem.name)
                warnings.warn(problem.warning, RuntimeWarning, stacklevel=3)

    def push(self, chunk: ArrayLike) -> Floats:
        """Clean the next samples.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_times)
            The new samples, any number of them. NaN marks those that are missing.

        Returns
        -------
        cleaned : ndarray, shape (n_channels, n_times)
            As many samples, ``delay_samples`` late.
        """
        data = np.asarray(chunk)
        if data.ndim != 2 or len(data) != self._n_channels or data.dtype.kind not in "iuf":
            raise ValueError(
                f"A chunk must be real numbers of shape ({self._n_channels}, n_times), got "
                f"{data.dtype} of shape {data.shape}. Time goes on the last axis."
            )
        data = np.array(data, np.float64, order="C")
        if not data.size:
            return data
        if np.isinf(data).any():
            raise ValueError("The chunk holds infinite values. Replace them with NaN.")
        held, valid = self._faults.push(data)
        lead = None if self._reference is None else held[self._reference].copy()
        valid = valid[self._picks]
        cleaned = self._filter.push(held[self._picks], valid, lead)
        others = self._late_others.push(data[self._others])
        faults = self._late_faults.push(np.where(valid, np.inf, data[self._picks]))
        data[self._picks] = np.where(faults == np.inf, cleaned, faults)
        data[self._others] = others
        self._unchecked += data.shape[1]
        if self._unchecked >= self._setup.sfreq:
            self._warn_once()
        return data

    def flush(self) -> Floats:
        """End the stream, which then starts again as after :meth:`reset`.

        Returns
        -------
        cleaned : ndarray, shape (n_channels, delay_samples)
            The samples that were still held back.
        """
        rest = self.push(np.full((self._n_channels, self.delay_samples), np.nan))
        self.reset()
        return rest

    def lsl_callback(self) -> Callable[[Any, Any, Any], tuple[Any, Any]]:
        """Make a callback for ``add_callback`` of an mne-lsl stream.

        Each cleaned sample keeps its own timestamp, and a jump in the timestamps is treated as
        missing samples.

        Returns
        -------
        callback : callable
            Takes ``(data, timestamps, info)`` and returns ``(data, timestamps)``.
        """
        return LSLCallback(self.push, self._setup.sfreq, self._n_channels, self.delay_samples)


def _rows(
    job: str, n_channels: int, picks: Any, ecg_channel: Any, motion_channels: Any
) -> tuple[Any, Any]:
    """Give the rows to clean, and the row of the ECG lead or the rows of the motion channels."""

    def row(name: str, value: Any) -> int:
        if not is_integer(value) or not -n_channels <= value < n_channels:
            raise ValueError(f"{name} takes row indices below {n_channels}, got {value!r}.")
        return int(value) % n_channels

    if ecg_channel is not None and job != REMOVE_ECG:
        raise ValueError(f"ecg_channel is for {REMOVE_ECG} only. For {job}, choose rows by picks.")
    reference: Any = None if ecg_channel is None else row("ecg_channel", ecg_channel)
    if motion_channels is not None:
        if job != REMOVE_MOTION or not np.size(motion_channels):
            raise ValueError(f"motion_channels takes one row or more, for {REMOVE_MOTION} only.")
        reference = sorted(
            {row("motion_channels", one) for one in np.ravel(motion_channels).tolist()}
        )
    listed = range(n_channels) if picks is None else np.atleast_1d(picks).tolist()
    rows = [
        i
        for i in dict.fromkeys(row("picks", pick) for pick in listed)
        if i not in np.ravel(reference)
    ]
    if not rows:
        raise ValueError("No row is left to clean: the reference counts in n_channels too.")
    return np.array(rows), reference


def _kinds(job: str, n_channels: int, ch_types: Any) -> list[str]:
    """Give the type of each row."""
    if ch_types is None:
        return ["emg"] * n_channels
    kinds = [ch_types] * n_channels if isinstance(ch_types, str) else np.ravel(ch_types).tolist()
    if job != REMOVE_MOTION:
        raise ValueError(f"ch_types is for {REMOVE_MOTION} only. For {job}, choose rows by picks.")
    if len(kinds) != n_channels or not set(kinds) <= set(get_channel_type_constants()):
        raise ValueError(
            f"ch_types must be one of MNE's channel types, such as 'ecg' or 'emg', or a list of "
            f"{n_channels} of them; got {ch_types!r}."
        )
    return kinds


def _fitted(transformer: Any, sfreq: float, n_channels: int, **fixed: Any) -> tuple[Any, object]:
    """Give the plan and the model of a fitted transformer that suits the stream."""
    name = type(transformer).__name__
    if not hasattr(transformer, "ch_names_"):
        raise ValueError(f"This {name} is not fitted. Call fit first, or pass the job's name.")
    if n_channels != transformer.n_features_in_ or abs(sfreq / transformer.sfreq_ - 1) > 1e-6:
        raise ValueError(
            f"This {name} was fitted on {transformer.n_features_in_} channels at "
            f"{transformer.sfreq_:g} Hz, but the stream has {n_channels} at {sfreq:g} Hz. Fit it "
            "on a recording of the same channels."
        )
    for option, value in fixed.items():
        if value is not None:
            raise ValueError(f"A fitted {name} brings its own {option}. Set it there, and fit.")
    if getattr(transformer, "protect", None) is not None:
        raise ValueError("A stream gets no events to protect. Call set_params(protect=None) first.")
    plan, learned = transformer._plan, transformer._learned
    return plan, learned.model if len(learned.channels) == len(plan.picks) else None


def _check_live(job: str, name: str, method: Method, setup: LiveSetup) -> LiveFilter:
    """Start the method, or say why it cannot run under this set-up."""
    live = method._start(deepcopy(setup))
    if live is None:
        able = [n for n in METHODS[job] if type(resolve(job, n)[1])._start is not Method._start]
        raise ValueError(
            f"method={name!r} cannot run at a fixed delay. For {job}, stream with one of "
            f"{', '.join(map(repr, able))}."
        )
    if (
        setup.max_delay_s is not None
        and live.delay_samples > setup.max_delay_s * setup.sfreq + 1e-9
    ):
        raise ValueError(
            f"method={name!r} needs a delay of {live.delay_samples / setup.sfreq:.3f} s, but "
            f"max_delay_s={setup.max_delay_s:g}. Allow more, or choose another method."
        )
    return live
