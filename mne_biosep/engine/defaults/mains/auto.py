"""The default mains canceller."""

from dataclasses import dataclass, replace

import numpy as np

from ...faults.marking import bridge
from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...powerline.deferred_start import DeferredStart
from ...powerline.demodulation import Frames, hop_for
from ...powerline.line_frequency import GRIDS_HZ, excerpt_of, other_grids, resolve_line_freq
from ...powerline.line_search import FIRST_ORDERS, OFFSETS, PRESENT, line_log_ratio
from ...powerline.line_spectrum import channel_lines, foreign_orders, masked_orders, shows_grid
from ...recording import Channel, Recording, no_spans
from ...types import Floats
from .fit import Sought
from .live import LiveMains
from .outcomes import (
    describe,
    hidden_harmonics,
    is_too_broken,
    nothing_found,
    with_foreign,
    with_second_grid,
)
from .tracking import Track, track_mains

# A line needs less evidence within this share of where other data have shown it: this much less
# for another channel, and that much for an earlier fit to the same one.
_HINT_WIDTH = 0.001
_SEEN_ELSEWHERE = 6.0
_SEEN_BEFORE = 9.0
_BEYOND_DOUBT = 10 * PRESENT  # evidence that more data cannot overturn
_LEAST_CLEAR = 0.25  # share of the frames that is enough for a first fit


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
    takes under a second if that is strong.
    """

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        known = model if isinstance(model, MainsModel) else None
        lines = recording.map(lambda c: channel_lines(c, recording.sfreq), recording.channels)
        line_freq = resolve_line_freq(recording) or (known.line_freq if known else None)
        if line_freq is None:
            hop = hop_for(min(GRIDS_HZ), recording.sfreq)
            return Outcome([nothing_found(c, hop, recording.sfreq) for c in recording.channels])
        if known and (known.line_freq != line_freq or len(known.orders) != len(lines)):
            known = None
        outcome = _cancel_grid(recording, lines, line_freq, known)
        other = _second_grid(recording.sfreq, lines, line_freq, outcome.model)
        if other is None:
            return outcome
        if recording.line_freq is None:
            return with_second_grid(outcome, _cancel_grid(recording, lines, other, None), other)
        warning = (
            f"There is hum at {other:g} Hz, which is not the stated line_freq of {line_freq:g} Hz, "
            f"and it was left in. Pass line_freq={other:g} to remove it."
        )
        return replace(outcome, warnings=(*outcome.warnings, warning))

    def _start(self, setup: LiveSetup) -> LiveFilter:
        if setup.line_freq is None and isinstance(setup.model, MainsModel):
            setup = replace(setup, line_freq=setup.model.line_freq)
        return DeferredStart(setup, LiveMains)


def _cancel_grid(
    recording: Recording, lines: list[Floats], line_freq: float, known: MainsModel | None
) -> Outcome:
    """Take one grid out of all channels, whose spectral ``lines`` are given."""
    sfreq, channels, hop = recording.sfreq, recording.channels, hop_for(line_freq, recording.sfreq)
    # 1. Find the line.
    log_ratio = np.array(recording.map(lambda c: _log_ratio(c, sfreq, line_freq), channels))
    offset = float(OFFSETS[log_ratio.sum(axis=0).argmax()])
    if log_ratio.max() <= PRESENT:
        if not known:
            return Outcome([nothing_found(channel, hop, sfreq) for channel in channels])
        offset = known.offset
    hint = np.exp(-(((OFFSETS - offset) / _HINT_WIDTH) ** 2) / 2)

    def cancel(row: int) -> tuple[ChannelOutcome, tuple[int, ...]]:
        channel, expected = channels[row], known.orders[row] if known else ()
        own = log_ratio[row] + hint * (_SEEN_BEFORE if expected else _SEEN_ELSEWHERE)
        if own.max() <= PRESENT and not (expected and is_too_broken(channel, hop)):
            return nothing_found(channel, hop, sfreq), ()
        cycles = line_freq * (1 + OFFSETS[own.argmax()]) / sfreq
        # 2. Leave a stimulator's lines alone.
        foreign = foreign_orders(lines[row], cycles)
        sought = Sought(
            cycles, recording.harmonics or (), expected, foreign | masked_orders(lines[row], cycles)
        )
        # 3. Cut at steps, 4. follow gain and phase, 5. follow each harmonic: see track_mains.
        outcome, orders = _cancel(channel, sfreq, hop, sought)
        return with_foreign(outcome, foreign, cycles * sfreq), orders

    outcomes, orders = zip(*recording.map(cancel, range(len(channels))), strict=True)
    warnings = hidden_harmonics(recording, line_freq * (1 + offset))
    return Outcome(list(outcomes), warnings, model=MainsModel(line_freq, offset, orders))


def _log_ratio(channel: Channel, sfreq: float, line_freq: float) -> Floats:
    """Search a minute of the channel, and all of it only if that leaves any doubt."""
    excerpt = excerpt_of(channel, sfreq)
    log_ratio = line_log_ratio(excerpt, sfreq, line_freq)
    is_settled = excerpt is channel or log_ratio.max() > _BEYOND_DOUBT
    return log_ratio if is_settled else line_log_ratio(channel, sfreq, line_freq)


def _cancel(
    channel: Channel, sfreq: float, hop: int, sought: Sought
) -> tuple[ChannelOutcome, tuple[int, ...]]:
    """Clean one channel in place, and give its outcome and the orders that it holds."""
    data, frames = channel.data, Frames.within(channel.pieces, hop)
    if not len(frames.spans) or {*FIRST_ORDERS} <= {*sought.foreign}:
        return nothing_found(channel, hop, sfreq), ()
    track = _track_across_bridges(channel, frames, sought)
    if not track.lines:
        return nothing_found(channel, hop, sfreq), ()
    present = tuple(sorted(track.lines))
    orders = [order for order in present if order in (sought.asked or present)]
    if not orders:
        return ChannelOutcome("no mains at the given harmonics, left unchanged"), present
    if len(channel.rejected):
        # The mains may have changed in a rejected span, so that gets a fit that has seen it.
        seeing = track_mains(data, frames, no_spans(), sought._replace(expected=present))
        inside = seeing.subtract(data.copy(), orders)
        np.copyto(track.subtract(data, orders), inside, where=~channel.trusted())
    else:
        track.subtract(data, orders)
    return describe(track, channel, sfreq), present


def _track_across_bridges(channel: Channel, frames: Frames, sought: Sought) -> Track:
    """Follow the mains. A bridge holds none, so a first fit is put there for a second one."""
    data, bridged, rejected = channel.data, channel.bridged, channel.rejected
    if len(bridged):
        avoided = np.concatenate([rejected, bridged])
        is_rare = frames.clear_of(avoided).mean() > _LEAST_CLEAR
        first = track_mains(data, frames, avoided if is_rare else rejected, sought)
        residual = first.subtract(data.copy(), first.lines)
        samples, before = bridge(residual, bridged)
        data[samples] += residual[samples] - before
    return track_mains(data, frames, rejected, sought)


def _second_grid(
    sfreq: float, lines: list[Floats], line_freq: float, model: object
) -> float | None:
    """Give 50 or 60 Hz if any channel shows it, beside the mains that ``model`` describes."""
    first = line_freq * (1 + model.offset) / sfreq if isinstance(model, MainsModel) else None
    for grid in other_grids(line_freq, sfreq):
        if any(shows_grid(own, grid / sfreq, first) for own in lines):
            return grid
    return None
