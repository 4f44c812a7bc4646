"""Everything that is measured in one cleaned channel."""

from dataclasses import dataclass, replace

import numpy as np

from ..bridge.plan import Plan
from ..bridge.request import CANCEL_MAINS, REMOVE_ECG, REMOVE_MOTION
from ..engine.faults.checks import Faults, find_faults
from ..engine.faults.marking import mark_faults
from ..engine.powerline.line_frequency import GRIDS_HZ
from ..engine.recording import Channel
from ..engine.types import Floats, Ints
from .beat_frames import heart_rate_bpm
from .doubtful import Spans, bad_percent, signal_only, unite
from .ecg_in_emg import ecg_in_emg
from .emg_in_ecg import emg_in_ecg
from .estimate import Estimate, removed_part
from .lines import Lines, find_notch, find_tones, mains_in, measure_lines
from .motion import motion_in
from .removed import is_blind, is_like_a_stimulator, measure_evoked, stimulus_trains
from .responses import find_responses

_CLIP_SPREAD_S = 0.05  # filters, the amplifier's included, spread a clip's damage this far


@dataclass(frozen=True, eq=False)
class ChannelQuality:
    """What the data say about one cleaned channel."""

    estimate: Estimate
    faults: Faults
    line_freq: float | None
    notch_hz: float | None
    lines_before: Lines | None
    lines_after: Lines | None
    tones: dict[float, float]  # the power of the lines that are left, by frequency
    response_lost: float  # the share of a mean evoked response
    is_like_a_stimulator: bool  # what was removed, if nothing else vouches for its beats
    is_unvouched: bool  # beats were found in a channel with waves of its own, such as EEG
    n_beats: int
    heart_rate_bpm: float
    n_valid: int
    is_all_bad: bool
    is_changed: bool
    doubtful: dict[str, Ints]  # [start, stop) of the doubtful spans, by reason
    doubtful_percent: float


def measure_channel(
    before: Channel, after: Channel, marked: Spans, beats: Floats, sfreq: float, plan: Plan
) -> ChannelQuality:
    """Measure a channel's input and output. ``marked`` are the spans that the method gave."""
    whole = before
    is_changed = not np.array_equal(before.data, after.data, equal_nan=True)
    if not plan.is_default:  # which has seen the faults as they are
        copy = replace(before, data=before.data.copy())
        marked = unite(marked, mark_faults(copy, sfreq, before.pieces[:, 0]).spans)
    before, after = (signal_only(channel, marked, sfreq) for channel in (before, after))
    faults = find_faults(before if len(before.pieces) else whole, sfreq)
    line_freq, old = _mains_lines(before, sfreq, plan.line_freq)
    new = None if line_freq is None else measure_lines(after, sfreq, line_freq)
    tones, response_lost = find_tones(after, sfreq), 0.0
    if plan.job == CANCEL_MAINS:
        removed = removed_part(before, after).data[before.trusted()]
        gone = sum(find_tones(before, sfreq).values()) - sum(tones.values())
        estimate = mains_in(old, new, float(removed @ removed) / max(removed.size, 1), gone)
    elif plan.job == REMOVE_ECG:
        found = find_responses(after, beats, sfreq)
        trains = [*stimulus_trains(plan, marked), found[:, 0]]
        responses, response_lost = measure_evoked(before, after, trains, beats, sfreq)
        responses = np.concatenate([responses, found])
        estimate = ecg_in_emg(before, after, beats, sfreq, responses)
    elif plan.job == REMOVE_MOTION:
        estimate = motion_in(before, after, beats, sfreq, is_sensed=bool(plan.motion))
    else:
        estimate = emg_in_ecg(before, after, beats, sfreq)
    n_beats = np.diff(np.searchsorted(beats, before.pieces)).sum()
    doubtful = unite(marked, estimate.doubtful)
    if "clipped" in marked:
        spread = marked["clipped"] + round(_CLIP_SPREAD_S * sfreq) * np.array([-1, 1])
        doubtful = unite(doubtful, {"clipped": spread.clip(0, whole.data.size)})
    return ChannelQuality(
        estimate=estimate,
        faults=faults,
        line_freq=line_freq,
        notch_hz=find_notch(before, sfreq) if plan.job == CANCEL_MAINS else None,
        lines_before=old,
        lines_after=new,
        tones=tones,
        response_lost=response_lost,
        is_like_a_stimulator=is_blind(plan) and is_like_a_stimulator(before, after, beats, sfreq),
        is_unvouched=is_blind(plan) and is_changed and before.kind != "emg",
        n_beats=int(n_beats),
        heart_rate_bpm=heart_rate_bpm(beats, before.pieces, sfreq),
        n_valid=int(np.diff(whole.pieces).sum()),
        is_all_bad=not whole.trusted().any(),
        is_changed=is_changed,
        doubtful=doubtful,
        doubtful_percent=bad_percent(doubtful, whole),
    )


def _mains_lines(
    channel: Channel, sfreq: float, stated: float | None
) -> tuple[float | None, Lines | None]:
    """Measure at the stated frequency and at both grids, since the stated one can be wrong."""
    measured = [
        (freq, lines)
        for freq in dict.fromkeys([stated or GRIDS_HZ[0], *GRIDS_HZ])
        if (lines := measure_lines(channel, sfreq, freq)) is not None
    ]
    # A tie goes to the first, and the two grids share every sixth and fifth harmonic.
    return max(
        measured,
        key=lambda pair: pair[1].mains * (2 if pair[0] == stated else 1),
        default=(None, None),
    )
