"""A fixed delay for data that come in chunks."""

import numpy as np
from numpy.typing import NDArray


class DelayLine:
    """Gives back what was pushed, late by the length of the last axis of ``initial``."""

    def __init__(self, initial: NDArray) -> None:
        self._held = initial

    def push(self, chunk: NDArray) -> NDArray:
        """Take the next samples and give as many."""
        joined = np.concatenate([self._held, chunk], axis=-1)
        n_times = chunk.shape[-1]
        self._held = joined[..., n_times:].copy()
        return joined[..., :n_times]
