"""Names, units and rates as they are written in headers."""

import re
import unicodedata

import quantities as pq

from neo_io.channel_types import guess_channel_type
from neo_io.text.dialect import Row
from neo_io.units import UNSCALED, parse_unit, same_kind, si_factor

NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"

_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_SUFFIXED = re.compile(r"(.+?)\s*([,_/ ])\s*([^\s,_]+)")
_HERTZ = re.compile(rf"({NUMBER})\s*(k?)Hz", re.I)
_IN_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_OTHER_FREQUENCY = re.compile(
    r"notch|(?<!com)pass|filt|cut-?off|stim|(?<![a-z])[lh]pf?(?![a-z])", re.I
)


def clean_text(cell: str) -> str:
    """Drop control characters, and the apostrophe that keeps a formula from running."""
    text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f]", "", unicodedata.normalize("NFC", cell))
    return re.sub(r"^'(?=[-=+@])", "", re.sub(r"\s*[\t\r\n]\s*", " ", text).strip())


def whole_line(row: Row) -> str:
    """Return a line that is one text, even if it holds separators or a spreadsheet padded it."""
    return clean_text(row.text.strip(' \t,;"'))


def split_unit(cell: str, *, bracket_is_unit: bool = False) -> tuple[str, str]:
    """Split "EMG (mV)", "EMG [mV]", "EMG,mV" or "EMG_mV" into name and unit.

    Unless `bracket_is_unit`, "Biceps (left)" and "Biceps (L)" are names without a unit.
    """
    cell = re.sub(r"(?<=[)\]]):$", "", clean_text(cell).translate(_BRACKETS))
    if match := _BRACKETED.fullmatch(cell):
        name, unit = match[1], (match[2] or match[3] or "").strip()
        if bracket_is_unit or unit.lower() in UNSCALED:
            return name, unit
        if parse_unit(unit) is not None and not _is_side_or_lead(name, unit):
            return name, unit
    elif match := _SUFFIXED.fullmatch(cell):
        name, joint, unit = match.groups()
        parsed = parse_unit(unit)
        usual = same_kind(parsed, pq.V) or same_kind(parsed, pq.s)
        if (joint == "," and parsed is not None) or (usual and (len(unit) > 1 or unit in "Vs")):
            return name, unit
    return cell, ""


def _is_side_or_lead(name: str, unit: str) -> bool:
    if len(unit) > 1 or not unit.isalpha() or unit in "VvNg" or re.search(r"[\W_][XYZ]$", name):
        return False
    return guess_channel_type(name) in ("emg", "ecg", "eeg") or (
        unit in "Ll" and "vol" not in name.lower()
    )


def split_rate(cell: str, *, bare: bool = False) -> tuple[str, float | None]:
    """Take the rate out of "EMG (1259Hz)", "EMG [mV, 1 kHz]" or "EMG @ 2 kHz".

    With `bare`, also out of "EMG_1000Hz". The frequency of a filter is never a rate.
    """
    cell = cell.translate(_BRACKETS)
    if "hz" not in cell.lower() or _OTHER_FREQUENCY.search(cell):
        return cell, None
    for bracket in _IN_BRACKETS.finditer(cell):
        if rate := _HERTZ.search(bracket[1]):
            unit = bracket[1].replace(rate[0], "").strip(" ,;@")
            if not unit or (not unit[0].isdigit() and parse_unit(unit) is not None):
                return cell.replace(bracket[0], unit and f" ({unit})", 1), hertz(rate[0])
    joint = r"[\s_,@]+(?=\d)" if bare else r"\s*@\s*"
    if rate := re.search(rf"{joint}({_HERTZ.pattern})", cell, re.I):
        return cell.replace(rate[0], "", 1), hertz(rate[1])
    return cell, None


def hertz(cell: str) -> float | None:
    """Return the frequency in a cell such as "1259.2593 Hz" or "2 kHz"."""
    match = _HERTZ.fullmatch(cell)
    return header_number(match[1]) * (1000 if match[2] else 1) if match else None


def header_number(text: str) -> float:
    """Return a number that matched `NUMBER`."""
    return float(text.replace(",", "."))


def seconds_per(unit: str) -> float | None:
    """Return the length of a unit of time in seconds, or None if it is not one."""
    parsed = parse_unit(unit.lower())
    return si_factor(parsed) if same_kind(parsed, pq.s) else None
