"""A quick look at every default ECG removal, so that a plain call warns of a damaged result.

A grade takes as long as the call itself. So a minute of each channel is screened at a low rate, and
only the most suspect channel is measured in full.
"""

from dataclasses import replace

import numpy as np
import scipy

from ..bridge.blocks import Block
from ..bridge.plan import Plan
from ..bridge.request import REMOVE_ECG
from ..bridge.source import Source
from ..engine.outcome import Outcome
from ..engine.recording import Channel
from ..engine.types import Floats, Ints
from .doubtful import signal_only, unite
from .removed import MOST_LOST, is_blind, is_like_a_stimulator, measure_evoked, stimulus_trains

_EXCERPT_S = 60.0
_RATE_HZ = 200.0
_BASELINE, _SLOW = 13, 4  # samples in the means that keep what is below about 10 and 30 Hz
_LINE = 20.0  # times the mean of a periodogram, which noise does not reach
# Of its power, a sound output rarely has more than this
_MOST_SLOW = 0.12  # in the band of the QRS or in spectral lines, or
_MOST_SHARED = 0.03  # in common with the removed part, which for a Wiener filter is its error.


def screen(source: Source, plan: Plan, cleaned: Floats, outcome: Outcome) -> list[tuple[str, ...]]:
    """Give the warnings for each picked channel. ``source`` still holds the input."""
    warnings: list[tuple[str, ...]] = [()] * len(plan.picks)
    if plan.job != REMOVE_ECG or not plan.is_default or outcome.beats is None:
        return warnings
    sfreq, size = source.sfreq, min(round(_EXCERPT_S * source.sfreq), source.n_times)
    start = (source.n_times - size) // 2
    block = Block(start, start + size, start, start + size)
    beats, mixed = block.samples(outcome.beats), source.read(plan.picks, start, block.stop)
    plan = replace(plan, stimuli=[block.samples(train) for train in plan.stimuli])

    def excerpt(row: int) -> tuple[Channel, Channel, dict[str, Ints]]:
        before = source.channel(plan.picks[row], mixed[row], start, plan.skipped, plan.rejected)
        marked = {name: block.spans(at) for name, at in outcome.channels[row].doubtful.items()}
        return before, replace(before, data=cleaned[row, start : block.stop]), unite(marked)

    scores = np.array([_suspicion(*excerpt(row), beats, sfreq, plan) for row in range(len(mixed))])
    if scores.max() > 1:
        from .measures import measure_channel  # a sound call need not wait for these imports
        from .verdict import damage_warning

        row = int(scores.argmax())
        warnings[row] = damage_warning(measure_channel(*excerpt(row), beats, sfreq, plan), plan)
    return warnings


def _suspicion(
    before: Channel,
    after: Channel,
    marked: dict[str, Ints],
    beats: Floats,
    sfreq: float,
    plan: Plan,
) -> float:
    """Give a figure that is above 1 if the result may be damaged."""
    step = max(1, round(sfreq / _RATE_HZ))
    size = before.data.size // step
    before, after = (signal_only(channel, marked, sfreq) for channel in (before, after))
    trusted = before.trusted()[: size * step]
    if np.count_nonzero(trusted) < sfreq:
        return 0.0
    rows = [channel.data[: size * step] for channel in (before, after)]
    if not trusted.all():
        rows = [np.where(trusted, row - row[trusted].mean(), 0) for row in rows]
    mixed, kept = (row.reshape(size, step) @ np.full(step, 1 / step) for row in rows)
    fast = (rows[1] @ rows[1] - step * kept @ kept) / step
    old, new = (x - scipy.ndimage.uniform_filter1d(x, _BASELINE) for x in (mixed, kept))
    total, slow = (
        max(fast, 0) + new @ new + np.finfo(float).tiny,
        scipy.ndimage.uniform_filter1d(new, _SLOW),
    )
    score = new @ (old - new) / _MOST_SHARED / total
    if before.kind == "emg":
        spectrum = 2 * np.abs(scipy.fft.rfft(new)) ** 2 / size
        in_lines = spectrum[spectrum > _LINE * spectrum.mean()].sum()
        score = max(score, max(slow @ slow, in_lines) / _MOST_SLOW / total)
    if not np.array_equal(mixed, kept):
        low = Channel.of(mixed, before.kind), Channel.of(kept, before.kind)
        trains = stimulus_trains(plan, marked)
        evoked = measure_evoked(
            *low, [train // step for train in trains], beats / step, sfreq / step
        )
        is_foreign = is_blind(plan) and is_like_a_stimulator(*low, beats / step, sfreq / step)
        score = max(score, evoked.lost / MOST_LOST, 1 / MOST_LOST * is_foreign)
    return float(score)
