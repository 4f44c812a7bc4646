"""Everything that decides what comes out of a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import mne

from ..api.pipeline import DEFAULT_STEPS, default_steps
from ..api.transformers import TRANSFORMERS, Cleaner
from ..bridge.picks import good_channels
from ..bridge.request import (
    DEFAULT_TYPES,
    REMOVE_ECG,
    REMOVE_MOTION,
    check_hertz,
    check_job,
    check_window,
)
from ..engine.registry import resolve
from .options import HINTS, OUTPUT_FORMATS

# The options of the ECG step, with their flags.
_OF_ECG_STEP = {
    "eeg": "--eeg",
    "heart_rate_bpm": "--heart-rate",
    "protect": "--protect",
    "protect_window_s": "--protect-window",
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of :func:`clean_files` that apply to each file, checked once for all."""

    steps: Sequence[str | Cleaner] | None = None
    methods: Mapping[str, Any] = field(default_factory=dict)
    emg: Sequence[str] | None = None
    ecg: Sequence[str] | None = None
    eeg: Sequence[str] | Literal[True] | None = None
    heart_rate_bpm: Any = None
    protect: Sequence[str] | None = None
    protect_window_s: Any = None
    line_freq: float | None = None
    motion_channels: Sequence[str] | None = None
    to: str | None = None
    hints: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.to is not None and self.to not in OUTPUT_FORMATS:
            raise ValueError(f"Cannot write {self.to!r}. Choose from {', '.join(OUTPUT_FORMATS)}.")
        if unknown := set(self.hints) - set(HINTS):
            raise TypeError(f"{min(unknown)!r} is no option, nor one of the hints {HINTS}.")
        if self.line_freq is not None:
            check_hertz("line_freq", self.line_freq)
        steps = DEFAULT_STEPS if self.steps is None else self.steps
        jobs = [check_job(step) for step in steps if not isinstance(step, Cleaner)]
        if not steps:
            raise ValueError(f"steps is empty. Pass None, or some of {', '.join(DEFAULT_TYPES)}.")
        if self.motion_channels is not None and REMOVE_MOTION not in jobs:
            raise ValueError(
                f"Motion channels are named, but {REMOVE_MOTION} is not among the steps. Add it, "
                "as with --steps motion."
            )
        for job, method in self.methods.items():
            resolve(check_job(job), method)
            if job not in jobs:
                raise ValueError(f"A method is given for {job}, which is not among the steps.")
        self._check_ecg_step(jobs)

    def _check_ecg_step(self, jobs: list[str]) -> None:
        for name, flag in _OF_ECG_STEP.items():
            if getattr(self, name) is not None and REMOVE_ECG not in jobs:
                raise ValueError(f"{name} ({flag}) is for {REMOVE_ECG}, which no step names.")
        if self.protect is not None and not all(isinstance(text, str) for text in self.protect):
            raise ValueError("protect takes descriptions here: each file has its own events.")
        if self.protect_window_s is not None:
            check_window(self.protect_window_s)
            if self.protect is None:
                raise ValueError("A window is given, but no events: add protect (--protect).")
        self._method(REMOVE_ECG)

    def steps_for(self, info: mne.Info) -> Sequence[Any]:
        """Give the steps; a default one that does not apply is left out, unless given a method."""
        if self.steps:
            return self.steps
        wanted = {*default_steps(info, with_eeg=bool(self.eeg)), *self.methods}
        return [job for job in DEFAULT_STEPS if job in wanted]

    def cleaners(self, info: mne.Info, n_threads: int | None = None) -> list[Cleaner]:
        """Give a transformer for each step."""
        steps = self.steps_for(info)
        return [s if isinstance(s, Cleaner) else self._cleaner(s, info, n_threads) for s in steps]

    def _cleaner(self, job: str, info: mne.Info, n_threads: int | None) -> Cleaner:
        options = {"method": self._method(job)}
        if job == REMOVE_ECG:
            options |= {"protect": self.protect, "protect_window_s": self.protect_window_s}
            options["picks"] = good_channels(info, ("emg", "eeg")) if self.eeg else None
        if job == REMOVE_MOTION:
            options["motion_channels"] = self.motion_channels
        given = {name: value for name, value in options.items() if value is not None}
        return TRANSFORMERS[job](n_jobs=n_threads, **given)

    def _method(self, job: str) -> Any:
        if job != REMOVE_ECG or self.heart_rate_bpm is None:
            return self.methods.get(job)
        name, method = resolve(job, self.methods.get(job))
        if not hasattr(method, "heart_rate_bpm"):
            raise ValueError(f"The method {name!r} takes no heart rate (--heart-rate); auto does.")
        return replace(method, heart_rate_bpm=self.heart_rate_bpm)  # type: ignore[call-arg]
