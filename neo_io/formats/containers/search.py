"""Find the recording in a tree of variables that someone's own script saved.

Arrays that can only have been recorded together are read together. Where there is more than one
reading, the user is asked to name one.
"""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neo_io.channel_types import guess_channel_type
from neo_io.contents import Take
from neo_io.errors import ReadError, warn
from neo_io.formats.containers.arrays import FEWEST_SAMPLES, Array, side_by_side
from neo_io.formats.containers.metadata import Fact, Metadata, states, words
from neo_io.formats.containers.timing import Times, is_clock
from neo_io.formats.containers.tree import (
    ITSELF,
    Node,
    Unreadable,
    Variable,
    ask_which,
    listed,
    parts,
    select,
)
from neo_io.hints import Hints
from neo_io.text.cells import split_unit

# An array so many times shorter than the longest is a list of events or results.
_MUCH_SHORTER = 100
_DURATION_TOLERANCE = 0.02
_TIME_WORDS = {"time", "times", "timestamp", "timestamps"}
_COUNTER_WORDS = {"t", "ts", "x", "n", "sample", "samples", "index", "idx", "frame", "frames"}
# Arrays whose names differ in these words are takes or stages of one signal, not its channels.
_ALTERNATIVE = re.compile(
    r"(?:trial|run|rep|repetition|session|subj|subject|participant|patient|take|sweep|epoch|block"
    r"|rec|record|recording|test|train|condition|day|set)s?|pre|post|before|after|mvc|rest"
    r"|baseline|filt|filtered|clean|cleaned|processed|rect|rectified|env|envelope|smooth|smoothed"
)


def search(path: Path, tree: dict[str, Node], hints: Hints) -> list[Take]:
    """Return the recording in `tree`, or the one that ``hints.variable`` names."""
    variables = list(Variable(tree).walk())
    unreadable = [v for v in variables if isinstance(v.value, Unreadable)]
    arrays = arrays_of(variables)
    if hints.variable is None:
        chosen, is_explicit = signals_among(arrays), False
    else:
        chosen, is_explicit = _named(arrays, unreadable, hints.variable)
    if not chosen:
        leaves = [
            v for v in variables if not isinstance(v.value, dict | list) and v not in unreadable
        ]
        raise ReadError(
            "no array of samples was found: "
            + (listed(unreadable) if unreadable else f"it holds {listed(leaves) or 'nothing'}")
            + "."
        )
    is_trials = _are_trials(chosen)
    if not (is_explicit or (chosen[0].names.are_stated if is_trials else _are_together(chosen))):
        several = ", or several that were recorded together with commas between"
        raise ask_which([array.variable for array in chosen], several)
    if unreadable and hints.variable is None:
        warn(path, f"not all could be read: {listed(unreadable)}.")
    takes = list(read_arrays(path, chosen, signals_among(arrays), hints).values())
    return [take for sweeps in takes for take in sweeps] if is_trials else side_by_side(takes)


def signals_in(tree: dict[str, Node]) -> list[Variable]:
    """Return the variables that could be samples."""
    return [array.variable for array in signals_among(arrays_of(list(Variable(tree).walk())))]


def arrays_of(variables: Sequence[Variable]) -> list[Array]:
    """Return the arrays that are long enough to be samples."""
    long = [v for v in variables if _is_long(v.value)]
    crowds = Counter(id(v.parents[-1]) for v in long if not _is_metadata(v))
    longest: Counter[int] = Counter()
    for v in long:
        longest[id(v.parents[-1])] = max(longest[id(v.parents[-1])], max(v.value.shape))
    for v in long:
        if not _is_metadata(v) and _MUCH_SHORTER * max(v.value.shape) < longest[id(v.parents[-1])]:
            crowds[id(v.parents[-1])] -= 1
    metadata = Metadata()
    return [Array(v, metadata, is_alone=crowds[id(v.parents[-1])] <= 1) for v in long]


def read_arrays(
    path: Path, chosen: Sequence[Array], everything: Sequence[Array], hints: Hints
) -> dict[Array, list[Take]]:
    """Return the sweeps of each of `chosen`. A vector named as time is the clock of the rest."""
    clocks = [a for a in chosen if a.n_channels == 1 and _is_time(a.names.names[0], a.values)]
    signals = [array for array in chosen if array not in clocks] or chosen
    for clock in clocks:
        name, unit = split_unit(clock.names.names[0])
        for array in signals:
            if array is not clock and array.times is None and array.n_times == clock.n_times:
                array.times = Times(name, clock.values, unit)
    by_length = sorted(everything, key=lambda a: a.n_times)
    longest = {(a.rate.struct_id, a.rate.key): a for a in by_length if a.rate}

    def shares_rate(array: Array) -> bool:
        """A rate that reaches a longer array of another kind is more likely about that."""
        rate = array.rate
        other = longest.get((rate.struct_id, rate.key)) if rate and not rate.is_own else None
        return bool(other and other.n_times > array.n_times and other.ch_type != array.ch_type)

    return {a: a.takes(path, hints, rate_is_shared=shares_rate(a)) for a in signals}


def _is_long(node: Node) -> bool:
    if not isinstance(node, np.ndarray) or not node.size:
        return False
    return node.squeeze().ndim <= 3 and max(node.shape, default=0) >= FEWEST_SAMPLES


def _own_key(variable: Variable) -> str:
    return next((k for k in reversed(variable.keys) if isinstance(k, str) and k != ITSELF), "")


def _is_metadata(variable: Variable) -> bool:
    key, vector = _own_key(variable), variable.value.squeeze()
    if any(states(key, fact) for fact in (Fact.RATE, Fact.NAMES)) and vector.ndim == 1:
        return states(key, Fact.RATE) or is_clock(vector)  # or the numbers of the channels
    if words(key)[-1:] in (["time"], ["times"]) or _TIME_WORDS.issuperset(words(key) or [""]):
        return vector.ndim == 1 or len(words(key)) == 1
    return vector.ndim == 1 and _is_time(key, vector)


def _is_time(name: str, vector: np.ndarray) -> bool:
    is_named = states(name, Fact.TIMES) or (_TIME_WORDS | _COUNTER_WORDS) & set(words(name))
    return bool(is_named) and vector.ndim == 1 and is_clock(vector)


def signals_among(arrays: Sequence[Array]) -> list[Array]:
    """Leave out times, and what is too short or climbs too steadily to be a signal."""
    arrays = [array for array in arrays if not _is_metadata(array.variable)]
    wavy = [a for a in arrays if a.values.ndim > 1 or not is_clock(a.values)] or arrays
    if not wavy:
        return []
    longest, lengths = max(wavy, key=lambda a: a.n_times), {a.n_times for a in wavy}

    lengths -= {longest.n_channels} - {longest.n_times}  # a value per channel, such as its gain

    def has_own_rate(array: Array) -> bool:
        rate = array.rate
        return rate is not None and rate.per_channel[0] != (longest.rate or rate).per_channel[0]

    return [
        a
        for a in arrays
        if a.n_times in lengths
        and (_MUCH_SHORTER * a.n_times >= longest.n_times or has_own_rate(a))
    ]


def _named(
    arrays: Sequence[Array], unreadable: Sequence[Variable], wanted: str
) -> tuple[list[Array], bool]:
    """Return what `wanted` names, and whether that is arrays, as opposed to a struct to search."""
    by_variable = {array.variable: array for array in arrays}
    variables = list(by_variable)
    names = [wanted] if select(variables, wanted) else [n.strip() for n in wanted.split(",")]
    chosen, is_explicit = [], True
    for name in names:
        found = select(variables, name) if parts(name) else []
        if not found:
            if refused := select(unreadable, name):
                raise ReadError(f"{refused[0][0]}.")
            raise ReadError(
                f"variable={name!r} names no array of samples. The file has "
                f"{listed([a.variable for a in signals_among(arrays)]) or 'none'}."
            )
        inside = [by_variable[variable] for variable, _ in found]
        is_cell = (
            len({v.keys[:-1] for v, _ in found}) == 1
            and found[0][1][:1] != []
            and all(len(rest) == 1 and isinstance(v.keys[-1], int) for v, rest in found)
        )
        if is_cell or (len(found) == 1 and not found[0][1]):
            chosen += inside
        else:
            chosen += (signals := signals_among(inside))
            is_explicit &= _are_together(signals)
    return list(dict.fromkeys(chosen)), is_explicit


def _are_trials(arrays: Sequence[Array]) -> bool:
    """Whether these are the elements of one cell, each with all the channels, as in FieldTrip."""
    first = arrays[0]
    if len(arrays) == 1 or not isinstance(cell := first.variable.parents[-1], list):
        return False
    if any(a.variable.parents[-1] is not cell or a.n_channels != first.n_channels for a in arrays):
        return False
    if first.names.are_stated:
        return all(array.names == first.names for array in arrays)
    return first.n_channels > 1 or len({array.n_times for array in arrays}) > 1


def _are_together(arrays: Sequence[Array]) -> bool:
    """Whether arrays can only be the channels of one recording."""
    if len(arrays) < 2:
        return True
    names = [name for array in arrays for name in set(array.names.names)]
    # Two nameless matrices of one kind are as likely two takes as two sets of electrodes.
    kinds = [a.ch_type for a in arrays if a.n_channels > 1 and a.ch_type != "misc"]
    if len(set(names)) < len(names) or len(set(kinds)) < len(kinds) or _are_alternatives(arrays):
        return False
    structs = {id(a.variable.parents[-1 - (a.variable.keys[-1] == ITSELF)]) for a in arrays}
    if len(structs) > 1 and not all(map(_tells_its_channel, arrays)):
        return False
    return _last_equally_long(arrays)


def _are_alternatives(arrays: Sequence[Array]) -> bool:
    shared = 0
    while len({array.variable.keys[shared : shared + 1] for array in arrays}) == 1:
        shared += 1
    keys = [array.variable.keys for array in arrays]
    if isinstance(keys[0][shared], int):  # elements of a list, whose name says what they are
        return any(_ALTERNATIVE.fullmatch(word) for word in words(str(keys[0][shared - 1])))
    # "rect_fem" is a muscle and "emg_rect" a stage: only the latter has the rest in common.
    stems = Counter(
        tuple(w for w in words(str(own[shared])) if not _is_mark_of_a_take(w)) for own in keys
    )
    return any(
        any(map(_ALTERNATIVE.fullmatch, split))
        and stems[tuple(w for w in split if not _is_mark_of_a_take(w))] > 1
        for split in (words(str(own[shared])) for own in keys)
    )


def _is_mark_of_a_take(word: str) -> bool:
    return word == "raw" or word.isdigit() or len(word) == 1 or bool(_ALTERNATIVE.fullmatch(word))


def _tells_its_channel(array: Array) -> bool:
    name = array.names.names[0]
    is_numbered = re.match(r"ch(?:an|annel)?s?[\W_]*\d", name, re.I)
    return bool(array.names.are_stated or is_numbered or guess_channel_type(name))


def _last_equally_long(arrays: Sequence[Array]) -> bool:
    if len({len(array.sweeps) for array in arrays}) > 1:
        return False
    lengths: dict[float | None, set[int]] = {}
    for array in arrays:
        lengths.setdefault(_rough_rate(array), set()).add(array.n_times)
    if any(len(of_one_rate) > 1 for of_one_rate in lengths.values()):
        return False
    if len(set().union(*lengths.values())) == 1 and len(lengths.keys() - {None}) <= 1:
        return True
    durations = {rate: max(n) / rate for rate, n in lengths.items() if rate}
    slack = _DURATION_TOLERANCE * max(durations.values()) + 2 / min(durations)
    return None not in lengths and np.ptp(list(durations.values())) <= slack


def _rough_rate(array: Array) -> float | None:
    if array.rate:
        return array.rate.per_channel[0]
    times = array.times.values if array.times else (0, 0)
    span = float(times[-1]) - float(times[0])
    return (array.n_times - 1) / span if 0 < span < np.inf else None
