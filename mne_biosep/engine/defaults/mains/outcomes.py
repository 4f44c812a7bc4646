"""What the default canceller tells of each channel."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from ...outcome import ChannelOutcome, Outcome, Trace
from ...powerline.demodulation import Frames
from ...powerline.harmonics import folded_orders, plain_orders
from ...recording import Channel, Recording
from .tracking import Track

# With fewer frames, a line cannot be told from noise.
_FRAMES_IN_A_ROW = 5
_FRAMES_IN_ALL = 14
# Frames from one point of a trace to the next.
_TRACE_STRIDE = 4


def with_foreign(outcome: ChannelOutcome, foreign: Set[int], freq_hz: float) -> ChannelOutcome:
    """Name the lines that were left to a stimulator, and warn if strong mains could lie there."""
    if not foreign:
        return outcome
    hertz = ", ".join(f"{order * freq_hz:.0f}" for order in sorted(foreign)[:3])
    warning = (
        f"The lines at {hertz} Hz belong to a train of pulses and were left in, with any mains "
        "that lies under them. To cancel that, mark the stimulation as BAD."
    )
    return replace(
        outcome,
        action=f"{outcome.action}; a stimulator's lines were left",
        warnings=outcome.warnings + (warning,) * bool({1, 3} & foreign),
    )


def with_second_grid(first: Outcome, second: Outcome, second_freq: float) -> Outcome:
    """Add what was done at a second grid to the outcome of the first."""

    def joined(one: ChannelOutcome, other: ChannelOutcome) -> ChannelOutcome:
        if not (one.found and other.found):
            return other if other.found else one
        return replace(one, action=f"{one.action}, also at {second_freq:g} Hz")

    return replace(first, channels=list(map(joined, first.channels, second.channels)))


def describe(track: Track, channel: Channel, sfreq: float) -> ChannelOutcome:
    """Give what was found and subtracted."""
    frames, warnings = track.frames, []
    if np.diff(channel.pieces).min() < 2 * frames.hop:
        warnings.append(
            f"Stretches shorter than {2000 * frames.hop / sfreq:.0f} ms between gaps or joins "
            "still hold their mains. Fill short gaps first, or drop those stretches."
        )
    later = np.flatnonzero(frames.place > 0)
    turned = (track.phase[later] - track.phase[later - 1]) / (2 * np.pi * frames.hop)
    freqs_hz = (track.cycles + turned) * sfreq
    amplitude = abs(track.lines.get(1, np.zeros(frames.centres.size)))
    found = {
        "line_freq_hz": float(np.median(freqs_hz) if later.size else track.cycles * sfreq),
        "amplitude": float(amplitude.mean()),
    }
    traces = {
        key: Trace(*(np.array(x[::_TRACE_STRIDE], float) for x in points))
        for key, points in [
            ("mains_hz", (frames.centres[later] - frames.hop / 2, freqs_hz)),
            ("mains_amplitude", (frames.centres, amplitude)),
        ]
    }
    return ChannelOutcome("mains subtracted", tuple(warnings), found, traces)


def nothing_found(channel: Channel, hop: int, sfreq: float) -> ChannelOutcome:
    """Say that there is no mains, or that it is impossible to tell."""
    if not is_too_broken(channel, hop):
        return ChannelOutcome("no mains found, left unchanged")
    warning = (
        "There is too little data to tell whether there is mains, so any is still there. It takes "
        f"{(_FRAMES_IN_ALL + 1) * hop / sfreq:.2f} s outside BAD spans, mostly in stretches of "
        f"{(_FRAMES_IN_A_ROW + 1) * hop / sfreq:.2f} s or more. Fill short gaps, or clean before "
        "cutting epochs."
    )
    return ChannelOutcome("too little data, left unchanged", (warning,))


def is_too_broken(channel: Channel, hop: int) -> bool:
    """Say whether even strong mains would go unseen."""
    sizes = np.diff(channel.pieces)[:, 0]
    long = sizes > _FRAMES_IN_A_ROW * hop + hop
    usable = Frames(channel.pieces[long], hop).clear_of(channel.rejected)
    return bool(usable.sum() < _FRAMES_IN_ALL or 2 * sizes[long].sum() < sizes.sum())


def hidden_harmonics(recording: Recording, freq_hz: float) -> tuple[str, ...]:
    """Warn of harmonics that were asked for but cannot be told from the signal."""
    asked, cycles = recording.harmonics or (), freq_hz / recording.sfreq
    hidden = sorted({*asked} - {*plain_orders(cycles).tolist(), *folded_orders(cycles, asked)})
    if not hidden:
        return ()
    return (
        f"At sfreq={recording.sfreq:g} Hz, harmonics {hidden} are aliased to near 0 Hz, among the "
        "signal's own slow waves, and were left in. Record with an anti-aliasing filter.",
    )
