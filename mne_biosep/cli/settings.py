"""Everything that decides what comes out of a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import joblib
import mne

from .._version import __version__
from ..api.pipeline import DEFAULT_STEPS, default_steps
from ..api.transformers import TRANSFORMERS, Cleaner
from ..bridge.request import DEFAULT_TYPES, REMOVE_MOTION, check_hertz, check_job
from ..engine.registry import resolve
from .options import HINTS, OUTPUT_FORMATS


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of :func:`clean_files` that apply to each file, checked once for all."""

    steps: Sequence[str | Cleaner] | None = None
    methods: Mapping[str, Any] = field(default_factory=dict)
    emg: Sequence[str] | None = None
    ecg: Sequence[str] | None = None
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

    def fingerprint(self) -> str:
        """Give a text that changes whenever the result could."""
        given = vars(self).copy()
        if self.motion_channels is None:  # records from before the option keep their fingerprint
            del given["motion_channels"]
        return joblib.hash((__version__, given))

    def steps_for(self, info: mne.Info) -> Sequence[Any]:
        """Give the steps; a default one that does not apply is left out, unless given a method."""
        if self.steps:
            return self.steps
        wanted = {*default_steps(info), *self.methods}
        return [job for job in DEFAULT_STEPS if job in wanted]

    def cleaners(self, info: mne.Info, n_threads: int | None = None) -> list[Cleaner]:
        """Give a transformer for each step."""
        steps = self.steps_for(info)
        return [s if isinstance(s, Cleaner) else self._cleaner(s, n_threads) for s in steps]

    def _cleaner(self, job: str, n_threads: int | None) -> Cleaner:
        method = {"method": self.methods[job]} if job in self.methods else {}
        if job == REMOVE_MOTION:
            method["motion_channels"] = self.motion_channels
        return TRANSFORMERS[job](n_jobs=n_threads, **method)
