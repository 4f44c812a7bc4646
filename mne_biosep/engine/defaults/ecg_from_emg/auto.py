"""The default way to take the ECG out of EMG."""

from dataclasses import dataclass

import numpy as np

from ...beats import other_rates
from ...beats.annotation import BeatAnnotation, Signature, annotate, recognise
from ...beats.detect import HUMAN_BPM
from ...beats.filter_bank import QRS_HALF_S, Clock
from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Recording, join_spans
from ...types import Floats, Ints
from .removal import remove_beats
from .subtraction import ChannelModel

_ENOUGH_S = 10.0  # of a human heart's time, to learn its beats and to be sure that there are none
_ENOUGH_BEATS = 8  # the mean of fewer holds a tenth of the muscle's power and more
_COVERED = 0.85

_UNCHANGED = "no ECG found, left unchanged"
_OTHER_SOURCE = "; a wave that recurs is no heartbeat, and stays"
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
_TOO_SLOW = (
    "A wave like a heartbeat recurs {:.0f} times a minute, too slowly for a heart, and was left "
    "in. Check the sampling rate: the true one may be several times the stated one."
)
_DOUBTFUL = (
    "Some odd waves may be heartbeats, but the heart's rhythm does not show them, so they were "
    "left in. Separation.doubtful_annotations marks them. An ECG lead would decide."
)
_UNKNOWN = (
    "Some data held no heartbeat like those that were fitted, and ECG may be left there. "
    "Fit on data of the same subject and electrodes, with the same ECG channel."
)


@dataclass(frozen=True, eq=False)
class Model:
    """The beats of one subject as one set of electrodes sees them. None stands for no ECG."""

    asked: Clock
    clock: Clock  # another than the one asked for, if a lead showed a small animal's heart
    signature: Signature | None
    channels: tuple[ChannelModel | None, ...]


@dataclass(frozen=True, kw_only=True)
class AutoECGRemoval(Method):
    """Subtract a model of each heartbeat, learned where the muscle is quiet.

    The beats are found in the ECG lead or, without one, in the channels together. Waves that keep
    another time, such as evoked responses, stay. Each channel's mean beats are fitted to every QRS
    and subtracted. On EMG, a Wiener filter over the channels then removes what the beats leave; on
    other types, such as EEG, only the fitted beats go. A channel that holds nothing locked to the
    beats comes back bit for bit.

    Parameters
    ----------
    heart_rate_bpm : tuple of float
        The slowest and the fastest heart rate to expect. Use ``(300, 750)`` for rats and mice:
        a fast range also shortens the waves that are looked for. A lead that shows such a heart
        is followed without it.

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
        longest = max(np.diff(channel.pieces).sum() for channel in recording.channels)
        if isinstance(model, Model) and model.asked == clock and _too_short(longest, model.clock):
            return _apply(recording, model)
        return _learn(recording, clock)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        from .live import LiveECGRemoval

        model = setup.model
        clock = model.clock if isinstance(model, Model) else Clock(setup.sfreq, self.heart_rate_bpm)
        channels = model.channels if isinstance(model, Model) else ()
        return LiveECGRemoval(setup, clock, [one.mean_beat() if one else None for one in channels])


def _too_short(n_samples: int, clock: Clock) -> bool:
    return bool(n_samples < _ENOUGH_S / clock.pace * clock.sfreq)


def _learn(recording: Recording, asked: Clock) -> Outcome:
    # 1 to 3. Find the waves that recur, decide which is the heart, and sort the other events.
    clock, found, warnings = _find_heart(recording, asked)
    # 4 and 5. Subtract fitted beats, and filter what they leave.
    others = _spans(np.r_[found.others, found.doubtful], clock, recording.n_times)
    results = remove_beats(recording, clock, found.samples, found.classes, found.units, others)

    doubtful = {"ecg_left": _spans(found.doubtful, clock, recording.n_times)}
    note, outcomes = _OTHER_SOURCE * bool(found.others.size), []
    for channel, result in zip(recording.channels, results, strict=True):
        if result is None:
            unsure = _too_short(channel.trusted().sum(), clock)
            outcomes.append(ChannelOutcome(_UNCHANGED, (_TOO_SHORT,) * unsure))
        else:
            few = (_FEW_BEATS,) * (result.n_beats < _ENOUGH_BEATS)
            action, figures = "ECG subtracted" + note, {"ecg_rms": result.rms}
            outcomes.append(ChannelOutcome(action, few, figures, doubtful=doubtful))
    if all(one.warnings for one in outcomes):  # too little data to blame a lead or given beats
        warnings = ()
    elif any(results):
        warnings += (_GAPS,) * (found.coverage < _COVERED)
        warnings += (_DOUBTFUL,) * (found.doubtful.size > (1 - _COVERED) * found.samples.size)
    models = tuple(result.model if result else None for result in results)
    beats, classes = found.samples, found.classes
    if recording.beats is not None and recording.beats.size:
        beats = recording.beats
        classes = classes[np.rint(np.interp(beats, found.samples, range(classes.size))).astype(int)]
    return Outcome(outcomes, warnings, beats, classes, Model(asked, clock, found.signature, models))


def _find_heart(
    recording: Recording, clock: Clock
) -> tuple[Clock, BeatAnnotation, tuple[str, ...]]:
    """Annotate at the pace that was asked for, or at that of a small animal which a lead shows."""
    found = annotate(recording, clock)
    if recording.beats is not None:
        return clock, found, found.warnings
    if source := other_rates.fast_heart(recording, clock, found.samples):
        if source == "channels":  # where a motor unit or a tremor could pass for such a heart
            return clock, found, (_RODENT,)
        clock = Clock(recording.sfreq, other_rates.SMALL_BPM)
        found = annotate(recording, clock)
    elif not found.samples.size and (rate := other_rates.slow_heart_bpm(recording, clock)):
        return clock, found, (_TOO_SLOW.format(rate),)
    return clock, found, found.warnings


def _apply(recording: Recording, model: Model) -> Outcome:
    if model.signature is None:
        unchanged = [ChannelOutcome(_UNCHANGED) for _ in recording.channels]
        return Outcome(unchanged, (), np.empty(0), np.empty(0, np.int64), model)
    beats, classes = recognise(recording, model.clock, model.signature)
    nowhere = np.empty((0, 2), np.int64)
    results = remove_beats(recording, model.clock, beats, classes, model.channels, nowhere)
    outcomes = [
        ChannelOutcome("ECG subtracted", (), {"ecg_rms": result.rms})
        if result and result.rms
        else ChannelOutcome(_UNCHANGED)
        for result in results
    ]
    due = recording.n_times >= model.clock.rr[1] * model.clock.step - 0.5
    return Outcome(
        outcomes,
        (_UNKNOWN,)
        * bool(due and not ((classes >= 0).any() and any(r and r.rms for r in results))),
        beats,
        classes,
        model,
    )


def _spans(samples: Floats, clock: Clock, n_times: int) -> Ints:
    """Give ``[start, stop)`` around the events at ``samples``."""
    reach = clock.count(QRS_HALF_S) * clock.step / 2
    spans = np.rint(np.sort(samples)[:, None] + [-reach, reach]).clip(0, n_times)
    return join_spans(spans.astype(np.int64))
