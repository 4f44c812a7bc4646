"""LMS cancelling of the ECG with taps on both sides of the present, offline and live."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ..recording import Channel, cut, no_spans, runs
from ..types import Floats, Mask
from .lms import LMS, Stretch
from .stages import Delay

#: The filter is first rehearsed on this much of the start, so that the start is clean too.
WARM_UP_S = 30.0


def centred_lms(sfreq: float, taps_s: float, time_constant_s: float) -> LMS:
    """Make a filter with an odd number of taps."""
    return LMS(sfreq, 2 * round(taps_s * sfreq / 2) + 1, time_constant_s)


def filters_from(model: object, fresh: LMS, n_channels: int) -> list[LMS]:
    """Give one filter per channel: copies of those of an earlier call, or new ones."""
    filters = model if isinstance(model, list) else [fresh] * n_channels
    return [deepcopy(lms) for lms in filters]


def explained(
    channel: Channel, reference: Callable[[slice], Floats], lms: LMS, sfreq: float
) -> Floats:
    """Give the part of the channel that follows from the reference, zero outside the pieces.

    ``reference`` gives the samples of one piece. A filter that has not learned yet is rehearsed.
    """
    half, trusted = lms.weights.size // 2, channel.trusted()
    stretches = [
        Stretch(channel.data[piece], np.pad(reference(piece), half), trusted[piece])
        for piece in channel.slices()
    ]
    warm_up = 0 if lms.weights.any() else round(WARM_UP_S * sfreq)
    estimate = np.zeros(channel.data.size)
    for piece, part in zip(channel.slices(), lms.run_offline(stretches, warm_up), strict=True):
        estimate[piece] = part
    return estimate


def present(channel: Channel) -> Mask:
    """Mark the samples that lie in a piece, rejected or not."""
    return replace(channel, rejected=no_spans()).trusted()


def restricted(channel: Channel, mask: Mask) -> Channel:
    """Give the same samples, with pieces only where ``mask`` is True."""
    return replace(channel, pieces=cut(runs(mask & present(channel)), channel.pieces[:, 0]))


def bad_spans_apart(channel: Channel, estimate: Callable[..., Floats], *filters: LMS) -> Floats:
    """Call ``estimate(part, *filters)`` on the good spans, and with copies on the rejected ones.

    A filter that follows each wave cleans only while it adapts, so it cannot just rest there.
    """
    trusted = channel.trusted()
    total = estimate(restricted(channel, trusted), *filters)
    bad = replace(restricted(channel, ~trusted), rejected=no_spans())
    return total + estimate(bad, *deepcopy(filters)) if bad.pieces.size else total


def subtract(channel: Channel, estimate: Floats) -> tuple[str, ...]:
    """Take the estimate out of the channel, and give a warning if it is empty."""
    channel.data[:] -= estimate
    if estimate.any():
        return ()
    return (
        "No ECG was removed: the channel or its reference is flat, or lies wholly in BAD spans. "
        "To learn from those, pass reject_by_annotation=False.",
    )


class LiveCanceller:
    """Delays each channel to the middle of its taps, and subtracts what they explain."""

    def __init__(self, filters: list[LMS], reference_delay: int) -> None:
        self.delay_samples = reference_delay + filters[0].weights.size // 2
        self._filters = filters
        self._late = Delay.from_zeros(len(filters), self.delay_samples)
        self._late_valid = Delay.from_zeros(len(filters), self.delay_samples, bool)
        for lms in filters:
            lms.restart()

    def cancel(self, chunk: Floats, valid: Mask, references: Floats) -> Floats:
        """Clean the next samples. ``references`` has a row per channel, or one for all."""
        late, learn = self._late.push(chunk), self._late_valid.push(valid)
        references = np.broadcast_to(references, chunk.shape)
        for row, lms in enumerate(self._filters):
            late[row] -= lms.run(late[row], references[row], learn[row])
        return late
