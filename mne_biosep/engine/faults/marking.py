"""The one pass that marks what is not signal, and keeps it from a method."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..recording import Channel, cut, join_spans, no_spans
from ..types import Floats, Ints, Mask
from .holds import FLAT_S, find_holds, find_rails
from .jumps import OUTLYING, PULSE_S, find_jumps

#: A fault up to this long, such as the clipped tip of a QRS complex, is bridged. A straight line
#: then disturbs a method less than two ends would.
BRIEF_S = 0.05
_WORDS = {
    "gap": "gaps",
    "dropout": "dropouts",
    "clipped": "clipped samples",
    "flat": "flat stretches",
    "stimulus": "stimulus pulses",
    "step": "steps",
}


@dataclass(frozen=True, eq=False)
class Marked:
    """A channel as a method should see it, until :meth:`restore` is called.

    ``spans`` are the faults by reason: gap, dropout, clipped, flat, stimulus and step.
    A channel that `is_dead` holds nothing else. It keeps its place, as zeros.
    """

    channel: Channel
    spans: dict[str, Ints] = field(default_factory=dict)
    is_dead: bool = False
    _originals: tuple[tuple[Ints, Floats], ...] = ()
    _under_pulses: tuple[Ints, Floats] | None = None

    def restore(self, *, clean_under_pulses: bool = False) -> None:
        """Put the samples that were bridged back, bit for bit.

        A pulse only adds to the signal. With ``clean_under_pulses`` it keeps its own height, and
        what the method took from the bridge beneath it, such as the tip of a QRS, stays out.
        """
        data, beneath = self.channel.data, self._under_pulses if clean_under_pulses else None
        taken = beneath[1] - data[beneath[0]] if beneath else 0.0
        for samples, values in reversed(self._originals):
            data[samples] = values
        if beneath:
            data[beneath[0]] -= taken


def mark_faults(channel: Channel, sfreq: float, joins: Ints) -> Marked:
    """Take the long faults out of a channel's pieces, and bridge the brief ones in its data.

    Nothing is bridged across ``joins``: the ascending samples at which the recording breaks, or a
    span starts that is to be skipped.
    """
    data, brief = channel.data, round(BRIEF_S * sfreq)
    # 1. Find what is missing or stands still.
    holes = _between(channel.pieces, data.size)
    known = (
        np.where(replace(channel, rejected=no_spans()).trusted(), data, np.nan)
        if len(holes)
        else data
    )
    rails = find_rails(known)
    still = _common(_united(rails, find_holds(known, channel.pieces[:, 0], sfreq)), channel.pieces)
    is_zero, is_long = data[still[:, 0]] == 0, np.diff(still)[:, 0] >= FLAT_S * sfreq
    at_rail = _in(still[:, 0], _united(rails)) & ~is_zero
    spans = {
        "gap": holes[np.isnan(data[holes[:, 0]])],
        "dropout": still[is_zero & ~is_long],
        "clipped": still[at_rail],
        "flat": still[~at_rail & (is_long | ~is_zero)],
    }
    # 2. Bridge what is brief, and cut out the rest.
    faults = _united(holes, still)
    if len(still) and np.diff(faults).sum() == data.size:
        samples = np.flatnonzero(~np.isnan(data))
        originals, data[samples] = data[samples], 0.0
        dead = replace(channel, bridged=channel.pieces)
        return Marked(dead, _found(spans), True, ((samples, originals),))
    at_join = np.searchsorted(joins, faults[:, 0]) < np.searchsorted(joins, faults[:, 1], "right")
    is_brief = (np.diff(faults)[:, 0] <= brief) & (faults[:, 0] > 0) & (faults[:, 1] < data.size)
    is_brief &= ~at_join
    is_struck = at_rail & _is_abrupt(data, still[:, 0])
    is_pulse = at_rail & (np.diff(still)[:, 0] <= PULSE_S * sfreq)
    if 2 * is_struck[is_pulse].sum() <= is_pulse.sum():  # these are the tips of waves
        is_pulse &= is_struck
    first = bridge(data, faults[is_brief])
    pieces = cut(_between(faults[~is_brief], data.size), joins)
    # 3. In what remains, bridge the pulses and cut at the steps.
    straight = faults[is_brief & (np.diff(faults)[:, 0] > PULSE_S * sfreq)]
    clear = _common(pieces, _between(straight, data.size))  # beside a line, all seems abrupt
    jumps, spans["step"] = find_jumps(data, clear, sfreq, brief)
    spans["clipped"] = still[at_rail & ~is_pulse]
    spans["stimulus"] = _united(jumps, still[is_pulse])
    second = bridge(data, jumps)
    beneath = np.setdiff1d(second[0], first[0])
    if len(spans["step"]):
        pieces = _common(pieces, _between(spans["step"], data.size))
    bridged = _united(faults[is_brief], jumps)
    onsets = np.concatenate([jumps[:, 0], still[is_struck | is_pulse, 0]])
    pulses = bridged[np.unique(np.searchsorted(bridged[:, 1], onsets[_in(onsets, bridged)])), 0]
    return Marked(
        replace(channel, pieces=pieces, bridged=_common(bridged, pieces), pulses=pulses),
        _found(spans),
        False,
        (first, second),
        (beneath, data[beneath]),
    )


def describe(reasons: Iterable[str]) -> str:
    """Name the kinds of fault for a message."""
    return ", ".join(_WORDS[reason] for reason in reasons)


def _found(spans: dict[str, Ints]) -> dict[str, Ints]:
    return {reason: found for reason, found in spans.items() if len(found)}


def bridge(data: Floats, spans: Ints) -> tuple[Ints, Floats]:
    """Draw a straight line across each span, and give the samples and their former values."""
    lengths = spans[:, 1] - spans[:, 0]
    start, stop = np.repeat(spans, lengths, axis=0).T
    samples = start + np.arange(start.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    originals, share = data[samples], (samples - start + 1) / (stop - start + 1)
    data[samples] = data[start - 1] + share * (data[stop] - data[start - 1])
    return samples, originals


def _is_abrupt(data: Floats, starts: Ints) -> Mask:
    """Tell which samples are reached in a jump or two, as a stimulus reaches the rail."""
    changes = np.abs(np.diff(data[np.maximum(starts[:, None] + np.arange(-4, 1), 0)]))
    before = changes[:, :2].max(axis=1)
    return (changes[:, 2:].sum(axis=1) > OUTLYING * before) & (before > 0)


def _united(*spans: Ints) -> Ints:
    every = np.concatenate([no_spans(), *spans])
    return join_spans(every[np.argsort(every[:, 0])])


def _between(spans: Ints, n_times: int) -> Ints:
    others = np.concatenate([[0], spans.ravel(), [n_times]]).reshape(-1, 2)
    return others[others[:, 1] > others[:, 0]]


def _in(samples: Ints, spans: Ints) -> Mask:
    return np.searchsorted(spans.ravel(), samples, "right") % 2 == 1


def _common(some: Ints, others: Ints) -> Ints:
    """Give what lies in both of two lists of ascending spans; their ends all stay ends."""
    if not len(some):
        return some
    edges = np.union1d(some, others)
    return np.column_stack([edges[:-1], edges[1:]])[_in(edges[:-1], some) & _in(edges[:-1], others)]
