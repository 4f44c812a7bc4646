"""Everything that is measured in one cleaned channel."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..bridge.plan import Plan
from ..bridge.request import CANCEL_MAINS, DYNAMIC_FILTER, REMOVE_ECG, REMOVE_EMG, REMOVE_MOTION
from ..engine.faults.checks import Faults, find_faults
from ..engine.faults.marking import mark_faults
from ..engine.powerline.line_frequency import GRIDS_HZ
from ..engine.recording import Channel
from ..engine.types import Floats, Ints
from .beat_locked import ecg_in_emg, emg_in_ecg, heart_rate_bpm
from .doubtful import Spans, bad_percent, signal_only, unite
from .estimate import Estimate, removed_part
from .lines import Lines, find_notch, mains_in, measure_lines
from .motion import motion_in

#: How each job on the heart is estimated, from the input, the output, the beats and the rate.
ESTIMATORS: dict[str, Callable[[Channel, Channel, Floats, float], Estimate]] = {
    REMOVE_ECG: ecg_in_emg,
    REMOVE_EMG: emg_in_ecg,
    DYNAMIC_FILTER: emg_in_ecg,
}


@dataclass(frozen=True, eq=False)
class ChannelQuality:
    """What the data say about one cleaned channel."""

    estimate: Estimate
    faults: Faults
    line_freq: float | None
    notch_hz: float | None
    lines_before: Lines | None
    lines_after: Lines | None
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
    if plan.job == CANCEL_MAINS:
        removed = removed_part(before, after).data[before.trusted()]
        estimate = mains_in(old, new, float(removed @ removed) / max(removed.size, 1))
    elif plan.job == REMOVE_MOTION:
        estimate = motion_in(before, after, beats, sfreq, is_sensed=bool(plan.motion))
    else:
        estimate = ESTIMATORS[plan.job](before, after, beats, sfreq)
    n_beats = np.diff(np.searchsorted(beats, before.pieces)).sum()
    doubtful = unite(marked, estimate.doubtful)
    return ChannelQuality(
        estimate=estimate,
        faults=faults,
        line_freq=line_freq,
        notch_hz=find_notch(before, sfreq) if plan.job == CANCEL_MAINS else None,
        lines_before=old,
        lines_after=new,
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
