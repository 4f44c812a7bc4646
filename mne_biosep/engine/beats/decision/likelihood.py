"""The log odds that a train of like waves is a heart's, and not another source's or chance.

Each cue is measured on the train, and adds the log likelihood ratio that the table gives for it.
No cue decides alone: a paced heart keeps time like a stimulator, and has a T wave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...types import Floats, Singles
from .. import classes, rhythm
from ..averaging import ENOUGH_EVENTS
from ..filter_bank import QRS_HALF_S, Clock, FilteredSignal, excerpts
from ..locking import MIN_BEATS
from ..matching import Train

# For each cue, some of its values and the log likelihood ratios of a heart that they give. Between
# them the ratio is linear in the value's logarithm, and beyond them constant.
_AGAINST_CHANCE = {
    # Height over that of the best matches that muscle gives to a template learned from it.
    "strength": ((0.8, 1.2, 4), (-10, 0, 8)),
    # Relative change from one interval to the next.
    "irregularity": ((0.05, 0.5), (5, -4)),
    # Relative change of size from one wave to the next, beyond the noise's.
    "size_change": ((0.15, 0.45), (0, -5)),
}
_AGAINST_ANOTHER_SOURCE = {
    # Share of the time that the beats fill: a heart does not stop.
    "coverage": ((0.3, 0.85), (-7, 0)),
    # Share of the intervals outside the heart's range: motor units, tremor, rare stimuli.
    "out_of_range": ((0.15, 0.6), (0, -15)),
    # A machine is steadier than a sinus node, and a random stimulus like fibrillation.
    "irregularity": ((0.001, 0.005, 0.05, 0.1), (-2, 2, 2, 0)),
    "size_change": _AGAINST_CHANCE["size_change"],
    # Share of the energy in the fastest band: a jolt has little.
    "sharpness": ((0.02, 0.2), (-5, 0)),
    # Energy above the bands over that within them: M waves and twitches.
    "fast_energy": ((0.08, 0.4), (0, -5)),
    # The least and the most energy that a P or T wave can have, over the QRS's.
    "least_p_or_t": ((0.0002, 0.002, 0.05), (0, 6, 10)),
    "most_p_or_t": ((0.0001, 0.0006), (-5, 0)),
    # Of a single event: its sharpness and its energy, over those of the usual beat.
    "sharper": ((1.3, 2), (0, -7)),
    "energy": ((16, 100), (0, -7)),
    # The likelihood ratio of following a stimulus.
    "evoked": ((1, 1000), (0, -4)),
}
# Log odds of a heart against another source, before any cue. In doubt a wave is left in.
_ON_A_LEAD, _ELSEWHERE = 5.0, -0.5
_UNEVEN = 0.1  # relative change of the interval that a sinus node does not reach
_CHANCE_STRENGTH = 4.2  # standard deviations
_SELF_MATCH = 12.0  # more, over the number of waves: each is part of its own template
_SIZES = (0.5, 4.0)  # of a wave, relative to its template: smaller ones may be another source's
_P_S, _ST_S, _T_S = (-0.3, -0.085), (0.085, 0.18), (0.18, 0.45)  # from the middle of the QRS
_HIGH_PASSED = ((0, 0.01), (0.2, 1))  # share of a QRS in that band, and what is left of them
_NEXT_S = 0.14  # before its middle, the next wave may have begun
_TAIL = 0.25  # of its energy in the ST segment, which a wave that only decays keeps after it


@dataclass(frozen=True, eq=False)
class Source:
    """A train, the times of its events that have its shape, and its cues."""

    train: Train
    members: Floats
    height: float  # in standard deviations of the noise
    cues: dict[str, float]
    prior: float

    @property
    def likeness(self) -> float:
        """The log odds of a heart against another source."""
        return self.prior + float(_log_ratio(self.cues, _AGAINST_ANOTHER_SOURCE))

    @property
    def log_odds(self) -> float:
        """Of a heart, against chance and another source together."""
        return -float(np.logaddexp(-self.likeness, -_log_ratio(self.cues, _AGAINST_CHANCE)))

    @property
    def is_even(self) -> bool:
        """Whether the waves keep one even rhythm."""
        return bool(self.cues.get("irregularity", np.inf) < _UNEVEN)

    @property
    def recurs(self) -> bool:
        """Whether it is a source of any kind, and not chance."""
        return bool(_log_ratio(self.cues, _AGAINST_CHANCE) > 0)


def _log_ratio(cues: Mapping[str, Any], table: Mapping[str, tuple[tuple, tuple]]) -> Any:
    return sum(
        np.interp(np.log(np.maximum(cues[cue], 1e-9)), np.log(values), ratios)
        for cue, (values, ratios) in table.items()
        if cue in cues
    )


def weigh(train: Train, clock: Clock, stimuli: Sequence[Floats], *, is_ecg: bool) -> Source:
    """Measure the cues of a train. ``stimuli`` are trains of times at the rate of the bands."""
    events, second = train.events, clock.second
    match = classes.fit(train.filtered, events, train.template, clock, _SIZES)
    own = np.flatnonzero((match.misfits < 1) & (match.sizes > _SIZES[0]))
    own = own[np.argsort(match.times[own])]
    own = own[np.diff(match.times[own], prepend=-np.inf) > clock.count(QRS_HALF_S) / 2]
    members, sizes, errors = match.times[own], match.sizes[own].clip(1e-3), match.errors[own]
    if members.size < MIN_BEATS:
        return Source(train, members, 0.0, {"strength": 0.0}, 0.0)

    clearest, rows = _clearest(train.filtered, train.template)
    energy = float((rows.sum(axis=0) ** 2).sum()) + 1e-20
    some = members[:: 1 + members.size // ENOUGH_EVENTS]
    _, between = rhythm.intervals(members, clearest.pieces)
    _, chosen = rhythm.intervals(train.times, clearest.pieces)
    change = (np.median(np.abs(np.diff(np.log(sizes)))) ** 2 - np.median(errors / sizes) ** 2).clip(
        0
    )
    height = float(np.median(sizes / errors))
    cues = {
        "strength": height / (_CHANCE_STRENGTH + _SELF_MATCH / members.size),
        "coverage": rhythm.coverage(train.times, train.filtered, clock),
        "size_change": np.sqrt(change),
        "sharpness": _sharpness(rows),
        "fast_energy": np.median(_fast_energy(clearest, some)) / energy,
        **_wave_cues(clearest, some, events, energy, second),
        "evoked": np.exp(
            max((rhythm.coupling_ratio(members, one, second) for one in stimuli), default=0)
        ),
    }
    # An amplifier that has cut the slowest band of a QRS has cut more of the P and T waves.
    cues["most_p_or_t"] /= np.interp(rows[0] @ rows[0] / energy, *_HIGH_PASSED)
    if between.size > 2 and chosen.size:
        too_soon, too_late = between < 0.9 * clock.rr[0], chosen > 1.2 * clock.rr[1]
        cues["out_of_range"] = too_soon.mean() + too_late.mean()
        every = rhythm.intervals(events, clearest.pieces)[1]  # with the ectopic beats
        cues["irregularity"] = min(
            np.median(np.abs(np.diff(np.log(one)))) for one in (between, every) if one.size > 1
        )
    return Source(train, members, height, cues, _ON_A_LEAD if is_ecg else _ELSEWHERE)


def event_ratios(train: Train, times: Floats, clock: Clock) -> Floats:
    """Give the log likelihood ratio of a beat for single events, from their energies."""
    filtered, rows = _clearest(train.filtered, train.template)
    cut, _ = excerpts([filtered], np.rint(times).astype(np.int64), clock.count(QRS_HALF_S))
    energies, usual = (cut.sum(axis=1) ** 2).sum(axis=1) + 1e-20, (rows.sum(axis=0) ** 2).sum()
    spike = np.median(np.r_[0, _fast_energy(filtered, train.times)]).clip(0)  # a pacemaker's
    excess = _fast_energy(filtered, times) - 3 * spike
    sharpness = (cut[:, -1] ** 2).sum(axis=1) / ((cut**2).sum(axis=(1, 2)) + 1e-20)
    cues = {
        "fast_energy": excess / energies,
        "energy": energies / (usual + 1e-20),
        "sharper": sharpness / max(_sharpness(rows), 1 / len(rows)),
    }
    return _log_ratio(cues, _AGAINST_ANOTHER_SOURCE)


def _sharpness(rows: Singles) -> float:
    return float(rows[-1] @ rows[-1] / ((rows**2).sum() + 1e-20))


def _clearest(pool: Sequence[FilteredSignal], template: Singles) -> tuple[FilteredSignal, Singles]:
    """Give the signal that shows a wave best, and its rows of the template."""
    pairs = zip(pool, np.split(template, len(pool)), strict=True)
    return max(pairs, key=lambda pair: (pair[1] ** 2).sum(axis=1) @ pair[0].weights.mean(axis=1))


def _fast_energy(filtered: FilteredSignal, times: Floats) -> Singles:
    """Give the energy above the bands at each time, less a generous guess of the muscle's."""
    at = (times / filtered.block).astype(int)[:, None] + np.arange(-3, 4)
    fast = filtered.block * filtered.fast.take(at, mode="clip")
    return fast[:, 2:5].sum(axis=1) - 3 * fast[:, [0, 1, 5, 6]].sum(axis=1)


def _wave_cues(
    filtered: FilteredSignal, times: Floats, events: Floats, energy: float, second: float
) -> dict[str, float]:
    """Bound the energy of a wave before the QRS, or of one after it that is not its tail."""
    signal = filtered.bands.sum(axis=0) + filtered.baseline
    padded, half = np.r_[-np.inf, events, np.inf], QRS_HALF_S * second
    since = (times - padded[np.searchsorted(padded, times - half) - 1]) / second
    until = (padded[np.searchsorted(padded, times + half)] - times) / second - _NEXT_S
    end = min(_T_S[1], np.quantile(until.clip(max=1), 0.3))
    p, p_error = _locked_energy(signal, times[since > -2 * _P_S[0]], _P_S, second)
    t, t_error = _locked_energy(signal, times[until >= end], (_T_S[0], end), second)
    tail = _TAIL * max(_locked_energy(signal, times, _ST_S, second, 1)[0], 0)
    p_most = p + 2 * p_error if np.isfinite(p_error) else 0  # at fast rates it joins the T wave
    return {
        "least_p_or_t": max(p - 2 * p_error, t - tail - 2 * t_error) / energy,
        "most_p_or_t": max(p_most, t + 2 * t_error) / energy,
    }


def _locked_energy(
    signal: Singles, times: Floats, window_s: tuple[float, float], second: float, n_trends: int = 2
) -> tuple[float, float]:
    """Give the energy of the mean in a window, less its trend, and that of its error."""
    lags = np.arange(round(window_s[0] * second), round(window_s[1] * second))
    if times.size < MIN_BEATS or lags.size < MIN_BEATS + 2:
        return 0.0, np.inf
    rows = signal.take(np.rint(times).astype(int)[:, None] + lags, mode="clip").astype(float)
    line = np.linalg.qr(np.vander(lags, n_trends))[0]
    rows -= rows @ line @ line.T
    noise = ((rows - np.median(rows, axis=0)) ** 2).mean(axis=1)
    weights = 1 / (noise + np.quantile(noise, 0.25) + 1e-20)
    weights /= weights.sum()
    mean = weights @ rows
    error = float((weights**2 @ (rows - mean) ** 2).sum())
    return float(mean @ mean) - error, error
