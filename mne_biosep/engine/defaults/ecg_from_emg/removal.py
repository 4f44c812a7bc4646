"""Take known beats out of all channels, in groups that help each other."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...beats.filter_bank import Clock
from ...recording import Recording
from ...types import Floats, Ints
from . import spatial, subtraction
from .stft import Frames
from .subtraction import ChannelModel, Fit, is_slow

_GROUP = 16  # channels that are filtered together; more cost memory and time, and add little


class Result(NamedTuple):
    """A channel's model, the beats that it was learned from, and the RMS of what was removed."""

    model: ChannelModel
    n_beats: int
    rms: float


def remove_beats(
    recording: Recording,
    clock: Clock,
    beats: Floats,
    classes: Ints,
    known: Sequence[float | ChannelModel | None],
    others: Ints,
) -> list[Result | None]:
    """Clean in place each channel of which a model is ``known``, or the unit to learn one in.

    In the protected spans and those of ``others``, only the mean beat is subtracted.
    """
    channels, spans = recording.channels, np.concatenate([recording.protected, others])
    alike = defaultdict(list)
    for index, channel in enumerate(channels):
        if known[index] is not None and len(channel.pieces):
            alike[is_slow(channel), channel.pieces.tobytes()].append(index)
    results: list[Result | None] = [None] * len(channels)

    def clean(group: list[int], frames: Frames, *, together: bool) -> None:
        guarded = frames.touch(spans)

        def fit(index: int) -> Fit:
            channel, start = channels[index], known[index]
            if isinstance(start, ChannelModel):
                return subtraction.apply(channel, frames, start, guarded)
            return subtraction.learn(
                channel, frames, classes.max(initial=0) + 1, start or 1, guarded
            )

        fits = recording.map(fit, group)
        shared = spatial.remainders(fits, recording.map) if together and len(fits) > 1 else None

        def subtract(k: int) -> None:
            rms = fits[k].subtract(shared[k] if shared else fits[k].wiener(), recording.protected)
            seen = fits[k].cells.trust[frames.qrs[frames.classes == 0, 1]]
            results[group[k]] = Result(fits[k].model, int(np.count_nonzero(seen)), rms)

        recording.map(subtract, range(len(group)))

    for (slow, _), indices in alike.items():
        frames = Frames.around(
            beats, classes, channels[indices[0]].pieces, clock, whole_only=not slow
        )
        learning = not isinstance(known[indices[0]], ChannelModel)
        n_groups = -(-len(indices) // _GROUP)
        for first in range(n_groups):  # neighbours, which talk across most, go to different groups
            clean(indices[first::n_groups], frames, together=learning and not slow)
    return results
