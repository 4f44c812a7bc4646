"""Sampling rates and gaps, from time stamps or from a sample counter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from neo_io.contents import Mark, SliceReader
from neo_io.errors import ReadError

GAP_LABEL = "BAD_ACQ_SKIP"  # MNE's name for samples that were never acquired
RATE_TOLERANCE = 0.01
"""Two statements of one rate contradict each other beyond this share."""

_BLOCK = 2**16  # stamps handled at once, to keep temporary arrays small
_MANY_JUMPS = 8  # as many evenly spaced long steps are rounding, not loss
_ALWAYS_FILLED = 5 * 10**6  # gaps are filled up to this many samples,
_FILLED_RATIO = 10  # or up to this many times the samples that are there


class ClockError(ReadError):
    """The stamp or count of sample `row` is impossible."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Clock:
    """A steady rate with gaps: stored sample ``rows[i]`` is sample ``positions[i]`` in time."""

    sfreq: float
    t_start: float = 0.0
    rows: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    positions: np.ndarray = field(default_factory=lambda: np.zeros(1, int))

    def position(self, row: int | np.ndarray) -> np.ndarray:
        """Return the place in time, in samples, of stored samples."""
        run = np.searchsorted(self.rows, row, "right") - 1
        return self.positions[run] + row - self.rows[run]

    def time_s(self, row: int) -> float:
        """Return the time of a stored sample."""
        return self.t_start + float(self.position(row)) / self.sfreq

    def fill(self, samples: np.ndarray) -> np.ndarray:
        """Return `samples` with NaN in the gaps."""
        if len(self.rows) == 1 or not len(samples):
            return samples
        positions = self.position(np.arange(len(samples)))
        filled = np.full(positions[-1] + 1, np.nan)
        filled[positions] = samples
        return filled

    def filling(self, read: SliceReader, n_stored: int) -> SliceReader:
        """Return a reader that gives NaN in the gaps."""
        lengths = np.diff(self.rows, append=n_stored)

        def read_filled(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
            filled = np.full((stop - start, len(columns)), np.nan)
            for row, position, length in zip(self.rows, self.positions, lengths, strict=True):
                first, last = max(start, position), min(stop, position + length)
                if first < last:
                    part = read(columns, first + row - position, last + row - position)
                    filled[first - start : last - start] = part
            return filled

        return read if len(self.rows) == 1 else read_filled

    def gaps(self, channels: Sequence[str] = ()) -> list[Mark]:
        """Return one span per gap, for all channels or the named ones."""
        lost = np.diff(self.positions) - np.diff(self.rows)
        return [
            Mark(self.t_start + (end - n) / self.sfreq, GAP_LABEL, n / self.sfreq, tuple(channels))
            for end, n in zip(self.positions[1:].tolist(), lost.tolist(), strict=True)
        ]


def clock_with_gaps(
    sfreq: float, t_start: float, n_stored: int, rows: np.ndarray, lost: np.ndarray
) -> Clock:
    """Return the clock on which ``lost[i]`` samples are missing before sample ``rows[i]``."""
    rows, lost = rows[lost > 0], lost[lost > 0]
    if lost.sum() > max(_ALWAYS_FILLED, _FILLED_RATIO * n_stored):
        raise ClockError(
            f"time jumps by {lost.max() / sfreq:g} s, far more than the recording lasts",
            int(rows[lost.argmax()]),
        )
    positions = rows + np.cumsum(lost.astype(int))
    return Clock(sfreq, t_start, np.append(0, rows), np.append(0, positions))


def clock_from_counter(
    counts: np.ndarray, sfreq: float, modulus: int | None = None, t_start: float = 0.0
) -> Clock:
    """Find dropped samples from a counter, which may wrap at `modulus`.

    A counter that does not mostly advance by one fixed step says nothing, and is ignored.
    """
    steps = np.diff(np.asarray(counts, float))
    if modulus:
        steps[steps < 0] %= modulus
    step = np.nanmedian(steps[:_BLOCK]) if np.isfinite(steps[:_BLOCK]).any() else 0
    if not step > 0 or np.mean(steps == step) < 0.75:
        return Clock(sfreq, t_start)
    jumps = np.flatnonzero(steps > step)
    lost = np.rint(steps[jumps] / step) - 1
    return clock_with_gaps(sfreq, t_start, len(counts), jumps + 1, lost)


def clock_from_stamps(
    times: np.ndarray, stated: float | None = None, *, may_step_back: bool = False
) -> Clock | None:
    """Find the rate and the gaps from time stamps in seconds, which may be rounded or jittered.

    A `stated` rate is checked and kept. None means that the stamps are too coarse to tell.
    """
    shortest = _shortest_step(times, may_step_back)
    middle = np.diff(times[max(0, (len(times) - _BLOCK) // 2) :][:_BLOCK])
    if not (middle > 0).any():
        return None
    typical = float(np.quantile(middle[middle > 0], 0.5, method="lower"))
    jumps, longest = _find_jumps(times, typical, shortest, stated)
    sizes = times[jumps + 1] - times[jumps]
    if len(jumps) and shortest < typical / 2:
        late = _are_caught_up(times, jumps, float(middle[middle <= longest].mean()))
        jumps, sizes, longest = jumps[~late], sizes[~late], float(sizes[late].max(initial=longest))
    span = float(times[-1] - times[0])
    steady_s, n_steady = span - sizes.sum(), len(times) - 1 - len(jumps)
    if steady_s <= 0:
        return None
    resolution = max(longest - shortest, 4 * float(np.spacing(abs(times[-1]))))
    uncertainty = resolution * math.sqrt(1 + len(jumps)) / steady_s + 1e-10
    if shortest <= 0 and uncertainty > RATE_TOLERANCE:
        return None
    sfreq = n_steady / steady_s
    if stated and abs(sfreq / stated - 1) > RATE_TOLERANCE + uncertainty:
        raise ReadError(f"the header gives {stated:g} Hz, but the times advance at {sfreq:g} Hz.")
    lost = np.rint(sizes * (stated or sfreq)) - 1
    sfreq = stated or _roundest((len(times) - 1 + lost.sum()) / span, uncertainty)
    return clock_with_gaps(sfreq, float(times[0]), len(times), jumps + 1, lost)


def fill_missing(times: np.ndarray) -> None:
    """Fill in, in place, the missing times whose neighbours show that no sample is lost there."""
    if not np.isnan(times).any() or len(rows := np.flatnonzero(~np.isnan(times))) < 3:
        return
    n_steps, spans = np.diff(rows), np.diff(times[rows])
    low, step, high = np.quantile(spans / n_steps, [0.1, 0.5, 0.9], method="nearest")
    is_regular = np.abs(spans - n_steps * step) <= np.maximum(step / 2, n_steps * (high - low))
    missing = rows[0] + np.flatnonzero(np.repeat(is_regular & (n_steps > 1), n_steps))
    times[missing] = np.interp(missing, rows, times[rows])


def largest_stray_s(times: np.ndarray, clock: Clock) -> float:
    """Return how far the stamps stray from the places that `clock` gives their samples."""
    rows = np.linspace(0, len(times) - 1, min(len(times), _BLOCK)).astype(int)
    return float(np.abs(times[rows] - clock.t_start - clock.position(rows) / clock.sfreq).max())


def _steps(times: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    for start in range(0, len(times) - 1, _BLOCK):
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(times[start : start + _BLOCK + 1])
        yield start, steps


def _shortest_step(times: np.ndarray, may_step_back: bool) -> float:
    if not (finite := np.isfinite(times)).all():
        raise ClockError("the time is missing or not finite", int(finite.argmin()))
    shortest = math.inf
    for start, steps in _steps(times):
        shortest = min(shortest, float(steps.min()))
        if shortest < 0 and not may_step_back:
            row = start + int((steps < 0).argmax()) + 1
            raise ClockError(f"time runs backwards, from {times[row - 1]} to {times[row]}", row)
    return shortest


def _find_jumps(
    times: np.ndarray, typical: float, shortest: float, stated: float | None
) -> tuple[np.ndarray, float]:
    """Return the steps that are gaps, and the length of the longest one that is not."""
    # No gap makes a step shorter, so the short side shows how much the stamps jitter.
    jumps, longest = _steps_above(times, typical + max(typical / 2, 2 * (typical - shortest)))
    if len(jumps) < max(2, min(_MANY_JUMPS, len(times) // 10)):
        return jumps, longest
    size = float(np.median(times[jumps + 1] - times[jumps]))
    mostly_jumps = size * len(jumps) > (times[-1] - times[0]) / 2
    if shortest < 0.75 * typical or mostly_jumps:  # stamped on arrival, a packet at a time
        if len(jumps) > len(times) / 100:
            return _steps_above(times, 3 * size)
    elif not (stated and math.isclose(stated * typical, 1, rel_tol=1e-4)):
        digit = math.log10(size - typical)  # 800 Hz in whole ms steps 1, 1, 1, 2, 1, 1, 1, 2
        spacing = np.quantile(np.diff(jumps), [0.1, 0.9])
        if abs(digit - round(digit)) < 0.01 and np.ptp(spacing) <= 2:
            return _steps_above(times, 1.25 * size)
    return jumps, longest


def _are_caught_up(times: np.ndarray, jumps: np.ndarray, step: float) -> np.ndarray:
    """Tell stalls from gaps: after a stall, the samples that were held up arrive in a rush."""
    sizes = times[jumps + 1] - times[jumps]
    ends = np.minimum(jumps + 1 + 2 * sizes / max(step, 1e-9), len(times) - 1).astype(int)
    return times[ends] - times[jumps] - (ends - jumps) * step < sizes / 2


def _steps_above(times: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    jumps, longest = [], 0.0
    for start, steps in _steps(times):
        above = steps > limit
        jumps.append(start + np.flatnonzero(above))
        longest = max(longest, float((steps[~above] if len(jumps[-1]) else steps).max(initial=0)))
    return np.concatenate(jumps), longest


def _roundest(sfreq: float, uncertainty: float) -> float:
    """Return the rate with the fewest decimals among those that the stamps allow."""
    rounded = (round(float(sfreq), digits) for digits in range(12))
    return next((r for r in rounded if r and abs(r / sfreq - 1) <= uncertainty), float(sfreq))
