"""The default way to take the ECG out of EMG."""

from dataclasses import dataclass

import numpy as np

from ...beats.detect import HUMAN_BPM
from ...beats.evidence import Clock
from ...beats.frames import Frames
from ...beats.rodent import may_be_rodent
from ...beats.survey import Signature, recognise, survey
from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Channel, Recording
from ...types import Singles
from . import subtraction as heart

_ENOUGH_S = 10.0  # of a human heart's time, to learn its beats and to be sure that there are none
_ENOUGH_BEATS = 8  # the mean of fewer holds a tenth of the muscle's power and more
_COVERED = 0.85

_UNCHANGED = "no ECG found, left unchanged"
_WAY_OUT = "Use a longer recording, or fit an ECGRemover on one and transform this with it."
_TOO_SHORT = f"There is too little good data to tell whether it holds any ECG. {_WAY_OUT}"
_FEW_BEATS = (
    f"There are too few heartbeats to learn their shape well, so some ECG is left. {_WAY_OUT}"
)
_GAPS = (
    "In part of the recording no heartbeats were found, and ECG may be left there. "
    "Pass ecg_channel or beats if you have them."
)
_RODENT = (
    "The data may hold the ECG of a small animal: a wave recurs faster than heart_rate_bpm allows, "
    "and was not removed as a heartbeat. Give a range that holds its rate; for a rat or a mouse, "
    "pass method=mne_biosep.methods.AutoECGRemoval(heart_rate_bpm=(300, 750))."
)
_UNKNOWN = (
    "Some data held no heartbeat like those that were fitted, and ECG may be left there. "
    "Fit on data of the same subject and electrodes, with the same ECG channel."
)


@dataclass(frozen=True, eq=False)
class Model:
    """The beats of one subject as one set of electrodes sees them. None stands for no ECG."""

    clock: Clock
    signature: Signature | None
    channels: tuple[heart.ChannelModel | None, ...]


@dataclass(frozen=True, kw_only=True)
class AutoECGRemoval(Method):
    """Subtract a model of each heartbeat, learned where the muscle is quiet.

    The beats are found in the ECG lead or, without one, in the channels together, and are sorted
    by shape. Each channel's mean beats are fitted to every QRS and subtracted. On EMG, a Wiener
    filter then removes what the beats leave; on other types, such as EEG, only the fitted beats
    go. A channel that holds nothing locked to the beats comes back bit for bit.

    Parameters
    ----------
    heart_rate_bpm : tuple of float
        The slowest and the fastest heart rate to expect. Use ``(300, 750)`` for rats and mice:
        a fast range also shortens the waves that are looked for.

    Notes
    -----
    There is no delay. Nothing is filtered across the end of a piece, and a beat that an end cuts
    is removed less well. About ten seconds are needed to learn the beats; a fitted transformer
    cleans shorter data with the beats that it knows.
    """

    heart_rate_bpm: tuple[float, float] = HUMAN_BPM

    def __post_init__(self) -> None:
        try:
            slowest, fastest = (float(rate) for rate in np.asarray(self.heart_rate_bpm))
        except (TypeError, ValueError):
            slowest = fastest = np.nan
        if not 10 <= slowest < fastest <= 1500:
            raise ValueError(
                "AutoECGRemoval: heart_rate_bpm must be the slowest and the fastest rate, between "
                f"10 and 1500, such as (30, 220); got {self.heart_rate_bpm!r}."
            )
        object.__setattr__(self, "heart_rate_bpm", (slowest, fastest))

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        clock = Clock(recording.sfreq, self.heart_rate_bpm)
        channels = recording.channels
        short = _too_short(max(np.diff(channel.pieces).sum() for channel in channels), clock)
        if short and isinstance(model, Model) and model.clock == clock:
            return _apply(recording, model)
        return _learn(recording, clock, short=short)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        from .live import LiveECGRemoval

        clock, model = Clock(setup.sfreq, self.heart_rate_bpm), setup.model
        channels = model.channels if isinstance(model, Model) else ()
        return LiveECGRemoval(setup, clock, [one.mean_beat() if one else None for one in channels])


def _too_short(n_samples: int, clock: Clock) -> bool:
    return bool(n_samples < _ENOUGH_S / clock.pace * clock.sfreq)


def _learn(recording: Recording, clock: Clock, *, short: bool) -> Outcome:
    found = survey(recording, clock)
    rodent = may_be_rodent(recording, clock, found.samples if found.signature else np.empty(0))
    n_classes = len(found.signature.templates) if found.signature else 0

    def clean(index: int) -> tuple[ChannelOutcome, heart.ChannelModel | None]:
        channel, unit = recording.channels[index], found.units[index]
        if unit is None:
            unsure = bool(len(channel.pieces)) and _too_short(channel.trusted().sum(), clock)
            return ChannelOutcome(_UNCHANGED, (_TOO_SHORT,) * unsure), None
        frames = Frames.around(found.samples, found.classes, channel, clock)
        part, learned = heart.learn(channel, frames, n_classes, unit)
        n_beats = np.count_nonzero((frames.classes == 0) * frames.trust[frames.qrs[:, 1]])
        warnings = (_FEW_BEATS,) if n_beats < _ENOUGH_BEATS else ()
        return _subtract(channel, part, unit, warnings), learned

    outcomes, models = zip(*recording.map(clean, range(len(recording.channels))), strict=True)
    warnings = found.warnings + (_GAPS,) * (found.coverage < _COVERED and not short)
    if all(one.warnings for one in outcomes):  # too little data to blame a lead or given beats
        warnings = tuple(one for one in warnings if one not in found.warnings)
    if rodent:  # which also explains a lead that seemed unusable
        warnings = (_RODENT,)
    model = Model(clock, found.signature, models)
    beats = found.samples if recording.beats is None else recording.beats
    return Outcome(list(outcomes), warnings, beats, found.classes, model)


def _apply(recording: Recording, model: Model) -> Outcome:
    if model.signature is None:
        unchanged = [ChannelOutcome(_UNCHANGED) for _ in recording.channels]
        return Outcome(unchanged, (), np.empty(0), np.empty(0, np.int64), model)
    beats, classes = recognise(recording, model.clock, model.signature)

    def clean(index: int) -> ChannelOutcome:
        channel, known = recording.channels[index], model.channels[index]
        if known is None or not len(channel.pieces):
            return ChannelOutcome(_UNCHANGED)
        frames = Frames.around(beats, classes, channel, model.clock)
        part = heart.apply(channel, frames, known)
        if part is None:
            return ChannelOutcome(_UNCHANGED)
        return _subtract(channel, part, known.unit, ())

    due = recording.n_times > model.clock.rr[1] * model.clock.step
    warnings = (_UNKNOWN,) * bool(due and not (classes >= 0).any())
    outcomes = recording.map(clean, range(len(recording.channels)))
    return Outcome(outcomes, warnings, beats, classes, model)


def _subtract(
    channel: Channel, part: Singles, unit: float, warnings: tuple[str, ...]
) -> ChannelOutcome:
    for piece in channel.slices():
        channel.data[piece] -= np.multiply(part[piece], unit, dtype=float)
    size = unit * np.sqrt(np.square(part).sum(dtype=float) / np.diff(channel.pieces).sum())
    return ChannelOutcome("ECG subtracted", warnings, {"ecg_rms": float(size)})
