"""Work out a table's header when no vendor's layout says what it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import quantities as pq

from neo_io.channel_types import guess_channel_type
from neo_io.errors import ReadError
from neo_io.text.cells import hertz, seconds_per, split_rate, split_unit
from neo_io.text.columns import CLOCK_ROLES, Column, Role
from neo_io.text.dates import is_date, is_stamp
from neo_io.text.dialect import MISSING, Row, holds_words, to_number
from neo_io.text.preamble import stated_rates
from neo_io.units import UNSCALED, parse_unit, same_kind

PEEK_ROWS = 200
"""As many rows are looked at to find where a table starts and what its columns hold."""

_ROWS_TO_JUDGE = 40
_SLOWEST_BARE_RATE_HZ = 100  # "EMG_50Hz" is more likely about mains or a stimulus
_TIME = re.compile(
    r"(?:elapsed|relative|unix)?(?:t|times?|timestamps?|datetime|x|zeit|tiempo|temps|tempo|tijd"
    r"|czas|время|時間|時刻|时间|시간)(?:elapsed)?"
)
_TIME_WORD = re.compile(r"time|zeit|tiempo")
_COUNTER = re.compile(r"(?:samples?|frames?|index|idx|n|nseq|count(?:er)?)(?:index|no|number)?")
_NOTES = re.compile(r"(?:markers?|events?|notes?|comments?|annotations?|labels?|activity)")


@dataclass
class Layout:
    """The rows above a table, its columns, and the line where its numbers start."""

    preamble: list[Row]
    columns: list[Column]
    first_line: int
    named: bool


def find_layout(rows: Sequence[Row], *, bracket_is_unit: bool = False) -> Layout:
    """Describe the table in the first `rows` of a file."""
    first, numeric = _first_data_row(rows)
    preamble, body = list(rows[:first]), rows[first:]
    width = max(numeric) + 1
    rates = _take_rates(preamble, width)
    names, units = _take_names(preamble, width, body[0].width)
    bare = _all_end_in_rates(names)
    n_columns = len(names) or max(len(row.cells) for row in body[:20])
    columns = []
    for i in range(n_columns):
        name, sfreq = split_rate(names[i] if names else "", bare=bare)
        name, unit = split_unit(name, bracket_is_unit=bracket_is_unit and not units)
        stated = units[i].strip() if i < len(units) else ""
        stated = stated[1:-1] if re.fullmatch(r"\([^()]*\)|\[.*\]", stated) else stated
        column = Column(name, unit=unit or stated, sfreq=rates.get(i, sfreq))
        _set_role(column, [row.cell(i) for row in body], first_column=i == 0)
        columns.append(column)
    _keep_best_clocks(columns)
    return Layout(preamble, columns, body[0].line, bool(names))


def _is_value(cell: str) -> bool:
    return to_number(cell) is not None or is_stamp(cell)


def _first_data_row(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """Return the first row that looks like the last ones, and the columns that hold numbers."""
    candidates = [row for row in rows if any(map(_is_value, row.cells))]
    if not candidates:
        raise ReadError(
            "no table of plain numbers was found, and the file is in no known format. Cells must "
            "hold numbers only, without units, and be separated by commas, semicolons or tabs."
        )
    tail = candidates[-min(20, (len(candidates) + 1) // 2) :]
    numeric = [
        i
        for i in range(max(len(row.cells) for row in tail))
        if 2 * sum(_is_value(row.cell(i)) for row in tail)
        > sum(row.cell(i) not in MISSING for row in tail)
    ] or [next(i for i, cell in enumerate(tail[-1].cells) if _is_value(cell))]
    narrowest = min(min(row.width for row in tail), max(numeric) + 1)

    def fits(row: Row) -> bool:
        cells = [row.cell(i) for i in numeric if row.cell(i) not in MISSING]
        return row.width >= narrowest and bool(cells) and all(map(_is_value, cells))

    first = next((i for i, row in enumerate(rows) if fits(row)), rows.index(tail[0]))
    numbered = [cell for cell in rows[first].cells if cell]
    is_range = numbered == [str(i) for i in range(max(2, len(numbered)))]
    if not first and is_range and all("." in rows[-1].cell(i) for i in numeric[-2:]):
        return 1, numeric  # names as pandas makes them up
    while first and _is_spoilt_data(rows[first - 1], rows[: first - 1], numeric):
        first -= 1
    return first, numeric


def _is_spoilt_data(row: Row, above: Sequence[Row], numeric: list[int]) -> bool:
    """Whether a row just above the table is a row of it with a bad cell, and not its header."""
    if not above or len(above[-1].cells) <= max(numeric):
        return False
    if any(_is_time_name(*split_unit(cell)) for cell in row.cells) or _states_rate(row, above):
        return False
    return any(_is_value(row.cell(i)) for i in numeric) and not row.cells[0].endswith((":", "="))


def _states_rate(row: Row, above: Sequence[Row]) -> bool:
    """Whether a row gives the rate, perhaps under its key, other than in the names of columns."""
    if re.search(r"[(\[][^)\]]*\d|[_@] ?\d", row.text):
        return False
    keys = above[-1:]
    return bool(stated_rates([row]) or (stated_rates([*keys, row]) and not stated_rates(keys)))


def _take_rates(preamble: list[Row], width: int) -> dict[int, float | None]:
    """Take a row such as "1000 Hz,100 Hz" off the end of `preamble`; return it by column."""
    for row in preamble[1:][-2:]:
        rates = {i: hertz(cell) for i, cell in enumerate(row.cells) if cell}
        if len(row.cells) >= width and all(rates.values()):
            preamble.remove(row)
            return rates
    return {}


def _all_end_in_rates(names: list[str]) -> bool:
    """Whether names such as "EMG_1000Hz" give rates. In only some, it may be anything else."""
    rates = [split_rate(name, bare=True)[1] or 0 for name in names]
    return all(rates) and max(rates, default=0) >= _SLOWEST_BARE_RATE_HZ


def _take_names(preamble: list[Row], width: int, data_width: int) -> tuple[list[str], list[str]]:
    """Take the row of names, and the row of units if there is one, off the end of `preamble`."""
    preamble[:] = [row for row in preamble if not set(row.cells) <= {"CAL", "RAW", "UNCAL"}]
    units: list[str] = []
    if len(preamble) > 1 and _is_units_row(preamble[-1], preamble[-2], width):
        units = preamble.pop().cells
    if not preamble:
        return [], units
    row = preamble[-1]
    text = row.text.lstrip("#% ")
    bracketed = re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])*", text)
    cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
    spaced = row.cells == row.text.split()  # so names may be separated otherwise than numbers
    options = [re.split(r"\s*[,\t]\s*|\s{2,}", text.strip()), bracketed] if spaced else []
    names = next((option for option in options if len(option) == data_width), cells)
    ends_in_value = re.search(r"[:=]\s*[\d.,]+\s*(?:Hz)?$", text, re.I)
    is_setting = ends_in_value or _states_rate(row, preamble[:-1])
    if len(names) < width or is_setting:
        return [], units
    preamble.pop()
    return names, units


def _is_units_row(row: Row, above: Row, width: int) -> bool:
    if len(above.cells) < width:
        return False
    if any(_is_time_name(*split_unit(c)) or "_timestamp" in c.lower() for c in above.cells):
        return not any(_TIME.fullmatch(_letters(split_unit(cell)[0])) for cell in row.cells)
    cells = [cell for cell in row.cells if cell]
    known = [parse_unit(cell) is not None or cell.strip("()[]") in UNSCALED for cell in cells]
    return 2 * sum(known) > len(known)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _is_time_name(name: str, unit: str) -> bool:
    letters = _letters(name)
    if unit:
        return bool(_TIME.fullmatch(letters)) and seconds_per(unit) is not None
    return bool(_TIME.fullmatch(letters)) and len(letters) > 1


def _set_role(column: Column, cells: list[str], *, first_column: bool) -> None:
    letters = _letters(column.name)
    filled = [cell for cell in cells if cell not in MISSING][:_ROWS_TO_JUDGE]
    numbers = [number for cell in filled if (number := to_number(cell)) is not None]
    rising = len(numbers) > 1 and numbers == sorted(numbers) and numbers[-1] > numbers[0]
    counts = rising and all(number.is_integer() for number in numbers)
    in_seconds = first_column and seconds_per(column.unit) is not None
    sounds_like_time = in_seconds or letters == "t" or _TIME_WORD.search(letters)
    if filled and 2 * sum(map(is_stamp, filled)) > len(filled):
        column.role = Role.STAMP
    elif filled and is_date(filled[0]):
        column.role = Role.SKIP
    elif _is_time_name(column.name, column.unit):
        column.role = Role.TIME
    elif not column.unit and rising and seconds_per(column.name):
        column.role, column.unit = Role.TIME, column.name
    elif "stamp" in letters or (rising and sounds_like_time):
        column.role = Role.TIME
    elif counts and (_COUNTER.fullmatch(letters) or (first_column and not letters and cells[3:])):
        column.role = Role.COUNTER
    elif first_column and not letters and _is_even(numbers):
        column.role, column.name = Role.TIME, "1"
    elif _NOTES.fullmatch(letters) and (len(numbers) < len(filled) or not all(cells)):
        column.role = Role.EVENTS
    elif not any(cells) and not column.unit and guess_channel_type(column.name) in (None, "stim"):
        column.role = Role.EVENTS  # notes that start further down
    elif holds_words(filled):
        column.role = Role.SKIP if re.fullmatch("date|day", letters) else Role.EVENTS
    elif not column.unit and len(column.name) > 1 and same_kind(parse_unit(column.name), pq.V):
        column.unit = column.name


def _is_even(numbers: list[float]) -> bool:
    """Whether numbers climb along a straight line, give or take rounding."""
    if len(numbers) < 4 or numbers != sorted(numbers) or numbers[-1] == numbers[0]:
        return False
    step = (numbers[-1] - numbers[0]) / (len(numbers) - 1)
    return all(abs(number - numbers[0] - i * step) <= step for i, number in enumerate(numbers))


def _keep_best_clocks(columns: list[Column]) -> None:
    """Where a table tells the time in several ways, keep the most exact and skip the others."""

    def rank(column: Column) -> int:
        exact = column.role is Role.TIME and seconds_per(column.unit) is not None
        return 0 if exact else {Role.TIME: 1, Role.STAMP: 2, Role.COUNTER: 3}[column.role]

    clocks = [c for c in columns if c.role in CLOCK_ROLES]
    best = min(clocks, key=rank, default=None)
    for at, column in enumerate(columns):
        if best is None or column is best or not any(column is clock for clock in clocks):
            continue
        # A time column of its own for each signal is the one reason to keep more than one.
        last = at + 1 == len(columns)
        heads_signals = columns[0 if last else at + 1].role is Role.SIGNAL
        follows_signal = at > 0 and columns[at - 1].role is Role.SIGNAL
        if not (rank(column) == rank(best) and heads_signals and follows_signal):
            column.role = Role.SKIP
