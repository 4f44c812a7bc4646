"""Which mains frequency a recording has, and whether its sampling rate can show it."""

from dataclasses import replace

import numpy as np

from ..recording import Channel, Recording
from .line_search import OFFSETS, PRESENT, line_log_ratio

#: The frequencies of public grids, in hertz. Others have to be stated.
GRIDS_HZ = (50.0, 60.0)
# Closer to Nyquist than this, a line cannot be told from its mirror image once the clock is off.
_HIGHEST_SHARE_OF_RATE = 0.485
# Mains that matters shows within this much of a channel, so the cost does not grow with length.
_EXCERPT_S = 10.0
_N_EXCERPTS = 6


def is_representable(line_freq: float, sfreq: float) -> bool:
    """Say whether ``line_freq`` lies safely below the Nyquist frequency."""
    return line_freq <= _HIGHEST_SHARE_OF_RATE * sfreq


def require_representable(line_freq: float, sfreq: float) -> None:
    """Refuse a mains frequency that the sampling rate cannot show."""
    if not is_representable(line_freq, sfreq):
        raise ValueError(
            f"line_freq={line_freq:g} Hz cannot be represented at sfreq={sfreq:g} Hz: it needs at "
            f"least {np.ceil(line_freq / _HIGHEST_SHARE_OF_RATE):g} Hz. Use the recording from "
            "before it was downsampled."
        )


def candidate_grids(sfreq: float) -> tuple[float, ...]:
    """Give those of 50 and 60 Hz that ``sfreq`` can show, or refuse a rate that shows neither."""
    require_representable(min(GRIDS_HZ), sfreq)
    return tuple(grid for grid in GRIDS_HZ if is_representable(grid, sfreq))


def other_grids(line_freq: float, sfreq: float) -> list[float]:
    """Give those of 50 and 60 Hz that are not ``line_freq``, and that ``sfreq`` can show."""
    others = [grid for grid in GRIDS_HZ if abs(grid / line_freq - 1) > OFFSETS[-1]]
    return [grid for grid in others if is_representable(grid, sfreq)]


def detect_line_freq(recording: Recording) -> float | None:
    """Give 50.0 or 60.0, whichever the channels show more of, or None if they show neither."""
    sfreq = recording.sfreq
    grids = [grid for grid in GRIDS_HZ if is_representable(grid, sfreq)]

    def log_ratio(channel: Channel) -> list[float]:
        excerpt = excerpt_of(channel, sfreq)
        return [line_log_ratio(excerpt, sfreq, grid).max() for grid in grids]

    found = np.array(recording.map(log_ratio, recording.channels))
    totals = np.where(found > PRESENT, found, 0).sum(axis=0)
    return grids[int(totals.argmax())] if totals.any() else None


def resolve_line_freq(recording: Recording) -> float | None:
    """Give the stated mains frequency, else the detected one, else None.

    Raises ValueError if the sampling rate is too low for it.
    """
    if recording.line_freq is None:
        candidate_grids(recording.sfreq)
        return detect_line_freq(recording)
    require_representable(recording.line_freq, recording.sfreq)
    return float(recording.line_freq)


def other_grid_warning(recording: Recording) -> tuple[str, ...]:
    """Warn if no channel shows the stated frequency, but some show 50 or 60 Hz."""
    stated, sfreq = recording.line_freq, recording.sfreq
    if stated is None or any(
        line_log_ratio(excerpt_of(channel, sfreq), sfreq, stated).max() > PRESENT
        for channel in recording.channels
    ):
        return ()
    other = detect_line_freq(recording)
    if other is None:
        return ()
    return (
        f"There is no mains at the stated line_freq of {stated:g} Hz, but there is at {other:g} "
        f"Hz, and it was left in. Pass line_freq={other:g} to remove it.",
    )


def excerpt_of(channel: Channel, sfreq: float) -> Channel:
    """Give about a minute of the channel, spread over its length."""
    length = round(_EXCERPT_S * sfreq)
    sizes = channel.pieces[:, 1] - channel.pieces[:, 0]
    stride = int(sizes.sum()) // (length * _N_EXCERPTS)
    if stride < 2:
        return channel
    spans = [
        (at, min(at + length, stop))
        for start, stop in channel.pieces.tolist()
        for at in range(start, stop, length)
    ][::stride]
    edges = np.cumsum([0, *(stop - start for start, stop in spans)])
    kept = np.concatenate([np.arange(*span) for span in spans])
    return replace(
        channel,
        data=channel.data[kept],
        pieces=np.column_stack([edges[:-1], edges[1:]]),
        rejected=np.searchsorted(kept, channel.rejected),
    )
