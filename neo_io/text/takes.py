"""From the columns of a table to channels, each on its clock, and events."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.clock import Clock
from neo_io.contents import Channel, Mark, Take
from neo_io.errors import listing
from neo_io.hints import Hints
from neo_io.text.cells import clean_text
from neo_io.text.columns import CLOCK_ROLES, Column, Role, read_columns
from neo_io.text.layout import Layout
from neo_io.text.source import TextFile
from neo_io.text.table import Run, Table
from neo_io.text.timing import find_clock, stamp_start

_VALUES_TO_SHOW_A_RATE = 10


def read_layout(text: TextFile, layout: Layout, hints: Hints, date: str = "") -> Take:
    """Read the table that `find_layout` found."""
    text.skip_to(layout.first_line)
    columns = layout.columns
    rates = {column.sfreq for column in columns if column.role is Role.SIGNAL}
    ragged = len(rates) > 1 or sum(column.role is Role.TIME for column in columns) > 1
    start = stamp_start(text, columns, date)
    table = read_columns(text, columns, ragged=ragged)
    take = build_take(text, columns, table, hints, ragged=ragged)
    take.start = take.start or start
    return take


def build_take(
    text: TextFile,
    columns: Sequence[Column],
    table: Table,
    hints: Hints,
    *,
    ragged: bool = False,
    keep_empty: bool = False,
) -> Take:
    """Put each signal on its clock, with NaN in the gaps, and turn text cells into events."""
    take = Take([])
    clocks: list[tuple[Clock, list[str]]] = []
    empty = [
        column.name
        for i, column in enumerate(columns)
        if column.role is Role.SIGNAL and not (column.irregular or len(table.numbers[i]))
    ]
    if any(empty) and table.n_rows and not keep_empty:
        text.warn(f"columns without any value were left out: {listing(empty)}.")
    for source, members in _by_clock(columns).items():
        members = [i for i in members if keep_empty or len(table.numbers[i])]
        if not members or not table.n_rows:
            continue
        n_rows = max(len(table.numbers[i]) for i in members) if ragged else table.n_rows
        times = None if source is None else table.pop_full(source)[:n_rows]
        by_rate: dict[float | None, Clock] = {}
        for i in members:
            column = columns[i]
            samples = table.numbers.pop(i) if ragged else table.pop_full(i)
            channel = Channel(column.name, samples, None, column.unit, column.ch_type)
            channel.usual_unit, channel.usual_type = column.usual_unit, column.usual_type
            take.channels.append(channel)
            if column.irregular:
                channel.times = None if times is None else times[: len(samples)]
                continue
            if column.sfreq not in by_rate:
                timing = None if source is None else columns[source]
                clock, start = find_clock(text, table, timing, times, column.sfreq, hints)
                if start and take.start:  # each column of dates counts from its own first
                    clock = replace(clock, t_start=(start - take.start).total_seconds())
                by_rate[column.sfreq], take.start = clock, take.start or start
                clocks.append((clock, []))
            clock = by_rate[column.sfreq]
            next(names for known, names in clocks if known is clock).append(column.name)
            channel.samples = clock.fill(samples)
            channel.sfreq, channel.t_start = clock.sfreq, clock.t_start
    for clock, names in clocks:
        take.marks += clock.gaps(names if len(clocks) > 1 else ())
    for runs in table.texts.values() if clocks else ():
        # A text in every row, such as a subject's code, is no event.
        changing = [run for run in runs if run.n_rows < max(2, table.n_rows)]
        take.marks += [_to_mark(run, clocks[0][0]) for run in changing]
    return take


def lower_sparse_rates(take: Take) -> None:
    """Give a channel that has a value in just every n-th row its own, lower rate."""
    for channel in take.channels:
        samples = np.asarray(channel.samples)
        if not channel.sfreq or not np.isnan(samples[:2]).any():
            continue
        if (channel.ch_type or guess_channel_type(channel.name, channel.unit)) == "stim":
            continue  # regular triggers are not one long one
        rows = np.flatnonzero(~np.isnan(samples))
        if len(rows) < _VALUES_TO_SHOW_A_RATE or (step := int(rows[1] - rows[0])) == 1:
            continue
        if np.array_equal(rows, np.arange(rows[0] % step, len(samples), step)):
            channel.t_start += int(rows[0]) / channel.sfreq
            channel.samples, channel.sfreq = samples[rows], channel.sfreq / step


def _by_clock(columns: Sequence[Column]) -> dict[int | None, list[int]]:
    """Group the signals by the nearest clock on their left, or their right if that is the way."""
    clocks = [i for i, column in enumerate(columns) if column.role in CLOCK_ROLES]
    signals = [i for i, column in enumerate(columns) if column.role is Role.SIGNAL]
    after = bool(clocks and signals) and signals[0] < clocks[0] and signals[-1] < clocks[-1]
    groups: dict[int | None, list[int]] = {}
    for i in signals:
        source = clocks[max(bisect(clocks, i) - (not after), 0)] if clocks else None
        groups.setdefault(source, []).append(i)
    return groups


def _to_mark(run: Run, clock: Clock) -> Mark:
    """A text in one row is an event; the same text in row after row is a span."""
    onset, last = clock.time_s(run.row), clock.time_s(run.row + run.n_rows - 1)
    return Mark(onset, clean_text(run.text), last - onset + 1 / clock.sfreq if last > onset else 0)
