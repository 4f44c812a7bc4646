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
_SURE = 4.0  # log odds of a heart from which no rival is sought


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
    clock, rest = context.clock, pool
    sources: list[Source] = []

    def weigh(train: Train) -> Source:
        return likelihood.weigh(train, clock, context.stimuli, is_ecg=context.is_ecg)

    def each_alone(waves: list[tuple[Singles, Floats]]) -> list[Source]:
        """Judge each wave without the others, which hide some of its events and its P and T."""
        trains = [times for _, times in waves]
        return [
            weigh(
                _follow(pool, template[None], times, [t for t in trains if t is not times], clock)
            )
            for template, times in waves
        ]

    for turn in range(_MOST_SOURCES):
        train = matching.learn(rest, clock)
        if train is None or not train.times.size:
            break
        source = weigh(train)
        if not turn and source.cues["strength"] > 1 and not source.is_even:
            # Two sources of a like shape may each have an even rhythm.
            halves = classes.halves(train.filtered, source.members, clock)
            pair = each_alone(halves)
            if (
                pair
                and all(one.is_even for one in pair)
                and not _keep_step(pair[0], pair[1], context)
            ):
                sources = pair
                break
            if source.log_odds <= 0:  # or the template has blended two shapes of one heart
                search = Search(train.filtered, clock)
                pure = [weigh(search.follow(one[None], train.times)) for one, _ in halves]
                source = max([source, *pure], key=lambda one: one.log_odds)
        if not source.recurs:
            break
        # What keeps step with an earlier source is one of its shapes, or its P or T wave.
        if same := next((one for one in sources if _keep_step(one, source, context)), None):
            if same.log_odds <= 0 < source.log_odds:
                again = Search(pool, clock).follow(train.template[None], train.times)
                sources[sources.index(same)] = weigh(again)
            break
        sources.append(source)
        if source.log_odds > _SURE or turn == _MOST_SOURCES - 1:
            break
        rest = [without(one, [source.members], clock) for one in rest]
    if not sources:
        return Explanation()
    if turn and len(sources) > 1:
        sources = each_alone([(one.train.template, one.members) for one in sources])
    heart = max(sources, key=lambda source: source.log_odds)
    if heart.log_odds <= 0:
        return Explanation(others=_rivals(None, sources), log_odds=heart.log_odds)
    found = _beside_a_heart(pool, heart, _rivals(heart, sources), context)
    return replace(found, log_odds=heart.log_odds)


def _rivals(source: Source | None, sources: list[Source]) -> list[Floats]:
    return [one.members for one in sources if one is not source and one.members.size]


def _keep_step(first: Source, second: Source, context: Context) -> bool:
    odd, usual = sorted((first, second), key=lambda source: source.log_odds)
    return ectopy.relation(odd.members, usual.members, odd.members, usual.train, context) != "other"


def _beside_a_heart(
    pool: Sequence[FilteredSignal], heart: Source, others: list[Floats], context: Context
) -> Explanation:
    """Sort all events by shape, and give each shape to the heart or to a source of its own."""
    clock, train = context.clock, heart.train
    strength = float(np.quantile(train.strengths, 0.25))
    if np.median(train.strengths) < CLEAR:
        labels = np.zeros(train.times.size, np.int64)
        return Explanation(train.times, labels, others, strength=strength)

    found = classes.sort(train.filtered, train.events, clock)
    shapes = [np.sort(found.times[found.classes == k]) for k in range(len(found.templates))]
    half = clock.count(QRS_HALF_S) / 2
    main = int(np.argmax([(rhythm.distances(one, heart.members) < half).sum() for one in shapes]))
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
