"""Units as devices spell them, and their conversion to SI.

Spellings are looked up in a table and never handed to ``quantities``, to which "g" is a gram,
"G" a gauss and "µV" an error.
"""

import re
import unicodedata
from functools import lru_cache

import quantities as pq

_NANOVOLT = pq.UnitQuantity("nanovolt", 1e-9 * pq.V, symbol="nV")

# Letter case decides these, so they are tried first.
_EXACT = {"S": pq.S, "mS": pq.mS, "nm": pq.nm, "T": pq.T, "A": pq.A, "K": pq.K, "MOhm": pq.MOhm}

_SPELLINGS = (
    (pq.V, "v volt volts voltios"),
    (pq.mV, "mv mvolt mvolts millivolt millivolts"),
    (pq.uV, "uv uvolt uvolts microv microvolt microvolts mikrovolt"),
    (_NANOVOLT, "nv nanovolt nanovolts"),
    (pq.A, "amp amps ampere amperes"),
    (pq.mA, "ma"),
    (pq.uA, "ua"),
    (pq.pA, "pa"),
    (pq.s, "s sec secs second seconds"),
    (pq.ms, "ms msec msecs millisec millisecond milliseconds"),
    (pq.us, "us usec microsec microsecond microseconds"),
    (pq.ns, "ns nanosecond nanoseconds"),
    (pq.min, "min mins minute minutes"),
    (pq.hour, "h hour hours"),
    (pq.Hz, "hz hertz"),
    (pq.kHz, "khz"),
    (1 / pq.min, "bpm brpm"),
    (pq.m, "m meter meters metre metres"),
    (pq.cm, "cm"),
    (pq.mm, "mm millimeter millimeters millimetre millimetres"),
    (pq.um, "um"),
    (pq.N, "n newton newtons"),
    (pq.UnitQuantity("kilonewton", 1e3 * pq.N, symbol="kN"), "kn"),
    (pq.N * pq.m, "nm newtonmeter newtonmetre"),
    (pq.N * pq.cm, "ncm"),
    (pq.N * pq.mm, "nmm newtonmillimeter newtonmillimetre"),
    (pq.kg, "kg"),
    (pq.W, "w watt watts"),
    (pq.g_0, "g g_0 g's"),
    (pq.UnitQuantity("milli_g", 1e-3 * pq.g_0, symbol="mg_0"), "mg"),
    (pq.deg, "deg degs degree degrees °"),
    (pq.rad, "rad radian radians"),
    (pq.deg / pq.s, "dps"),
    (pq.degC, "degc °c celsius"),
    (pq.L, "l liter liters litre litres"),
    (pq.mL, "ml"),
    (pq.Pa, "pascal"),
    (pq.kPa, "kpa"),
    (pq.bar, "bar"),
    (pq.UnitQuantity("hectopascal", 100 * pq.Pa, symbol="hPa"), "hpa mbar"),
    (pq.mmHg, "mmhg"),
    (pq.cmH2O, "cmh2o cmh20"),
    (pq.ohm, "ohm ohms ω"),
    (pq.kOhm, "kohm kohms kω"),
    (pq.S, "siemens"),
    (pq.uS, "microsiemen microsiemens umho micromho"),
    (pq.UnitQuantity("microtesla", 1e-6 * pq.T, symbol="uT"), "ut microtesla"),
    (pq.percent, "% percent"),
)
_IN_OTHER_SCRIPTS = (
    (pq.V, "в 伏"),
    (pq.mV, "мв 毫伏"),
    (pq.uV, "мкв 微伏"),
    (pq.s, "\u0441 сек 秒 초"),
    (pq.ms, "мс 毫秒 ミリ秒"),
    (pq.N, "н"),
)
_ANY_CASE = {w: unit for unit, words in (*_SPELLINGS, *_IN_OTHER_SCRIPTS) for w in words.split()}
_EXACT |= {"uS": pq.uS, "nA": pq.nA, "Pa": pq.Pa}

# "µ" after a trip through the wrong code page, or through none.
_BROKEN_MICRO = re.compile(r"^(?:Âμ|Î1\u20444|ƒÊ|\x83Ê|Ê|æ|オ|\ufffd+|\?)(?=[Vv]$)")
_FACTOR = re.compile(r"([*./·⋅-]?)([^*./·⋅^-]+?)(?:\^(-?\d)|(-?\d))?(?=$|[*./·⋅-])")

UNSCALED = ("counts", "count", "adu", "adc", "a.u.", "au", "bits", "lsb", "no_units", "n/a", "-")
"""Spellings that say that the values have no unit."""

_SI_UNITS = (pq.V, pq.A, pq.N, pq.N * pq.m, pq.Pa, pq.W, pq.ohm, pq.S, pq.T, pq.Hz)
_SIMPLIFIED: dict[str, tuple[float, str]] = {}
_KEPT = ("degC", "%", "1/min")  # read as they are by everyone, MNE included
_ANGLES = (pq.deg.name, pq.rad.name)


@lru_cache(maxsize=1024)
def parse_unit(spelling: str | None) -> pq.Quantity | None:
    """Return the unit that a file means by `spelling`, or None if it is blank or unknown."""
    text = unicodedata.normalize("NFKC", (spelling or "").replace("º", "°")).strip()
    text = _BROKEN_MICRO.sub("u", text).replace("μ", "u").replace("Μ", "u").replace("Â°", "°")  # noqa: RUF001
    text = re.sub(r"[\s()\[\]]", "", text).replace("**", "^").replace("\u2212", "-").rstrip("*")
    if (simple := _simple_unit(text)) is not None:
        return simple
    factors = list(_FACTOR.finditer(text))
    if not factors or "".join(factor[0] for factor in factors) != text or factors[0][1]:
        return None
    unit = pq.dimensionless
    for operator, word, power, bare_power in (factor.groups() for factor in factors):
        part = pq.dimensionless if word == "1" else _simple_unit("s" if word == "S" else word)
        if part is None:
            return None
        exponent = int(power or bare_power or 1)
        unit = unit * part ** (-exponent if operator == "/" else exponent)
    return unit.units


def _simple_unit(word: str) -> pq.Quantity | None:
    return _EXACT.get(word, _ANY_CASE.get(word.lower()))


def same_kind(unit: pq.Quantity | None, other: pq.Quantity) -> bool:
    """Whether `unit` measures what `other` does, as mV does for V."""
    return unit is not None and _in_base_units(unit)[1] == _in_base_units(other)[1]


def si_factor(unit: pq.Quantity) -> float:
    """Return the size of `unit` in SI base units: 0.001 for mV."""
    return _in_base_units(unit)[0]


def _in_base_units(unit: pq.Quantity) -> tuple[float, str]:
    """Remember ``unit.simplified``, which takes milliseconds and is needed for each channel."""
    key = unit.dimensionality.string
    if key not in _SIMPLIFIED:
        simplified = (1.0 * unit.units).simplified
        _SIMPLIFIED[key] = float(simplified.magnitude), simplified.dimensionality.string
    return _SIMPLIFIED[key]


def to_si(unit: pq.Quantity) -> tuple[float, pq.Quantity]:
    """Return the factor that takes values in `unit` to SI, and that SI unit.

    Angles go to radians. Degrees Celsius, percent and beats per minute stay as they are.
    """
    if unit.dimensionality.string in _KEPT:
        return 1.0, unit.units
    simplified = (1.0 * unit).simplified
    angle_power = sum(n for part, n in unit.dimensionality.items() if part.name in _ANGLES)
    if angle_power:
        return float(simplified.magnitude), (pq.rad**angle_power * simplified.units).units
    named = next((si for si in _SI_UNITS if same_kind(unit, si)), simplified)
    return float(simplified.magnitude), named.units
