"""A running median whose cost does not depend on its width."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..types import Floats

_STEPS_PER_WINDOW = 4


def running_median(values: Floats, width: int) -> Floats:
    """Give the centred median, exact every quarter window, linear between and level at the ends."""
    width = min(max(width, 1), values.size)
    step = max(width // _STEPS_PER_WINDOW, 1)
    medians = np.median(sliding_window_view(values, width)[::step], axis=1)
    return np.interp(np.arange(values.size), step * np.arange(medians.size) + width // 2, medians)
