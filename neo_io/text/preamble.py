"""What the lines above a table say about its rate, unit and start, in the common languages."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from neo_io.text.cells import seconds_per, whole_line
from neo_io.text.dates import has_date
from neo_io.text.dialect import Row, to_number
from neo_io.units import parse_unit


def _folded(text: str) -> str:
    """Drop accents and letter case, so that one spelling matches all."""
    letters = unicodedata.normalize("NFKD", text).lower().replace("\u0131", "i")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _any(stems: str) -> str:
    return f"(?:{'|'.join(_folded(stems).split())})"


_SAMPLING = _any(
    """sampl abtast echantillon amostra muestr mostre campion bemonster monster probkow vzork
    uzork vzorc esantion mintavet naytte ornekl acquisi adquisi aquisi akwizy erfassung digiti[sz]
    δειγματολ дискретиз дискретн выборк оцифров опрос
    采样 採樣 取样 取樣 抽样 采集 サンプリング サンプル 標本化 샘플링 표본"""
)
_RATE = _any(
    r"""rate fre[qck]\w* taxa tasa taux cadence velocidad czestotliw\w* kmitocet hastighet taajuus
    hizi? частота συχνοτητα 率 频率 頻率 周波数 レート 주파수 레이트 속도"""
)
_SPAN = _any(
    r"""interval\w* period\w* okres increment step schritt paso passo период интервал шаг
    间隔 間隔 周期 간격 주기"""
)
_BARE_RATE = rf"(?:(?:data|scan|frame|analog|emg|adc|mess|recording|output) ?)?{_RATE}"
_SYMBOL = r"(?:(?:emg )?(?:f ?s|s ?freq|s ?rate|sr|f ?samp|fe|hz)(?: emg)?)"
_BARE_SPAN = rf"(?:dt|ts|(?:delta|δ) ?[tx]|(?:time|x|zeit) ?{_SPAN}|interval\w*)"
_OTHER_FREQUENCY = re.compile(
    _any("notch pass(?!o) filt cut grenz corte coupure stim mains 滤波 濾波 フィルタ фильтр")
)
_VALUE = re.compile(
    r"(?<![\d.])(?P<value>[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?![\d.,])|\d+(?:[.,]\d+)*)(?:e[-+]?\d+)?)"
    r"(?=[\s|(\[]*(?P<unit>[^\W\d]+(?: ?(?:/|per ) ?[^\W\d]+)?)?)"
)
_PER_SECOND = re.compile(
    rf"(k|к|kilo)?(?:hz|hertz|гц|赫兹?|sps|(?:s|sa|{_SAMPLING}\w*) ?(?:/|per ) ?s(?:e[ckg]\w*)?)"
)
_UNIT_AFTER_KEY = "(?:k?hz|к?гц|[mμu]?s)"
_UNIT_IN_KEY = re.compile(rf"[(\[]([^()\[\]]{{1,12}})[)\]]\W*$|[ ,/|]({_UNIT_AFTER_KEY})\W*$")
_BAND = re.compile(r" ?(?:[-–~]|to) ?\d")
_UNITS = re.compile(
    r"\W*(?:measure\w* )?(?:units?|einheit|unit[éeàa]s?|unidad(?:e|es)?|eenheid|单位|単位)"
    r"[\s:=|]+([^|]+)$",
    re.I,
)
_DATE_KEY = re.compile(
    r"\W*(?:(?:recording|measurement|acquisition|start|test)[ _]?)?"
    r"(?:start(?:ed)?(?:[ _]?time)?|date(?:\W?time)?|recorded(?: on| at)?|time|datum|data|fecha"
    r"|startzeit|uhrzeit|zeit|hora|heure|ora|дата|время|日期|日付|日時|时间|時刻)[\s:=|]+(.+)$",
    re.I,
)
_BARE_LINE = re.compile(r"(?:.*recorded at)?\W*$")
_SLOWEST_BARE_HZ = 100  # a line of just "50 Hz" is more likely about mains
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class _Statement(NamedTuple):
    sfreq: float
    explicit: bool
    """Whether it speaks of sampling. "Frequency" alone may be that of anything."""


def settings(rows: Sequence[Row], joint: str) -> dict[str, str]:
    """Return the values of lines such as "Key: value", by keys without accents or capitals."""
    parts = (whole_line(row).partition(joint) for row in rows)
    return {
        " ".join(re.findall(r"\w+", _folded(key))): value.strip(' ,;"')
        for key, found, value in parts
        if found
    }


def stated_rates(
    preamble: Sequence[Row], decimal: str | None = None, *, wary: bool = False
) -> list[float]:
    """Return the different sampling rates that the lines state, by rate or by interval.

    If `wary`, a low frequency counts only where its line speaks of sampling.
    """
    found = [s for line in _lines(preamble) for s in _statements(_folded(line), decimal)]
    bare = [s.sfreq for s in found if not wary or s.sfreq >= _SLOWEST_BARE_HZ]
    best = [s.sfreq for s in found if s.explicit] or bare
    rates: list[float] = []
    for rate in best:  # an interval is often the rounded inverse of a rate
        if not any(abs(rate - known) <= known / 100 for known in rates):
            rates.append(rate)
    return rates


def stated_unit(preamble: Sequence[Row]) -> str:
    """Return the unit of a line such as "Units: mV"."""
    units = (match[1] for row in preamble if (match := _UNITS.match("|".join(row.cells))))
    return next((unit for unit in units if parse_unit(unit) is not None), "")


def stated_start(preamble: Sequence[Row]) -> tuple[str, str]:
    """Return the date, and the time of day if that has a line of its own."""
    values = [match[1] for row in preamble if (match := _DATE_KEY.match(" ".join(row.cells)))]
    date = next(filter(has_date, values), "")
    times = (v for v in values if re.fullmatch(r"\d\d?:\d\d[\d:.,]*(?: ?[ap]m)?", v, re.I))
    return date, "" if ":" in date else next(times, "")


def _lines(preamble: Sequence[Row]) -> Iterator[str]:
    """Yield each line, and each key of a row of keys with the value below it."""
    for row in preamble:
        is_prose = row.cells == row.text.split()
        yield (" " if is_prose else "|").join(row.cells)
    for keys, values in pairwise(preamble):
        if not any(re.search(r"\d", key) for key in keys.cells):
            yield from (f"{key}|{values.cell(i)}" for i, key in enumerate(keys.cells) if key)


def _statements(line: str, decimal: str | None) -> Iterator[_Statement]:
    """Judge each number in a line by the words before it and the unit after it."""
    line = re.sub(r"(?<=[:=] )(\d+)\|(\d+ ?k?hz)", r"\1,\2", line.replace("_", " "))
    at = 0
    for match in _VALUE.finditer(line):
        key = re.split(
            rf"[|;,] *+(?!{_UNIT_AFTER_KEY}\b)(?=[^\W\d].*[|:=])", line[at : match.start()]
        )[-1]
        unit, at = match["unit"] or "", match.end()
        if not _PER_SECOND.fullmatch(unit) and not seconds_per(unit):
            in_key = _UNIT_IN_KEY.search(key)
            unit = (in_key[1] or in_key[2]) if in_key else ""
        per_second, span_s = _PER_SECOND.fullmatch(unit), seconds_per(unit)
        words = " ".join(re.findall(r"\w+", _UNIT_IN_KEY.sub("", key) if unit else key))
        value = _number(match["value"], decimal, is_small=bool(span_s or unit[:1] in ("k", "к")))
        if value is None or _BAND.match(line, at) or _OTHER_FREQUENCY.search(words):
            continue
        if span_s:
            explicit = re.search(_SAMPLING, words) and re.search(f"{_SPAN}|{_RATE}|every", words)
            if value > 0 and (explicit or re.fullmatch(_BARE_SPAN, words)):
                yield _Statement(1 / (value * span_s), bool(explicit))
            continue
        sfreq = value * (1000 if per_second and per_second[1] else 1)
        named = re.search(rf"{_RATE}|{_SAMPLING}\w* (?:per )?s(?:ec\w*)?$", words)
        if (
            (re.search(_SAMPLING, f"{words} {unit}") and (per_second or named))
            or re.fullmatch(_SYMBOL, words)
            or (per_second and re.search(rf"\b{_SYMBOL}$", words))
        ):
            yield _Statement(sfreq, True)
        elif re.fullmatch(_BARE_RATE, words) or (
            per_second and sfreq >= _SLOWEST_BARE_HZ and _BARE_LINE.match(line[: match.start()])
        ):
            yield _Statement(sfreq, False)


def _number(text: str, decimal: str | None, *, is_small: bool) -> float | None:
    """In hertz, "2,000" is what the table's decimal mark makes it, and doubtful without one."""
    if (match := _THOUSANDS_OR_DECIMAL.fullmatch(text)) and not is_small and match[1] != decimal:
        return float(text.replace(match[1], "")) if decimal else to_number(text, ".")
    return to_number(text)
