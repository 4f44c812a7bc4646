"""What the published methods that work beat by beat have in common."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats, Ints
from .annotation import Signature, annotate, recognise
from .detect import HUMAN_BPM
from .filter_bank import Clock

#: Cleans a channel, given the beats and what an earlier call learned; also gives what it learned.
ChannelCleaner = Callable[[Channel, Floats, float, Any], tuple[ChannelOutcome, Any]]

#: With fewer whole beats, their mean is mostly muscle.
MIN_BEATS_TO_AVERAGE = 4
#: The baseline beside a window is the mean over this long: about one cycle of surface EMG.
EDGE_S = 0.01
#: No heart pauses this long, even if one beat is missed.
LONGEST_PAUSE_S = 5.0

NO_BEATS = ChannelOutcome(
    "no heartbeats found, left unchanged",
    ("No heartbeats were found, so no ECG was removed. Pass ecg_channel or beats.",),
)
TOO_FEW_BEATS = ChannelOutcome(
    "too few heartbeats, left unchanged",
    (
        f"Fewer than {MIN_BEATS_TO_AVERAGE} whole heartbeats lie outside BAD spans, so no ECG was "
        "removed. Clean a longer stretch, or use method='gating'.",
    ),
)


class Model(NamedTuple):
    """How to find the beats again, and what the method learned of each channel."""

    signature: Signature | None
    channels: list[Any]


def locate_beats(
    recording: Recording, signature: Signature | None
) -> tuple[Floats, tuple[str, ...], Signature | None]:
    """Give the beats, any warnings, and the signature by which a short epoch's are found."""
    if recording.beats is not None:
        return recording.beats, (), signature
    clock = Clock(recording.sfreq, HUMAN_BPM)
    if signature is not None:
        return recognise(recording, clock, signature)[0], (), signature
    found = annotate(recording, clock)
    return found.samples, found.warnings, found.signature


def clean_at_beats(recording: Recording, cleaner: ChannelCleaner, model: object) -> Outcome:
    """Find the beats and run ``cleaner`` on each channel that holds any."""
    earlier = model if isinstance(model, Model) else Model(None, [None] * len(recording.channels))
    beats, warnings, signature = locate_beats(recording, earlier.signature)

    def clean(job: tuple[Channel, Any]) -> tuple[ChannelOutcome, Any]:
        channel, learned = job
        pieces = list(pieces_with_beats(channel, beats))
        if not any(local.size for _, local in pieces):
            return NO_BEATS, learned
        outcome, learned = cleaner(channel, beats, recording.sfreq, learned)
        edges = [np.r_[0, local, piece.stop - piece.start] for piece, local in pieces]
        pauses_s = np.concatenate([np.diff(at) for at in edges]) / recording.sfreq
        if blind_s := pauses_s[pauses_s > LONGEST_PAUSE_S].sum():
            warning = (
                f"No heartbeats were found in {blind_s:.0f} s of the recording, so ECG may remain "
                "there. Check the ECG lead, or pass beats."
            )
            outcome = replace(outcome, warnings=(*outcome.warnings, warning))
        return outcome, learned

    results = recording.map(clean, zip(recording.channels, earlier.channels, strict=True))
    return Outcome(
        [outcome for outcome, _ in results],
        warnings=warnings,
        beats=beats,
        model=Model(signature, [learned for _, learned in results]),
    )


def pieces_with_beats(channel: Channel, beats: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield each piece with its own beats, counted from its first sample."""
    for piece in channel.slices():
        first, last = np.searchsorted(beats, [piece.start - 0.5, piece.stop - 0.5])
        yield piece, beats[first:last] - piece.start


def whole_windows(channel: Channel, beats: Floats, half: int) -> Ints:
    """Give the beats, rounded, that have ``half`` trusted samples of one piece on either side."""
    centres = np.rint(beats).astype(np.int64)
    owner = np.searchsorted(channel.pieces[:, 0], centres, "right") - 1
    start, stop = channel.pieces[owner].T
    centres = centres[(centres - half >= start) & (centres + half < stop)]
    untrusted = np.concatenate([[0], np.cumsum(~channel.trusted())])
    return centres[untrusted[centres + half + 1] == untrusted[centres - half]]


def gates(beats: Floats, width: float, n_times: int) -> Ints:
    """Give ``[start, stop)`` of a window around each beat; those that touch become one."""
    starts = np.clip(np.rint(beats - width / 2), 0, n_times).astype(np.int64)
    stops = np.clip(np.rint(beats + width / 2), 0, n_times).astype(np.int64)
    apart = np.flatnonzero(starts[1:] > stops[:-1])
    spans = np.column_stack([np.r_[starts[:1], starts[apart + 1]], np.r_[stops[apart], stops[-1:]]])
    return spans[spans[:, 1] > spans[:, 0]]


def bridge(signal: Floats, start: int, stop: int, sfreq: float) -> Floats:
    """Give the straight line over ``[start, stop)`` that joins the baseline on its two sides."""
    edge = max(round(EDGE_S * sfreq), 1)
    sides = signal[max(start - edge, 0) : start], signal[stop : stop + edge]
    levels = [side.mean() for side in sides if side.size] or [np.median(signal[start:stop])]
    return np.linspace(levels[0], levels[-1], stop - start + 2)[1:-1]
