"""The default mains canceller."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome, Trace
from ..recording import Channel, Recording, no_spans
from .frames import Frames, hop_for, moving_spans
from .line_frequency import GRIDS_HZ, other_grid_warning, resolve_line_freq
from .live import LiveMains
from .orders import folded_orders, plain_orders
from .search import OFFSETS, PRESENT, line_evidence
from .tracking import Track, track_mains
from .waiting import Waiting

_NOTHING = "no mains found, left unchanged"
# A line needs this much less evidence within this share of where other data have shown it.
_HINT_WORTH = 6.0
_HINT_WIDTH = 0.001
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

    _min_duration_s: ClassVar[float] = 0.5

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq, channels = recording.sfreq, recording.channels
        known = model if isinstance(model, MainsModel) else None
        line_freq = resolve_line_freq(recording) or (known.line_freq if known else None)
        if line_freq is None:
            return _nothing_found(recording, min(GRIDS_HZ))
        if known and (known.line_freq != line_freq or len(known.orders) != len(channels)):
            known = None
        evidence = np.array(recording.map(lambda c: line_evidence(c, sfreq, line_freq), channels))
        if evidence.max() > PRESENT:
            offset = OFFSETS[evidence.sum(axis=0).argmax()]
        elif known and not other_grid_warning(recording):
            offset = known.offset
        else:
            return _nothing_found(recording, line_freq)
        evidence += _HINT_WORTH * np.exp(-(((OFFSETS - offset) / _HINT_WIDTH) ** 2) / 2)
        hop = hop_for(line_freq, sfreq)

        def cancel(row: int) -> tuple[ChannelOutcome, tuple[int, ...]]:
            expected = known.orders[row] if known else ()
            outcome, orders = ChannelOutcome(_NOTHING), expected[:0]
            if evidence[row].max() > PRESENT or expected:
                cycles = line_freq * (1 + OFFSETS[evidence[row].argmax()]) / sfreq
                outcome, orders = _cancel(channels[row], recording, hop, cycles, expected)
            return replace(outcome, warnings=_scraps(channels[row], hop, sfreq)), orders

        outcomes, orders = zip(*recording.map(cancel, range(len(channels))), strict=True)
        warnings = _hidden_harmonics(recording, line_freq * (1 + offset))
        return Outcome(list(outcomes), warnings, model=MainsModel(line_freq, float(offset), orders))

    def _start(self, setup: LiveSetup) -> LiveFilter:
        if setup.line_freq is None and isinstance(setup.model, MainsModel):
            setup = replace(setup, line_freq=setup.model.line_freq)
        return Waiting(setup, LiveMains)


def _cancel(
    channel: Channel, recording: Recording, hop: int, cycles: float, expected: tuple[int, ...]
) -> tuple[ChannelOutcome, tuple[int, ...]]:
    """Clean one channel in place, and give its outcome and the orders that it holds."""
    frames = Frames.within(moving_spans(channel, hop), hop)
    if not len(frames.spans):
        return ChannelOutcome(_NOTHING), ()
    asked, data = recording.harmonics or (), channel.data
    track = track_mains(data, frames, channel.rejected, cycles, asked, expected)
    present = tuple(sorted(track.lines))
    orders = [order for order in present if order in (asked or present)]
    if not orders:
        return ChannelOutcome(
            "no mains at the given harmonics, left unchanged" if present else _NOTHING
        ), present
    if len(channel.rejected):
        # The mains may have changed in a rejected span, so that gets a fit that has seen it.
        seeing = track_mains(data, frames, no_spans(), cycles, asked, present)
        inside = seeing.subtract(data.copy(), orders)
        np.copyto(track.subtract(data, orders), inside, where=~channel.trusted())
    else:
        track.subtract(data, orders)
    return _describe(track, recording.sfreq), present


def _describe(track: Track, sfreq: float) -> ChannelOutcome:
    frames = track.frames
    later = np.flatnonzero(frames.place > 0)
    turned = (track.phase[later] - track.phase[later - 1]) / (2 * np.pi * frames.hop)
    freqs_hz = (track.cycles + turned) * sfreq
    amplitude = abs(track.lines.get(1, np.zeros(frames.centres.size)))
    every = slice(None, None, _TRACE_STRIDE)
    return ChannelOutcome(
        "mains subtracted",
        found={
            "line_freq_hz": float(np.median(freqs_hz) if later.size else track.cycles * sfreq),
            "amplitude": float(amplitude.mean()),
        },
        traces={
            "mains_hz": Trace(
                frames.centres[later][every] - frames.hop / 2, freqs_hz[every].copy()
            ),
            "mains_amplitude": Trace(frames.centres[every].astype(float), amplitude[every].copy()),
        },
    )


def _nothing_found(recording: Recording, line_freq: float) -> Outcome:
    """Say that there is no mains, unless the channels are too broken up to tell."""
    hop, outcomes = hop_for(line_freq, recording.sfreq), []
    for channel in recording.channels:
        sizes = channel.pieces[:, 1] - channel.pieces[:, 0]
        blind = sizes[sizes < 2 * hop].sum() > sizes.sum() / 2
        outcomes.append(
            ChannelOutcome(_NOTHING, _scraps(channel, hop, recording.sfreq) * bool(blind))
        )
    return Outcome(outcomes, other_grid_warning(recording))


def _scraps(channel: Channel, hop: int, sfreq: float) -> tuple[str, ...]:
    """Warn of pieces that cannot hold a frame."""
    if (channel.pieces[:, 1] - channel.pieces[:, 0]).min() >= 2 * hop:
        return ()
    return (
        f"Stretches shorter than {2000 * hop / sfreq:.0f} ms, between gaps or joins, are too short "
        "to show the mains and were left as they are. Fill short gaps first, or drop those stretches.",
    )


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
