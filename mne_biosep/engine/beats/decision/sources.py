"""Explain the peaks of some channels: as a heart, as other sources that recur, or as nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...types import Floats, Ints, Singles
from .. import classes, matching, rhythm
from ..filter_bank import QRS_HALF_S, Clock, FilteredSignal
from ..matching import CLEAR, Search, Train
from . import ectopy, likelihood, superposition
from .ectopy import Context
from .likelihood import Source
from .superposition import without

_MOST_SOURCES = 3
_SURE = 4.0  # log odds of a heart from which no rival is sought,
_NEARLY_ALL = 0.85  # if its rhythm holds this share of the events


@dataclass(frozen=True, eq=False)
class Explanation:
    """The events of some channels by their source, at the rate of the bands.

    Attributes
    ----------
    beats, classes : ndarray, shape (n_beats,)
        The heart's, aligned to their class of shape. Empty if there is no heart.
    others : list of ndarray
        The times of each other source.
    doubtful : ndarray
        Odd events that may be beats, but that the rhythm does not vouch for.
    log_odds : float
        Of the source that is most like a heart.
    strength : float
        The height of the fainter beats, in standard deviations of the noise.
    """

    beats: Floats = field(default_factory=lambda: np.empty(0))
    classes: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    others: list[Floats] = field(default_factory=list)
    doubtful: Floats = field(default_factory=lambda: np.empty(0))
    log_odds: float = -np.inf
    strength: float = 0.0


def explain(pool: Sequence[FilteredSignal], context: Context) -> Explanation:
    """Find the waves that recur, take the likeliest for the heart, and sort the other events."""
    sources = _recurring(pool, context)
    if not sources:
        return Explanation()
    heart = max(sources, key=lambda one: (one.log_odds > 0, one.likeness))
    if heart.log_odds <= 0:
        return Explanation(others=_rivals(None, sources), log_odds=heart.log_odds)
    found = _beside_a_heart(pool, heart, _rivals(heart, sources), context)
    return replace(found, log_odds=heart.log_odds)


def _recurring(pool: Sequence[FilteredSignal], context: Context) -> list[Source]:
    """Peel off one wave after another, as long as each keeps a time of its own."""
    clock, rest = context.clock, pool
    sources: list[Source] = []
    for _ in range(_MOST_SOURCES):
        train = matching.learn(rest, clock)
        if train is None or not train.times.size:
            break
        source = _weigh(train, context)
        if not sources and source.cues["strength"] > 1 and not source.is_even:
            unblended = _unblended(pool, source, context)
            if len(unblended) > 1:
                return unblended
            (source,) = unblended
        if not source.recurs:
            break
        # What keeps step with an earlier source is one of its shapes, or its P or T wave.
        if same := next((one for one in sources if _keep_step(one, source, context)), None):
            if same.log_odds <= 0 < source.log_odds:
                again = Search(pool, clock).follow(train.template[None], train.times)
                sources[sources.index(same)] = _weigh(again, context)
            if max(same.log_odds, source.log_odds) > 0:
                break
        else:
            sources.append(source)
            if source.log_odds > _SURE and train.times.size > _NEARLY_ALL * train.events.size:
                break
        rest = [without(one, [source.members], clock) for one in rest]
    if len(sources) < 2:
        return sources
    return _each_alone(pool, [(one.train.template, one.members) for one in sources], context)


def _unblended(pool: Sequence[FilteredSignal], source: Source, context: Context) -> list[Source]:
    """Try two shapes for an uneven train: of two sources, or of one heart whose beats differ."""
    train, clock = source.train, context.clock
    halves = classes.halves(train.filtered, source.members, clock)
    pair = _each_alone(pool, halves, context)
    evens = [one for one in pair if one.is_even]
    is_two = len(evens) == 2 or any(one.log_odds < -_SURE for one in evens)
    if is_two and all(one.recurs for one in pair) and not _keep_step(pair[0], pair[1], context):
        return pair
    if source.log_odds > 0:
        return [source]
    search = Search(train.filtered, clock)
    pure = [_weigh(search.follow(one[None], train.times), context) for one, _ in halves]
    return [max([source, *pure], key=lambda one: one.log_odds)]


def _weigh(train: Train, context: Context) -> Source:
    return likelihood.weigh(train, context.clock, context.stimuli, is_ecg=context.is_ecg)


def _each_alone(
    pool: Sequence[FilteredSignal], waves: list[tuple[Singles, Floats]], context: Context
) -> list[Source]:
    """Judge each wave without the others, which hide some of its events and its P and T."""
    sources = []
    for template, times in waves:
        others = [one for _, one in waves if one is not times]
        sources.append(_weigh(_follow(pool, template[None], times, others, context.clock), context))
    return sources


def _rivals(source: Source | None, sources: list[Source]) -> list[Floats]:
    return [one.members for one in sources if one is not source and one.members.size]


def _keep_step(first: Source, second: Source, context: Context) -> bool:
    def relation(odd: Source, usual: Source) -> str:
        return ectopy.relation(odd.members, usual.members, odd.members, usual.train, context)

    less, more = sorted((first, second), key=lambda source: source.log_odds)
    return relation(less, more) != "other" or (
        less.log_odds > 0 and relation(more, less) == "beats"
    )


def _beside_a_heart(
    pool: Sequence[FilteredSignal], heart: Source, others: list[Floats], context: Context
) -> Explanation:
    """Sort all events by shape, and give each shape to the heart or to a source of its own."""
    clock, train = context.clock, heart.train
    strength = float(np.quantile(train.strengths, 0.25))
    if heart.height > CLEAR:
        found = classes.sort(train.filtered, train.events, clock)
    else:
        found = classes.assign(train.filtered, train.events, train.template[None], clock)
    shapes = [np.sort(found.times[found.classes == k]) for k in range(len(found.templates))]
    half = clock.count(QRS_HALF_S) / 2
    main = int(np.argmax([(rhythm.distances(one, heart.members) < half).sum() for one in shapes]))
    if main and shapes[0].size > shapes[main].size:  # the commonest shape may be the usual beat
        commonest = Search(train.filtered, clock).follow(found.templates[:1], train.times)
        main *= _weigh(commonest, context).log_odds <= 0
    kept, beats, odd = [], shapes[main], found.times[found.classes != main]
    for label, times in enumerate(shapes):
        if label == main:
            kept.append(label)
        elif times.size and ectopy.is_a_shape(train.filtered, times, beats, train.template, clock):
            relation = ectopy.relation(times, beats, odd, train, context)
            if relation == "beats":
                kept.append(label)
            elif relation == "other":
                others = [*others, times]
    if others or len(shapes) > 1:  # ectopic beats are found in more noise by their own templates
        templates, beats = found.templates[kept], shapes[kept[0]]
        if others:
            train = _follow(pool, templates, beats, others, clock)
        else:
            train = Search(train.filtered, clock).follow(templates, train.times)
        found = classes.assign(train.filtered, train.events, templates, clock)
        others = superposition.resolve(pool, templates[0], beats, others, clock)[1]
    beats, labels, doubtful = ectopy.vouch(train, found, others, context)
    return Explanation(beats, labels, others, doubtful, strength=strength)


def _follow(
    pool: Sequence[FilteredSignal],
    templates: Singles,
    beats: Floats,
    others: list[Floats],
    clock: Clock,
) -> Train:
    """Find the beats again, beneath the other sources."""
    beats, others = superposition.resolve(pool, templates[0], beats, others, clock)
    rest = [without(one, others, clock, beats) for one in pool]
    return Search(rest, clock).follow(templates, beats)
