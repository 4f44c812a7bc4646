"""Adaptive cancelling of motion, with accelerometers or impedances as the reference."""

from dataclasses import dataclass

import numpy as np

from ...method import LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Recording
from ...types import Floats
from ..emg_from_ecg.wiener.heart_rate import beats_of, guess_heart_rates, pace_of
from . import ecg, emg
from .canceller import Filter, Sensors
from .heartbeats import find_hearts
from .live import SlidingWindow
from .low_rate import LowRate, step_for

CANCELLED = "motion cancelled with the motion channels"
_UNRELATED = ChannelOutcome("does not follow the motion channels, left unchanged")
_DEAD = ChannelOutcome(
    "no usable motion channel, left unchanged",
    ("The motion channels are flat or missing, and were not used. Check the sensors.",),
)
_MISSING = (
    "A motion channel that it follows is missing for a time, in which its share of the motion was "
    "not cancelled."
)


@dataclass(frozen=True, kw_only=True)
class MotionReference(Method):
    """Subtract what a filter can predict of each channel from the motion channels.

    Notes
    -----
    Each channel follows at most the six motion channels that are most coherent with it, from 0.3
    to some 30 Hz. The filter reaches 0.1 s ahead and 0.15 s back. Every 4 s it is fitted anew, by
    least squares, to the half minute on either side but not to those 4 s, and a channel of which
    it then predicts nothing stays as it is. The beats of an ECG and evoked responses are kept out
    of the fit, since an accelerometer feels them too. A fitted transformer applies the filter
    that it learned. A stream is 0.35 s late, and learns from its last 12 s.
    """

    _citation = "Widrow et al. (1975), Proceedings of the IEEE 63(12), 1692-1716"
    _min_duration_s = 2.0

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        outcomes, filters = cancel(recording, model if isinstance(model, list) else None)
        return Outcome(outcomes, model=filters)

    def _start(self, setup: LiveSetup) -> SlidingWindow:
        return SlidingWindow(self._clean, setup)


def cancel(
    recording: Recording,
    filters: list[Filter] | None = None,
    heart_rate_bpm: tuple[float, float] | None = None,
) -> tuple[list[ChannelOutcome], list[Filter]]:
    """Cancel the motion in place, with ``filters`` or with those that are learned on the way."""
    channels, sfreq = recording.channels, recording.sfreq
    steps = [step_for(sfreq, (emg if one.kind == "emg" else ecg).RATE_HZ) for one in channels]
    lows = [LowRate.of(one, sfreq, step) for one, step in zip(channels, steps, strict=True)]
    sensors = {step: Sensors(recording.motion, lows[steps.index(step)]) for step in set(steps)}
    hearts = {} if filters else _waves_in_leads(recording, lows, heart_rate_bpm)

    def clean(k: int) -> tuple[ChannelOutcome, Filter]:
        low, own = lows[k], sensors[steps[k]]
        if own.are_dead and not filters:
            return _DEAD, Filter(np.empty(0, np.int64), np.empty(0))
        if filters:
            motion, learned = own.predict(low, filters[k]), filters[k]
        else:
            trusted = low.trusted & (not low.is_flat)
            if low.channel.kind == "emg":
                trusted &= emg.find_responses(low)[1] == 0
            motion, learned = own.learn(low, low.signal.data - hearts.get(k, 0), trusted)
        if not learned.sensors.size:
            return _UNRELATED, learned
        low.subtract(motion, low.channel.data)
        missing = low.spans(own.missing(low, learned), recording.n_times)
        return ChannelOutcome(CANCELLED, (_MISSING,) if len(missing) else ()), learned

    results = recording.map(clean, range(len(channels)))
    return [outcome for outcome, _ in results], [learned for _, learned in results]


def _waves_in_leads(
    recording: Recording, lows: list[LowRate], rates: tuple[float, float] | None
) -> dict[int, Floats]:
    """Give the averaged beats of the ECG channels, by index."""
    leads = {k: low for k, low in enumerate(lows) if low.channel.kind == "ecg" and not low.is_flat}
    if not leads:
        return {}
    channels = [low.channel for low in leads.values()]
    rates = rates or guess_heart_rates(Recording(recording.sfreq, channels))
    beats, pace = beats_of(recording, channels, rates), pace_of(recording.sfreq, rates)
    hearts = find_hearts(recording, list(leads.values()), beats, pace, in_ecg=True)
    return {k: heart.waves for k, heart in zip(leads, hearts, strict=True) if heart}
