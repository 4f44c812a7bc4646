"""Which harmonics of the mains to look for, and where sampling puts them."""

from collections.abc import Collection

import numpy as np

from ..types import Ints

# Standards for the quality of mains power count harmonics up to this order.
_HIGHEST = 50
# An amplifier without a steep filter lets the strong, low orders through to be aliased.
_HIGHEST_ALIASED = 13
# An alias slower than this share of the fundamental cannot be told from the signal's own waves.
_SLOWEST_ALIAS = 0.2


def plain_orders(cycles: float) -> Ints:
    """Give the orders of ``cycles`` per sample that lie well below Nyquist, 1 among them."""
    return np.arange(1, min(max(int(0.5 / cycles - 0.25), 1), _HIGHEST) + 1)


def folded_orders(cycles: float, asked: Collection[int] = ()) -> list[int]:
    """Give the further orders to try: the odd ones first, as they are the stronger."""
    n_plain = plain_orders(cycles).size
    orders = {*range(n_plain + 1, _HIGHEST_ALIASED + 1), *(k for k in asked if k > n_plain)}
    visible = [k for k in orders if abs(k * cycles - round(k * cycles)) >= _SLOWEST_ALIAS * cycles]
    return sorted(visible)
