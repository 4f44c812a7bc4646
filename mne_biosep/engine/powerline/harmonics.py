"""Which harmonics of the mains to look for, and where sampling puts them."""

from collections.abc import Collection

import numpy as np

from ..types import Ints

# Standards for the quality of mains power count harmonics up to this order.
_HIGHEST = 50
# Without a steep filter, strong orders get through from above Nyquist: the odd ones up to this
# order or up to this multiple of Nyquist, and of the even ones only the lowest.
_HIGHEST_ALIASED = 13
_FILTER_REACH = 1.5
_HIGHEST_EVEN = 4
# An alias slower than this share of the fundamental cannot be told from the signal's own waves.
_SLOWEST_ALIAS = 0.2


def plain_orders(cycles: float) -> Ints:
    """Give the orders of ``cycles`` per sample that lie well below Nyquist, 1 among them."""
    return np.arange(1, min(max(int(0.5 / cycles - 0.25), 1), _HIGHEST) + 1)


def folded_orders(cycles: float, asked: Collection[int] = ()) -> list[int]:
    """Give the further orders to try, near or above Nyquist, in ascending order."""
    first = plain_orders(cycles).size + 1
    last = min(max(_HIGHEST_ALIASED, int(_FILTER_REACH * 0.5 / cycles)), _HIGHEST)
    usual = [k for k in range(first, last + 1) if k % 2 or k <= max(first, _HIGHEST_EVEN)]
    orders = sorted({*usual, *(k for k in asked if k >= first)})
    return [k for k in orders if abs(k * cycles - round(k * cycles)) >= _SLOWEST_ALIAS * cycles]
