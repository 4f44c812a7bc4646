"""The clock of an array, from a stated rate, a vector of times, or both."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neo_io.clock import RATE_TOLERANCE, Clock, ClockError, clock_from_stamps, fill_missing
from neo_io.errors import ReadError, listing, warn
from neo_io.formats.containers.metadata import Fact, Stated, compact, words
from neo_io.formats.containers.tree import Node, numbers
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, header_number, seconds_per
from neo_io.text.dates import unix_scale, unix_time

_SLOWEST_BARE_HZ = 10  # times without a unit that step more slowly may well be in ms
_SLOWEST_FREQUENCY_HZ = 100  # a bare "freq" below this may be that of the mains or a stimulus
_STEPS_TO_JUDGE = 4096
_DATENUMS = (719529, 767011)  # MATLAB's numbers of the first days of 1970 and 2100


class Rate(NamedTuple):
    """A stated rate. It `is_sure` unless it may mean something else, or is contradicted."""

    key: str
    per_channel: list[float | None]
    is_own: bool
    struct_id: int
    is_sure: bool = True
    rivals: tuple[str, ...] = ()


class Times(NamedTuple):
    """A vector of times, in a unit that may be blank."""

    key: str
    values: np.ndarray
    unit: str


def is_clock(values: np.ndarray) -> bool:
    """Whether a vector starts by climbing steadily, as times and counters do."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values[:_STEPS_TO_JUDGE].astype(float))
    return len(steps) > 2 and bool(np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.2)


def is_even(values: np.ndarray) -> bool:
    """Whether a vector climbs at one pace, gaps aside, so that it can only be a clock."""
    if not is_clock(values):
        return False
    marks = values[:: max(1, len(values) // 16)].astype(float)
    slow, fast = np.nanquantile(np.diff(marks), [0.2, 0.8])
    return bool(fast < 1.1 * slow)


def from_datenum(day: float) -> datetime | None:
    """Return the moment that MATLAB counts as `day`, to the millisecond."""
    if not _DATENUMS[0] < day < _DATENUMS[1]:
        return None
    return datetime(1970, 1, 1) + timedelta(seconds=round((day - _DATENUMS[0]) * 86400, 3))


def stated_rate(group: Sequence[Stated], n_channels: int, unit: str) -> Rate | None:
    """Return the rate in statements that are equally near. `unit` is that of an interval."""
    rates, fact = {}, group[0].fact
    for stated in group:
        values = _values(stated.value)
        if len(values) not in (1, n_channels) or not ((values > 0) & (values < math.inf)).all():
            continue
        if fact is Fact.INTERVAL:
            scale = seconds_per(words(stated.key)[-1]) or seconds_per(unit)
            values = np.round(1 / (values * (scale or 1)), 9)
            if not scale and values.max() < _SLOWEST_BARE_HZ:
                continue
        elif compact(stated.key).endswith("khz"):
            values = values * 1000
        rates[stated.key] = np.broadcast_to(values, n_channels)
    if not rates:
        return None
    (key, first), *others = rates.items()
    rivals = tuple(other for other, values in others if not np.allclose(values, first, rtol=1e-4))
    is_sure = fact is not Fact.FREQUENCY or first.max() >= _SLOWEST_FREQUENCY_HZ
    return Rate(key, first.tolist(), group[0].is_own, group[0].struct_id, bool(is_sure), rivals)


def _values(node: Node) -> np.ndarray:
    """Return the numbers in an array, in a list of single ones, or in a text such as "2 kHz"."""
    if isinstance(node, list):
        return np.array([x[0] if len(x := _values(item)) == 1 else math.nan for item in node])
    if isinstance(node, str) and (found := re.fullmatch(rf"({NUMBER}) *(?:(k?)hz)?", node, re.I)):
        return np.array([header_number(found[1]) * (1000 if found[2] else 1)])
    return numbers(node)


def find_clock(
    path: Path, rate: Rate | None, times: Times | None, hints: Hints, *, is_shared: bool
) -> tuple[Clock, datetime | None]:
    """Return the clock, and the date if the times give it. Where in doubt, `sfreq` decides."""
    stated = rate.per_channel[0] if rate and not rate.rivals else None
    why_not = "the file states no rate for its samples"
    if rate and rate.rivals:
        why_not = f"{listing([rate.key, *rate.rivals])} give different rates"
    if times is not None:
        try:
            if found := _clock_from_times(path, times, stated, hints):
                return found
            why_not = f"{times.key!r} could be in seconds, milliseconds or samples"
        except ClockError as error:
            why_not = f"{times.key!r}, element {error.row + 1}: {error}"
            if stated or hints.sfreq:
                warn(path, f"{why_not}. It was ignored, so gaps in the recording go unnoticed.")
        except ReadError as error:
            stated, why_not = None, str(error)
    if rate and stated and (is_shared or not rate.is_sure):
        if hints.sfreq:
            return Clock(float(hints.sfreq)), None
        warn(
            path,
            f"the rate, {stated:g} Hz, is that in {rate.key!r}, which may be about something "
            "else. Pass sfreq= if it is wrong.",
        )
    return Clock(hints.rate(stated, why_not)), None


def _clock_from_times(
    path: Path, times: Times, stated: float | None, hints: Hints
) -> tuple[Clock, datetime | None] | None:
    """Return None if the times do not tell the rate, and nothing gives it."""
    values, start, scale = times.values.astype(float), None, seconds_per(times.unit)
    fill_missing(values)
    if not scale and _DATENUMS[0] < values[0] < _DATENUMS[1] and values[-1] - values[0] < 1:
        start, scale, values = from_datenum(values[0]), 86400, values - values[0]
    elif (unix := unix_scale(values[0])) and scale in (None, unix):
        start, scale, values = unix_time(values[0]), unix, values - values[0]
    known = stated or hints.sfreq
    if times.values.dtype == np.float32 and np.isfinite(values).all():
        values = _without_rounding(values)
    clock = clock_from_stamps(values * (scale or 1))
    if clock is None:
        return None
    if known:
        scales = (1,) if scale else (1, 1e-3, 1e-6, 1e-9, 1 / known)
        for factor in scales:
            if math.isclose(clock.sfreq / factor, known, rel_tol=RATE_TOLERANCE):
                return replace(clock, sfreq=float(known), t_start=clock.t_start * factor), start
    if not scale and clock.sfreq < _SLOWEST_BARE_HZ:
        return None
    if stated:
        raise ReadError(
            f"the file states {stated:g} Hz, but {times.key!r} gives {clock.sfreq:g} Hz"
        )
    if not scale:
        warn(path, f"{times.key!r} has no unit and was taken as seconds: {clock.sfreq:g} Hz.")
    return clock, start


def _without_rounding(values: np.ndarray) -> np.ndarray:
    """Straighten times in single precision, whose steps grow uneven as the times grow large."""
    line = np.linspace(values[0], values[-1], len(values))
    is_straight = np.abs(values - line).max() <= 2 * np.spacing(np.float32(np.abs(line).max()))
    return line if is_straight else values
