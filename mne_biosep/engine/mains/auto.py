"""The default mains canceller."""

from dataclasses import dataclass, replace

import numpy as np

from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome, Trace
from ..recording import Channel, Recording, no_spans
from ..types import Floats
from .frames import Frames, hop_for, moving_spans
from .line_frequency import other_grid_warning, resolve_line_freq
from .live import LiveMains
from .search import OFFSETS, PRESENT, line_evidence
from .tracking import Track, track_mains
from .waiting import Waiting

_NOTHING = "no mains found, left unchanged"
# A line needs this much less evidence within this share of where other data have shown it.
_HINT_WORTH = 6.0
_HINT_WIDTH = 0.001
_TRACE_STRIDE = 4


@dataclass(frozen=True)
class MainsModel:
    """What a fit tells about other data of the same channels."""

    line_freq: float
    offset: float  # of the mean frequency, as a share of line_freq
    orders: tuple[tuple[int, ...], ...]  # those present in each channel


@dataclass(frozen=True, kw_only=True)
class AutoMains(Method):
    """Subtract the mains and its harmonics, followed in both directions of time."""

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq, channels = recording.sfreq, recording.channels
        known = model if isinstance(model, MainsModel) else None
        line_freq = resolve_line_freq(recording) or (known.line_freq if known else None)
        if line_freq is None:
            return Outcome([ChannelOutcome(_NOTHING) for _ in channels])
        if known and (known.line_freq != line_freq or len(known.orders) != len(channels)):
            known = None
        evidence = np.array(recording.map(lambda c: line_evidence(c, sfreq, line_freq), channels))
        if evidence.max() > PRESENT:
            offset = OFFSETS[evidence.sum(axis=0).argmax()]
        elif known:
            offset = known.offset
        else:
            return Outcome(
                [ChannelOutcome(_NOTHING) for _ in channels], other_grid_warning(recording)
            )
        evidence += _HINT_WORTH * np.exp(-(((OFFSETS - offset) / _HINT_WIDTH) ** 2) / 2)

        def cancel(row: int) -> tuple[ChannelOutcome, tuple[int, ...]]:
            expected = known.orders[row] if known else ()
            if evidence[row].max() <= PRESENT and not expected:
                return ChannelOutcome(_NOTHING), ()
            cycles = line_freq * (1 + OFFSETS[evidence[row].argmax()]) / sfreq
            return _cancel(channels[row], recording, hop_for(line_freq, sfreq), cycles, expected)

        outcomes, orders = zip(*recording.map(cancel, range(len(channels))), strict=True)
        return Outcome(list(outcomes), model=MainsModel(line_freq, float(offset), orders))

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
    asked, data = recording.harmonics, channel.data
    track = track_mains(data, frames, channel.rejected, cycles, asked or (), expected)
    orders = [order for order in track.lines if asked is None or order in asked]
    if not orders:
        return ChannelOutcome(_NOTHING), ()
    wave = track.wave(orders, data.size)
    if len(channel.rejected):
        everywhere = track_mains(data, frames, no_spans(), cycles, asked or (), track.lines)
        np.copyto(wave, everywhere.wave(orders, data.size), where=~channel.trusted())
    data -= wave
    return _describe(track, recording.sfreq), tuple(sorted(track.lines))


def _describe(track: Track, sfreq: float) -> ChannelOutcome:
    frames = track.frames
    inside = np.flatnonzero(frames.place > 0)
    turned = (track.phase[inside] - track.phase[inside - 1]) / (2 * np.pi * frames.hop)
    freqs = (track.cycles + turned) * sfreq
    amplitude = abs(track.lines.get(1, np.zeros(frames.centres.size)))
    every = slice(None, None, _TRACE_STRIDE)
    return ChannelOutcome(
        "mains subtracted",
        found={
            "line_freq_hz": float(freqs.mean()) if freqs.size else track.cycles * sfreq,
            "amplitude": float(amplitude.mean()),
        },
        traces={
            "mains_hz": Trace(frames.centres[inside][every] - frames.hop / 2, freqs[every].copy()),
            "mains_amplitude": Trace(frames.centres[every].astype(float), amplitude[every].copy()),
        },
    )
