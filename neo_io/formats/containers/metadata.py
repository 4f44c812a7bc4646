"""Find an array's rate, times, channel names and units among the variables around it.

The search goes outwards from the array. A key counts if it is the bare word, as ``fs`` is, or the
word with a part of the array's name, as in ``fs_emg`` or ``info.emg.fs``. So ``fs_force`` and
``filter.freq`` say nothing about ``emg``.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from neo_io.formats.containers.tree import ITSELF, Node, Variable

_SAMPLING = "(?:sampl(?:e|es|ing)?|samp|smp|acq|acquisition|scan|data)"
_CHANNEL = "(?:ch|chan|chans|chanlocs|channels?|col|columns?|signal|sig|sensors?|muscles?|var)"
_HEADER = re.compile(
    r"(?:file|rec|recording|acq|daq)?(?:hdr|head|header|info|meta|metadata|params?|parameters"
    r"|settings|setup|config|cfg|properties|attrs|startingtime)|acq|daq"
)
_HEADER_DEPTH = 3
_LONGEST_KEY = 64

_Entry = tuple[tuple[str, ...], Node]


class Fact(Enum):
    """What a variable may state, with the keys that do so, in lower case and without signs."""

    RATE = (
        rf"(?:[fs]s|s[fr]|s(?:rate|freq)|fsamp(?:le|ling)?|{_SAMPLING}(?:rate|freq|frequency)"
        r"|(?:freq|frequency|rate)sampl(?:e|ing)|samplespersec(?:ond)?|abtast(?:rate|frequenz))"
        r"(?:k?hz)?"
    )
    FREQUENCY = r"(?:freq|frequency|rate)(?:k?hz)?|hz"  # may be that of something else
    INTERVAL = (
        rf"(?:dt|deltat|timestep|(?:{_SAMPLING}|t)?interval|{_SAMPLING}period)(?:[mu]?s|sec)?"
    )
    TIMES = (
        r"(?:t|ts|times?|timestamps?|(?:t|time)(?:vec|vector|axis|base)|datetime|zeit|tiempo|temps"
        r"|tempo)(?:[mu]?s|sec|seconds)?"
    )
    TIME_UNIT = r"(?:t|times?|x|dt|interval)units?"
    NAMES = (
        rf"{_CHANNEL}?(?:names?|labels?|titles?)|{_CHANNEL}(?:list)?|headers?|colheaders"
        r"|descriptions?|legend"
    )
    UNITS = rf"(?:{_CHANNEL}|y|data|physical)?units?"
    FACTOR = r"conversion|scalefactor"  # as NWB and netCDF define them
    OFFSET = r"(?:add)?offset"
    GAIN = r"gains?|scale|scaling|lsb|resolution|bitvolts"


class Stated(NamedTuple):
    """A value, and the key that states it. `is_own` unless other arrays may be meant too."""

    fact: Fact
    key: str
    value: Node
    is_own: bool
    struct_id: int


def compact(key: str) -> str:
    """Drop all but letters and digits, and letter case."""
    return re.sub(r"[\W_]", "", key.lower())


def words(key: str) -> list[str]:
    """Split "rawEMG_2" into raw, emg, 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", key[:_LONGEST_KEY])
    return re.findall(r"\d+|[^\W\d_]+", spaced.lower())


def states(key: str, fact: Fact) -> bool:
    """Whether `key` is a bare word for `fact`."""
    return re.fullmatch(fact.value, compact(key)) is not None


class Metadata:
    """The statements in one tree, indexed by struct when they are first asked for."""

    def __init__(self) -> None:
        self._indexes: dict[int, dict[tuple[Fact, str], list[_Entry]]] = {}

    def about(self, array: Variable, *facts: Fact) -> Iterator[list[Stated]]:
        """Yield the statements of `facts`, nearest first; those that are equally near together."""
        qualifiers = _qualifiers(array)
        for depth, struct in reversed(list(enumerate(array.parents))):
            index = self._index(struct) if isinstance(struct, dict) else {}
            branch = array.keys[depth]  # what lies in there has been seen on the way out
            for qualifier, fact in product((*qualifiers, ""), facts) if index else ():
                is_own = bool(qualifier) or branch == ITSELF
                found = [
                    Stated(fact, ".".join(filter(None, keys)), value, is_own, id(struct))
                    for keys, value in index.get((fact, qualifier), ())
                    if keys[0] != branch
                ]
                if found:
                    yield found

    def _index(self, struct: dict[str, Node]) -> dict[tuple[Fact, str], list[_Entry]]:
        if id(struct) not in self._indexes:
            index = self._indexes[id(struct)] = defaultdict(list)
            for keys, value in _entries(struct, ()):
                told = [key for key in map(compact, keys[:-1]) if not _HEADER.fullmatch(key)]
                for meaning in _meanings("".join(told) + compact(keys[-1])):
                    index[meaning].append((keys, value))
        return self._indexes[id(struct)]


def _entries(struct: dict[str, Node], above: tuple[str, ...]) -> Iterator[_Entry]:
    """Yield the values in and a little below `struct`. A struct array gives a list per field."""
    for key, value in struct.items():
        if isinstance(value, list) and value and all(isinstance(x, dict) for x in value):
            value = {field: [x.get(field) for x in value] for field in value[0]}
        if not isinstance(value, dict):
            yield (*above, key), value
        elif len(above) < _HEADER_DEPTH:
            yield from _entries(value, (*above, key))


@lru_cache(maxsize=4096)
def _meanings(key: str) -> set[tuple[Fact, str]]:
    """Return each way to read `key` as the word for a fact, before or after a qualifier."""
    cuts = range(len(key) + 1) if len(key) <= _LONGEST_KEY else ()
    splits = [pair for n in cuts for pair in ((key[:n], key[n:]), (key[n:], key[:n]))]
    return {(fact, rest) for word, rest in splits for fact in _facts_of(word)}


@lru_cache(maxsize=4096)
def _facts_of(word: str) -> list[Fact]:
    return [fact for fact in Fact if re.fullmatch(fact.value, word)]


def _qualifiers(array: Variable) -> list[str]:
    """Return the runs of words in the array's name, the innermost and longest first."""
    found: list[str] = []
    for key in reversed(array.keys):
        split = words(key) if isinstance(key, str) else []
        runs = ("".join(split[i:j]) for j in range(len(split) + 1) for i in range(j))
        found += sorted(runs, key=len, reverse=True)
    return list(dict.fromkeys(found))
