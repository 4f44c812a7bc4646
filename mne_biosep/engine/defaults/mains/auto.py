"""The default mains canceller."""

from dataclasses import dataclass, replace

import numpy as np

from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome, Trace
from ...powerline.deferred_start import Waiting
from ...powerline.demodulation import Frames, hop_for, moving_spans
from ...powerline.harmonics import folded_orders, plain_orders
from ...powerline.line_frequency import GRIDS_HZ, other_grid_warning, resolve_line_freq
from ...powerline.line_search import OFFSETS, PRESENT, line_evidence
from ...recording import Channel, Recording, no_spans
from .live import LiveMains
from .tracking import Track, track_mains

# A line needs less evidence within this share of where other data have shown it: this much less
# for another channel, and that much for an earlier fit to the same one.
_HINT_WIDTH = 0.001
_SEEN_ELSEWHERE = 6.0
_SEEN_BEFORE = 9.0
# With fewer frames, a line cannot be told from noise.
_FRAMES_IN_A_ROW = 5
_FRAMES_IN_ALL = 14
# Frames from one point of a trace to the next.
_TRACE_STRIDE = 4


@dataclass(frozen=True)
class MainsModel:
    """What a fit tells about other data of the same channels."""

    line_freq: float
    offset: float  # of the mean frequency, as a share of line_freq
    orders: tuple[tuple[int, ...], ...]  # those present in each channel


@dataclass(frozen=True, kw_only=True)
class AutoMains(Method):
    """Subtract the mains and its harmonics, followed in both directions of time.

    It has no parameters. It finds the exact frequency within 1.4 % of the nominal one, follows
    its drift, and chooses its memory from the data. Bursts and QRS complexes count for little, so
    they do not ring. Sudden changes are placed to the sample. A harmonic that is absent is left
    alone, and a channel without mains comes back bit for bit.

    Notes
    -----
    Nothing is lost at the ends of a piece. A piece shorter than three periods is left as it is,
    with a warning. A stream has no delay. It hands data through until it has seen mains, which
    takes half a second if that is strong.
    """

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq, channels = recording.sfreq, recording.channels
        known = model if isinstance(model, MainsModel) else None
        line_freq = resolve_line_freq(recording) or (known.line_freq if known else None)
        hop = hop_for(line_freq or min(GRIDS_HZ), sfreq)
        if line_freq is None:
            return Outcome([_nothing_found(channel, hop, sfreq) for channel in channels])
        if known and (known.line_freq != line_freq or len(known.orders) != len(channels)):
            known = None
        evidence = np.array(recording.map(lambda c: line_evidence(c, sfreq, line_freq), channels))
        offset = float(OFFSETS[evidence.sum(axis=0).argmax()])
        if evidence.max() <= PRESENT:
            warnings = other_grid_warning(recording)
            if warnings or not known:
                return Outcome([_nothing_found(c, hop, sfreq) for c in channels], warnings)
            offset = known.offset
        hint = np.exp(-(((OFFSETS - offset) / _HINT_WIDTH) ** 2) / 2)

        def cancel(row: int) -> tuple[ChannelOutcome, tuple[int, ...]]:
            channel, expected = channels[row], known.orders[row] if known else ()
            own = evidence[row] + hint * (_SEEN_BEFORE if expected else _SEEN_ELSEWHERE)
            if own.max() > PRESENT or (expected and _is_too_broken(channel, hop)):
                cycles = line_freq * (1 + OFFSETS[own.argmax()]) / sfreq
                return _cancel(channel, recording, hop, cycles, expected)
            return _nothing_found(channel, hop, sfreq), ()

        outcomes, orders = zip(*recording.map(cancel, range(len(channels))), strict=True)
        warnings = _hidden_harmonics(recording, line_freq * (1 + offset))
        return Outcome(list(outcomes), warnings, model=MainsModel(line_freq, offset, orders))

    def _start(self, setup: LiveSetup) -> LiveFilter:
        if setup.line_freq is None and isinstance(setup.model, MainsModel):
            setup = replace(setup, line_freq=setup.model.line_freq)
        return Waiting(setup, LiveMains)


def _cancel(
    channel: Channel, recording: Recording, hop: int, cycles: float, expected: tuple[int, ...]
) -> tuple[ChannelOutcome, tuple[int, ...]]:
    """Clean one channel in place, and give its outcome and the orders that it holds."""
    asked, data, sfreq = recording.harmonics or (), channel.data, recording.sfreq
    frames = Frames.within(moving_spans(channel, hop), hop)
    if not len(frames.spans):
        return _nothing_found(channel, hop, sfreq), ()
    track = track_mains(data, frames, channel.rejected, cycles, asked, expected)
    present = tuple(sorted(track.lines))
    if not present:
        return _nothing_found(channel, hop, sfreq), ()
    orders = [order for order in present if order in (asked or present)]
    if not orders:
        return ChannelOutcome("no mains at the given harmonics, left unchanged"), present
    if len(channel.rejected):
        # The mains may have changed in a rejected span, so that gets a fit that has seen it.
        seeing = track_mains(data, frames, no_spans(), cycles, asked, present)
        inside = seeing.subtract(data.copy(), orders)
        np.copyto(track.subtract(data, orders), inside, where=~channel.trusted())
    else:
        track.subtract(data, orders)
    return _describe(track, channel, sfreq), present


def _describe(track: Track, channel: Channel, sfreq: float) -> ChannelOutcome:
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


def _nothing_found(channel: Channel, hop: int, sfreq: float) -> ChannelOutcome:
    """Say that there is no mains, or that it is impossible to tell."""
    if not _is_too_broken(channel, hop):
        return ChannelOutcome("no mains found, left unchanged")
    warning = (
        "There is too little data to tell whether there is mains, so any is still there. It takes "
        f"{(_FRAMES_IN_ALL + 1) * hop / sfreq:.2f} s outside BAD spans, mostly in stretches of "
        f"{(_FRAMES_IN_A_ROW + 1) * hop / sfreq:.2f} s or more. Fill short gaps, or clean before "
        "cutting epochs."
    )
    return ChannelOutcome("too little data, left unchanged", (warning,))


def _is_too_broken(channel: Channel, hop: int) -> bool:
    """Say whether even strong mains would go unseen."""
    sizes = np.diff(channel.pieces)[:, 0]
    long = sizes > _FRAMES_IN_A_ROW * hop + hop
    usable = Frames(channel.pieces[long], hop).clear_of(channel.rejected)
    return bool(usable.sum() < _FRAMES_IN_ALL or 2 * sizes[long].sum() < sizes.sum())


def _hidden_harmonics(recording: Recording, freq_hz: float) -> tuple[str, ...]:
    """Warn of harmonics that were asked for but cannot be told from the signal."""
    asked, cycles = recording.harmonics or (), freq_hz / recording.sfreq
    hidden = sorted({*asked} - {*plain_orders(cycles).tolist(), *folded_orders(cycles, asked)})
    if not hidden:
        return ()
    return (
        f"At sfreq={recording.sfreq:g} Hz, harmonics {hidden} are aliased to near 0 Hz, among the "
        "signal's own slow waves, and were left in. Record with an anti-aliasing filter.",
    )
