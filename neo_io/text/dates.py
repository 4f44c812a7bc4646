"""Dates and times of day, as they are written in headers and in columns."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from neo_io.text.dialect import to_number

TIME_OF_DAY = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.I)
SPREADSHEET_EPOCH = datetime(1899, 12, 30)

# How each month's name starts in the languages of Europe, without accents.
_MONTH_STARTS = (
    "jan ene gen sty янв", "feb fev lut фев", "mar mrz maa mrt мар", "apr avr abr kwi апр",
    "may mai mag mei maj мая маи", "jun juin giu cze июн", "jul juil lug lip июл",
    "aug aou ago sie авг", "sep set wrz сен", "oct okt ott out paz окт", "nov lis ноя",
    "dec dez dic gru дек",
)  # fmt: skip
_NAME = r"[^\W\d_]{3,12}"
_JOINT = r"(?:[-/., ]| de ){0,3}"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_WITH_MONTH_NAME = tuple(
    re.compile(rf"(?<![\d:]){pattern}(?![\d:])", re.I)
    for pattern in (
        rf"(?P<year>\d{{4}}){_JOINT}(?P<month>{_NAME}){_JOINT}{_DAY}",
        rf"{_DAY}{_JOINT}(?P<month>{_NAME}){_JOINT}(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>{_NAME}){_JOINT}{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>{_NAME}) +{_DAY}(?= [\d:.]+ (?:\w+ )?(?P<year>\d{{4}})$)",  # as C prints it
    )
)
_IN_CHINESE = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]")
_DATE = re.compile(r"(?<![\d:])(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?![\d:])")
_ZONE = r"\s?(?:Z|UTC|GMT|(?:UTC|GMT)?([-+]\d\d(?::?\d\d)?))"
_WEEKDAY = rf"(?:{_NAME}\.?,? )?"
_STAMP = re.compile(
    rf"(?:{_WEEKDAY}[\d/.-]{{6,10}}(?:[ T_,]+| at ))?"
    rf"{TIME_OF_DAY.pattern}(?:{_ZONE})?(?: \d{{4}})?",
    re.I,
)
_UNIX_SECONDS = (5e8, 5e9)  # 1985 to 2128


def is_stamp(cell: str) -> bool:
    """Whether a cell is a time of day, with or without a date."""
    return ":" in cell and _STAMP.fullmatch(_in_figures(cell)) is not None


def is_date(cell: str) -> bool:
    """Whether a cell is a date without a time."""
    return re.fullmatch(_WEEKDAY + _DATE.pattern, _in_figures(cell)) is not None


def has_date(cell: str) -> bool:
    """Whether there is a date in a cell."""
    return _DATE.search(_in_figures(cell)) is not None


def seconds_of_day(cell: str) -> float | None:
    """Return the time in "17:23:09.5", "5:23:09 PM" or "23:09.5", which may follow a date."""
    match = TIME_OF_DAY.search(cell)
    if not match:
        return None
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def unix_scale(stamp: float) -> float | None:
    """Return the seconds per count if `stamp` is a Unix time in s, ms, µs or ns."""
    low, high = _UNIX_SECONDS
    return next((scale for scale in (1, 1e-3, 1e-6, 1e-9) if low < stamp * scale < high), None)


def unix_time(stamp: float) -> datetime | None:
    """Return the moment of a Unix time in s, ms, µs or ns."""
    scale = unix_scale(stamp)
    return datetime.fromtimestamp(stamp * scale, UTC) if scale else None


def parse_datetime(cell: str, warn: Callable[[str], None]) -> datetime | None:
    """Read a date and time. Where day and month cannot be told apart, warn and give None."""
    cell = cell.strip()
    if not cell:
        return None
    try:
        if (serial := to_number(cell)) is not None:  # as a spreadsheet counts days
            return unix_time(serial) or SPREADSHEET_EPOCH + timedelta(days=serial)
        return datetime.fromisoformat(cell)
    except (ValueError, OverflowError):
        pass
    problem = "is not understood"
    if date := _DATE.search(text := _in_figures(cell)):
        first, mark, second, third = int(date[1]), date[2], int(date[3]), int(date[4])
        clock = text[date.end() :] if ":" in text[date.end() :] else text[: date.start()]
        year = third + 2000 * (third < 100)
        american = mark == "/" and re.search("[AP]M", clock) is not None
        if len(date[1]) == 4:
            order = (first, second, third)
        elif first > 12 or first == second or (mark == "." and second <= 12):
            order = (year, second, first)
        elif second > 12 or american:
            order = (year, first, second)
        else:
            order, problem = (0, 0, 0), "could have the day or the month first"
        try:
            return _at_time_of_day(datetime(*order), clock)
        except (ValueError, OverflowError):
            pass
    warn(f"the date {cell!r} {problem}, so the start time is left empty.")
    return None


def _at_time_of_day(day: datetime, clock: str) -> datetime:
    if zone := re.search(rf"(?<=:)[\d.,]+(?: ?[AP]M)?{_ZONE}\s*$", clock, re.I):
        day = day.replace(tzinfo=datetime.fromisoformat(f"2000-01-01T00:00{zone[1] or 'Z'}").tzinfo)
    # Beside a date, two fields are hours and minutes.
    clock = re.sub(r"^\D*\d{1,2}:\d\d(?!:)", r"\g<0>:00", clock)
    return day + timedelta(seconds=seconds_of_day(clock) or 0)


def _in_figures(text: str) -> str:
    """Rewrite a date such as "14 March 2024" as "2024-3-14"."""
    text = _IN_CHINESE.sub(r"\1-\2-\3 ", text).strip()
    for pattern in _WITH_MONTH_NAME if re.search(_NAME, text) else ():
        if (date := pattern.search(text)) and (month := _month(date["month"])):
            year = int(date["year"]) + 2000 * (len(date["year"]) == 2)
            return f"{text[: date.start()]}{year}-{month}-{date['day']}{text[date.end() :]}"
    return text


def _month(name: str) -> int | None:
    letters = "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name.lower())))
    found = (n for n, s in enumerate(_MONTH_STARTS, 1) if letters.startswith(tuple(s.split())))
    return next(found, None)
