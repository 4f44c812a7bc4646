"""A request checked against the data: everything that is settled before a sample is touched."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..engine.method import Method
from ..engine.recording import no_spans
from ..engine.registry import resolve
from ..engine.types import Floats, Ints
from .events import find_stimuli, look_up_protection, protected_spans
from .picks import motion_picks, reference_candidates, resolve_picks
from .request import (
    REMOVE_ECG,
    REMOVE_MOTION,
    Request,
    check_harmonics,
    check_line_freq,
    check_n_jobs,
    check_prefixes,
    check_window,
)
from .source import EpochsSource, Mark, Source, starting_with

_READ_AT_ONCE = 100_000  # samples


@dataclass(frozen=True, eq=False)
class Plan:
    """The arguments of a call, resolved to indices, samples and hertz."""

    job: str
    method_name: str
    method: Method
    picks: list[int]
    reference: int | None
    motion: list[int]
    beats: Floats | None
    line_freq: float | None
    harmonics: tuple[int, ...] | None
    skipped: list[Mark]
    rejected: list[Mark]
    stimuli: list[Ints]
    protected: Ints
    n_jobs: int
    record: dict[str, Any]  # what the history says of this call

    @property
    def is_default(self) -> bool:
        """Whether the method is ours, and not one that has to stay as it was published."""
        return self.method_name == "auto"


def make_plan(source: Source, request: Request) -> Plan:
    """Resolve ``request``, or raise an error that names what is wrong with it."""
    info, job = source.inst.info, request.job
    name, method = resolve(job, request.method)
    picks, reference = resolve_picks(info, request.picks, job), None
    if job == REMOVE_ECG:
        reference = _choose_reference(source, reference_candidates(info, request.ecg_channel))
        picks = [pick for pick in picks if pick != reference]
        if reference is not None and not picks:
            raise ValueError(
                f"The only picked channel, {source.names[reference]!r}, is the ECG reference, "
                "which is never changed. Pick the EMG channels, or pass ecg_channel=None."
            )
    motion = motion_picks(info, request.motion_channels)
    check_motion(name, bool(motion))
    picks = [pick for pick in picks if pick not in motion]
    if not picks:
        raise ValueError(
            "All picked channels are motion_channels, which are never changed. Name only the "
            "accelerometers or impedances there."
        )
    check_rate(name, method, source.sfreq)
    line_freq = check_line_freq(request.line_freq, info["line_freq"])
    harmonics = check_harmonics(request.harmonics)
    prefixes = check_prefixes(request.skip_by_annotation)
    beats = None if request.beats is None else _beat_samples(source, request.beats)
    marks = source.marks()
    options: dict[str, Any] = {
        "skip_by_annotation": list(prefixes),
        "reject_by_annotation": bool(request.reject_by_annotation),
    }
    if job == REMOVE_ECG:
        options["ecg_channel"] = None if reference is None else source.names[reference]
        options["n_beats_given"] = None if beats is None else len(beats)
    elif job == REMOVE_MOTION:
        options["motion_channels"] = [source.names[pick] for pick in motion]
    else:
        options["line_freq"] = line_freq
    if harmonics is not None:
        options["harmonics"] = list(harmonics)
    stimuli, protected = find_stimuli(source) if job == REMOVE_ECG else [], no_spans()
    window_s = check_window(request.protect_window_s)
    if request.protect is not None:
        protection = look_up_protection(source, request.protect, window_s)
        protected = protected_spans(source, protection, window_s)
        onsets = source.samples_at(protection.onsets_s)
        if onsets.size and not any(np.array_equal(onsets, train) for train in stimuli):
            stimuli.append(onsets)
        options |= {"protect": protection.label, "protect_window_s": list(window_s)}
    record = {
        "job": job,
        "method": name,
        "parameters": asdict(method),
        "options": options,
        "channels": [source.names[pick] for pick in picks],
    }
    return Plan(
        job=job,
        method_name=name,
        method=method,
        picks=picks,
        reference=reference,
        motion=motion,
        beats=beats,
        line_freq=line_freq,
        harmonics=harmonics,
        skipped=starting_with(marks, prefixes),
        rejected=starting_with(marks, ("bad",) if request.reject_by_annotation else ()),
        stimuli=stimuli,
        protected=protected,
        n_jobs=check_n_jobs(request.n_jobs),
        record=record,
    )


def check_rate(name: str, method: Method, sfreq: float) -> None:
    """Refuse a sampling rate that is too low for the method."""
    if sfreq < method._min_sfreq_hz:
        raise ValueError(
            f"method={name!r} needs a sampling rate of at least {method._min_sfreq_hz:g} Hz, but "
            f"sfreq={sfreq:g} Hz. Use the recording from before it was downsampled or enveloped."
        )


def check_motion(name: str, has_motion_channels: bool) -> None:
    """Refuse motion channels that the method cannot use, and their lack where it needs them."""
    if has_motion_channels and name not in ("auto", "reference"):
        raise ValueError(f"method={name!r} uses no motion_channels. Choose 'auto' or 'reference'.")
    if name == "reference" and not has_motion_channels:
        raise ValueError(
            "method='reference' needs accelerometer or impedance channels. Name them with "
            "motion_channels, or use method='auto', which needs none."
        )


def _choose_reference(source: Source, candidates: list[int]) -> int | None:
    """Take the first lead that is not flat; whether it is usable is for the method to find."""
    if len(candidates) > 1:
        for pick in candidates:
            for start in range(0, source.n_times, _READ_AT_ONCE):
                part = source.read([pick], start, min(start + _READ_AT_ONCE, source.n_times))
                part = part[np.isfinite(part)]
                if part.size and part.max() > part.min():
                    return pick
    return candidates[0] if candidates else None


def _beat_samples(source: Source, beats: Any) -> Floats:
    if isinstance(source, EpochsSource):
        raise ValueError(
            "beats can be given for continuous data only. Clean the Raw before you cut it into "
            "Epochs, or use ecg_channel."
        )
    array = np.asarray(beats)
    is_events = array.ndim == 2 and array.shape[1] == 3
    if array.dtype.kind not in "iuf" or not (is_events or array.ndim == 1) or not array.size:
        raise ValueError(
            "beats must be times in seconds, shape (n_beats,), or an MNE events array, shape "
            f"(n_beats, 3), with at least one beat; got {array.dtype} of shape {array.shape}."
        )
    array = array.astype(float)
    samples = array[:, 0] - source.inst.first_samp if is_events else array * source.sfreq
    outside = ~((samples > -1) & (samples < source.n_times))
    if outside.any():
        raise ValueError(
            f"{outside.sum()} of {samples.size} beats lie outside the recording, the first at "
            f"{samples[outside][0] / source.sfreq:g} s. Give seconds on the raw.times axis (0 to "
            f"{source.n_times / source.sfreq:g} s), not samples, or the events of this recording."
        )
    return np.unique(np.clip(samples, 0, source.n_times - 1))
