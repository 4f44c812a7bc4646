"""The default way to take electrode motion and baseline wander out of ECG and EMG."""

from dataclasses import dataclass, replace

import numpy as np

from ...method import LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Recording
from ...types import Floats
from ..emg_from_ecg.auto import AutoEMGRemoval
from ..emg_from_ecg.wiener.heart_rate import beats_of, pace_of
from ..emg_from_ecg.wiener.training_segment import REMEMBERED_S, TrainingSegment
from . import ecg, emg
from .canceller import Filter
from .heartbeats import Heart, find_heartbeats, find_hearts
from .live import SlidingWindow
from .low_rate import SHORTEST_PIECE_S, Estimate, LowRate, step_for
from .reference import CANCELLED, cancel

_MUSCLE_ABOVE_HZ = 40.0
_ALL_HEART = (
    60.0  # a QRS this many times the muscle's RMS makes a channel an ECG, whatever its type
)

_CLEANED, _GENTLE = "motion removed", f"high-passed at {ecg.GENTLE_HZ:g} Hz"
_NOTHING = "no motion found, left unchanged"
_FLAT = ChannelOutcome("flat, left unchanged", ("It is flat. Check its electrodes.",))
_SHORT_PIECES = (
    f"Stretches shorter than {SHORTEST_PIECE_S:g} s between gaps or joins were left as they were."
)
_NO_BEATS = (
    f"No heartbeats were found in it, so it was only {_GENTLE}, which removes wander and leaves "
    "electrode motion. If it is an EMG, set its type."
)
_OTHER_TYPE = f"It is neither ECG nor EMG, so it was only {_GENTLE}, which leaves electrode motion."
_SWAMPED = (
    "In places the motion, or waves like no beat, hide the signal, and the result cannot be "
    "trusted. MotionRemover().separate(inst).doubtful_annotations has those spans."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """What is learned: each channel's level and filter, and some cleaned beats."""

    levels: list[float]
    filters: list[Filter] | None = None
    segment: TrainingSegment | None = None

    @classmethod
    def of(
        cls,
        cleaned: Recording,
        levels: list[float],
        filters: list[Filter] | None,
        beats: Floats,
        rates: tuple[float, float],
    ) -> "Fit":
        """Keep a stretch of the cleaned channels, at their levels, if they hold beats."""
        if not beats.size:
            return cls(levels, filters)
        segment = TrainingSegment.of(cleaned, beats, rates)
        for row, level in zip(segment.data, levels, strict=True):
            row += level - np.nansum(row) / max(np.isfinite(row).sum(), 1)
        return cls(levels, filters, segment)


@dataclass(frozen=True, kw_only=True)
class AutoMotionRemoval(Method):
    """Remove what is slow and is neither a heartbeat of any shape nor muscle.

    In ECG, each beat is modelled by the nearest beats that look like it, and a Wiener gain per
    band and moment takes of the remainder what the motion between the beats can account for. In
    EMG, that gain follows the powers of motion and muscle, and spares evoked responses and a
    heart. An EMG channel that holds little but a heart is cleaned as ECG. An ECG without beats,
    and any other type, is high-passed at 0.5 Hz. Motion channels, if named, are first used as
    :class:`MotionReference` does. A channel keeps its mean level.

    A stream runs all this on its last 12 s. It is 0.35 s late; ``max_delay_s`` can set that from
    0.2 s to 1 s, and ECG gains much from the longest.

    Parameters
    ----------
    heart_rate_bpm : tuple of float | None
        The lowest and highest heart rate to expect, as in :class:`AutoEMGRemoval`.
    """

    heart_rate_bpm: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        checked = AutoEMGRemoval(heart_rate_bpm=self.heart_rate_bpm)
        object.__setattr__(self, "heart_rate_bpm", checked.heart_rate_bpm)

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        """Go through the steps of the manual's page."""
        fit = model if isinstance(model, Fit) else None
        # 1. Cancel what the motion channels predict.
        cancelled: list[ChannelOutcome] = []
        filters = fit.filters if fit else None
        if recording.motion:
            cancelled, filters = cancel(recording, filters, self.heart_rate_bpm)
        # 2. Find the beats. A short epoch has the help of those that were learned.
        whole, rates = recording, self.heart_rate_bpm
        if fit and fit.segment and recording.n_times < REMEMBERED_S * recording.sfreq:
            whole, rates = fit.segment.after(recording), fit.segment.heart_rate_bpm
        beats, rates = find_heartbeats(whole, rates)
        # 3. Average like beats.
        levels = fit.levels if fit else [None] * len(whole.channels)
        parts = _average_beats(whole, beats, rates, levels)
        # 4. Estimate the motion in the remainder, band by band.
        estimates = recording.map(Part.estimate, parts)
        # 5. Subtract it where there is any to see, and mark what cannot be recovered.
        outcomes = recording.map(
            lambda k: parts[k].subtract(estimates[k], recording.channels[k].data, bool(fit)),
            range(len(parts)),
        )
        outcomes = list(map(_after_cancelling, outcomes, cancelled)) or outcomes
        beats = beats[beats <= recording.n_times - 1]
        if fit is None:
            fit = Fit.of(recording, [part.low.level for part in parts], filters, beats, rates)
        return Outcome(outcomes, beats=beats, model=fit)

    def _hand_on(self, model: object) -> object:
        return Fit(model.levels) if isinstance(model, Fit) else None

    def _start(self, setup: LiveSetup) -> SlidingWindow:
        return SlidingWindow(self._clean_window, setup)

    def _clean_window(self, recording: Recording) -> Outcome:
        return self._clean(recording, Fit([0.0] * len(recording.channels)))


def prepare_channels(recording: Recording, *, by_type: bool = False) -> list["Part"]:
    """Prepare each channel for an estimate of its motion, and change nothing.

    ``by_type`` keeps an EMG channel that holds little but a heart from counting as ECG.
    """
    beats, rates = find_heartbeats(recording, None)
    return _average_beats(recording, beats, rates, [None] * len(recording.channels), by_type)


@dataclass(frozen=True, eq=False)
class Part:
    """A channel at its low rate, how it is treated, and the heart in it."""

    low: LowRate
    kind: str
    heart: Heart | None

    def estimate(self) -> Estimate | None:
        """Give the motion, or None if the channel is flat or too broken up."""
        if self.low.is_flat:
            return None
        if self.kind == "emg":
            return emg.estimate(self.low, self.heart)
        return ecg.estimate(self.low, self.heart) if self.heart else ecg.gentle_estimate(self.low)

    def subtract(self, estimate: Estimate | None, data: Floats, from_level: bool) -> ChannelOutcome:
        """Clean ``data``, which is the channel's or its first part."""
        low = self.low
        if estimate is None:
            short = ChannelOutcome("too broken up, left unchanged", (_SHORT_PIECES,))
            return _FLAT if len(low.pieces) else short
        swamped = low.spans(estimate.swamped, data.size)
        excursion = low.excursion(estimate.motion, data.size, from_level=from_level)
        is_gentle = self.kind != "emg" and not self.heart
        warnings = [_NO_BEATS if self.kind == "ecg" else _OTHER_TYPE] * is_gentle
        if excursion <= estimate.visible and not len(swamped):
            if is_gentle:
                return ChannelOutcome("no wander found, left unchanged", tuple(warnings))
            return ChannelOutcome(_NOTHING)
        low.subtract(estimate.motion, data)
        warnings += [_SHORT_PIECES] * (len(low.pieces) < len(low.channel.pieces))
        warnings += [_SWAMPED] * bool((estimate.swamped & low.trusted).any() and len(swamped))
        doubtful = {"motion": swamped} if len(swamped) else {}
        return ChannelOutcome(
            _GENTLE if is_gentle else _CLEANED, tuple(warnings), doubtful=doubtful
        )


def _average_beats(
    recording: Recording,
    beats: Floats,
    rates: tuple[float, float],
    levels: list[float] | list[None],
    by_type: bool = False,
) -> list[Part]:
    """Bring each channel to its low rate, and find the heart in it."""
    channels, pace = recording.channels, pace_of(recording.sfreq, rates)

    def parts_of(kind: str, rows: list[int], beats: Floats) -> dict[int, Part]:
        sfreq = recording.sfreq / (pace if kind == "ecg" else 1)
        step = step_for(sfreq, (emg if kind == "emg" else ecg).RATE_HZ)
        lows = recording.map(lambda k: LowRate.of(channels[k], sfreq, step, levels[k]), rows)
        hearts = find_hearts(recording, lows, beats, pace, in_ecg=kind == "ecg")
        return {k: Part(low, kind, one) for k, low, one in zip(rows, lows, hearts, strict=True)}

    def rows_of(*kinds: str) -> list[int]:
        return [k for k, channel in enumerate(channels) if channel.kind in kinds]

    parts = parts_of("emg", rows_of("emg"), beats)
    leads = sorted(
        rows_of("ecg") + [k for k, part in parts.items() if not by_type and _is_all_heart(part)]
    )
    parts |= parts_of("ecg", leads, beats)
    for k in leads if len(leads) > 1 else []:
        if not parts[k].heart and not parts[k].low.is_flat:  # it may be another person's
            parts |= parts_of("ecg", [k], beats_of(recording, [channels[k]], rates))
    parts |= parts_of("other", [k for k in range(len(channels)) if k not in parts], beats[:0])
    return [parts[k] for k in range(len(channels))]


def _is_all_heart(part: Part) -> bool:
    if not part.heart:
        return False
    rest = part.low.like(part.low.signal.data - part.heart.waves)
    muscle = rest.data - rest.lowpass(_MUSCLE_ABOVE_HZ).data
    return bool(part.heart.height > _ALL_HEART * muscle.std())


def _after_cancelling(outcome: ChannelOutcome, cancelled: ChannelOutcome) -> ChannelOutcome:
    """Add what the motion channels did for a channel."""
    outcome = replace(outcome, warnings=(*cancelled.warnings, *outcome.warnings))
    if cancelled.action != CANCELLED:
        return outcome
    rest = "" if outcome.action.endswith("unchanged") else f", then {outcome.action}"
    return replace(outcome, action=CANCELLED + rest)
