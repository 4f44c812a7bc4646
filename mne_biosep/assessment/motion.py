"""How much motion a channel holds, as the default remover's model sees it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..bridge.picks import good_channels
from ..bridge.request import DEFAULT_TYPES, REMOVE_MOTION, SKIP_BY_ANNOTATION
from ..bridge.source import Source, starting_with
from ..engine.defaults.motion.auto import prepare_channels
from ..engine.defaults.motion.ecg import GENTLE_HZ, RATE_HZ
from ..engine.recording import Channel, Recording
from ..engine.types import Floats
from .estimate import Estimate

_GLANCES, _GLANCE_S = 3, 30.0
_MOST_CHANNELS = 16


def motion_in(
    before: Channel, after: Channel, beats: Floats, sfreq: float, *, is_sensed: bool
) -> Estimate:
    """Estimate the motion in a channel before and after, and the signal that went with it.

    ``is_sensed`` says that motion channels were used. They can tell apart what the model cannot,
    so the loss is then judged against the output.
    """
    [first] = prepare_channels(Recording(sfreq, [before], beats=beats))
    [second] = prepare_channels(
        Recording(sfreq, [replace(after, kind=first.kind)], beats=beats), by_type=True
    )
    old, new, heart, found, left = (
        first.low,
        second.low,
        first.heart,
        first.estimate(),
        second.estimate(),
    )
    used = old.trusted
    if found is None or left is None or not used.any() or (first.kind == "ecg" and not heart):
        return Estimate()
    kept = new.signal.data - left.motion if is_sensed else old.signal.data - found.motion
    removed = old.signal.data - new.signal.data
    # The error of a Wiener gain, and the loss of any filter, is what both parts have in common.
    lost = max(np.mean(removed[used] * (kept[used] - kept[used].mean())), 0)
    hidden = 0.0
    if heart and first.kind == "ecg" and not is_sensed:  # what stays in a mean of beats
        hidden = np.var((removed - old.like(removed).baseline(GENTLE_HZ))[used]) / heart.n_averaged
    clean = before.data.copy()
    old.subtract(found.motion, clean)
    return Estimate(
        wanted=float(np.var(clean[before.trusted()])),
        before=float(np.var(found.motion[used])),
        left=float(np.var(left.motion[used]) + hidden),
        lost=float(lost),
        doubtful={"motion": old.spans(found.swamped, before.data.size)},
    )


def channels_with_motion(source: Source, least_db: float) -> list[str]:
    """Name the EMG and ECG channels whose motion exceeds a level in any of a few excerpts."""
    picks = good_channels(source.inst.info, DEFAULT_TYPES[REMOVE_MOTION])
    if not picks or source.sfreq < RATE_HZ:
        return []
    picks = picks[:: -(-len(picks) // _MOST_CHANNELS)]
    marks, size = source.marks(), min(round(_GLANCE_S * source.sfreq), source.n_times)
    skipped, rejected = starting_with(marks, SKIP_BY_ANNOTATION), starting_with(marks, ("bad",))
    count, names = min(_GLANCES, source.n_times // size), set()
    for start in ((2 * np.arange(count) + 1) * source.n_times // (2 * count) - size // 2).tolist():
        rows = source.read(picks, start, start + size)
        channels = [
            source.channel(pick, row, start, skipped, rejected)
            for pick, row in zip(picks, rows, strict=True)
        ]
        names |= _moving([one for one in channels if one.trusted().any()], source.sfreq, least_db)
    return [name for name in source.names if name in names]


def _moving(channels: Sequence[Channel], sfreq: float, least_db: float) -> set[str]:
    names = set()
    for part in prepare_channels(Recording(sfreq, channels)) if channels else []:
        low, found = part.low, part.estimate()
        if found is not None and low.trusted.any():
            clean = low.channel.data.copy()
            low.subtract(found.motion, clean)
            wanted = np.var(clean[low.channel.trusted()])
            if np.var(found.motion[low.trusted]) > wanted * 10 ** (least_db / 10):
                names.add(low.channel.name)
    return names
