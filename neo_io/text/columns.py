"""The columns of a table, as a format's header describes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from neo_io.text.dialect import holds_words
from neo_io.text.parser import Kind
from neo_io.text.source import Boundary, TextFile
from neo_io.text.table import Table, read_table

_ROWS_TO_JUDGE = 20


class Role(Enum):
    """What a column is for. A time, stamp or counter is the clock of the signals to its right."""

    SIGNAL = auto()
    TIME = auto()
    STAMP = auto()
    COUNTER = auto()
    EVENTS = auto()
    SKIP = auto()


CLOCK_ROLES = (Role.TIME, Role.STAMP, Role.COUNTER)
_KINDS = {Role.STAMP: Kind.STAMP, Role.EVENTS: Kind.TEXT, Role.SKIP: Kind.SKIP}


@dataclass
class Column:
    """A column as its header describes it. See `Channel` for most fields."""

    name: str
    role: Role = Role.SIGNAL
    unit: str = ""
    sfreq: float | None = None
    ch_type: str | None = None
    usual_unit: str = ""
    usual_type: str | None = None
    irregular: bool = False
    modulus: int | None = None
    """Where a counter wraps."""


def read_columns(
    text: TextFile,
    columns: Sequence[Column],
    *,
    ragged: bool = False,
    until: Boundary | None = None,
) -> Table:
    """Read the table that `columns` describe. A signal that turns out to be words is events."""
    rows = text.peek(_ROWS_TO_JUDGE) if until is None else []
    for i, column in enumerate(columns):
        cells = [row.cell(i) for row in rows]
        if column.role is Role.SIGNAL and not column.unit and all(cells) and holds_words(cells):
            column.role = Role.EVENTS
    kinds = [_KINDS.get(column.role, Kind.NUMBER) for column in columns]
    names = [column.name for column in columns]
    # Times in other units are later scaled in place, so they cannot share an array.
    times = [i for i, c in enumerate(columns) if c.role is Role.TIME and c.unit == "s"]
    clocks = (i for i, column in enumerate(columns) if column.role in CLOCK_ROLES and not ragged)
    clock = next(clocks, None)
    return read_table(text, names, kinds, ragged=ragged, until=until, alike=times, clock=clock)
