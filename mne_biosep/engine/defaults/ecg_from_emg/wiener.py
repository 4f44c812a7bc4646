"""Split the power that the fitted beats leave between the heart and all else, in one channel."""

from dataclasses import dataclass

import numpy as np

from ...types import Singles
from .cells import Cells
from .stft import BEFORE, GAP
from .variances import Variances, between_beats, surprise

_DOMINANT = 0.016  # mean power of all else, over the QRS's, below which the heart dominates
_RESTING = 0.15  # the muscle's power at rest, over its mean, below which it does rest
_TRANSIENT = 8.0  # times the expected power, from which a cell holds something else
# The power by which a wave varies from beat to beat is at most this times its own, or the second
# where the heart dominates, so that little else could be taken for its change.
_MOST_CHANGE = (0.15, 3.0)


@dataclass(frozen=True, eq=False)
class Shares:
    """How far what is left beside the beats may be put down to the heart, from 0 to 1.

    ``dominance`` says whether the heart is far stronger than all else in the channel. ``floor`` is
    its share of the power that is always there, as atrial activity is. That needs a muscle that
    comes to rest too, since a tonic muscle is also a floor.
    """

    dominance: float
    floor: float

    @classmethod
    def of(cls, cells: Cells, power: Singles, known: Variances, beats: Singles) -> "Shares":
        """Judge a channel. ``beats`` is the table of the mean beats' power."""
        away, fast = between_beats(cells), cells.fast
        mean = power[away].mean(axis=0, dtype=float)
        level = mean[1:].max() / (beats[0, BEFORE, 2:].max() + 1e-20)
        rest = known.floor + known.muscle * np.quantile(known.activity, 0.2)
        tone = rest[fast] @ cells.widths[fast] / (mean[fast] @ cells.widths[fast] + 1e-20)
        dominance = 1 / (1 + (level / _DOMINANT) ** 3)
        return cls(float(dominance), float(dominance / (1 + (tone / _RESTING) ** 2)))


def split_power(
    cells: Cells, power: Singles, known: Variances, beats: Singles, shares: Shares
) -> tuple[Singles, Singles]:
    """Give the variance of the heart and that of all else, in each frame and band."""
    cardiac = np.maximum(known.steady - known.floor, 0)
    most = float(np.interp(shares.dominance, (0, 1), _MOST_CHANGE))
    cardiac[:GAP] = np.minimum(cardiac[:GAP], most * beats[:GAP])
    cardiac += shares.floor * np.minimum(known.unlike_muscle(), known.steady)
    expected = known.expected(cells)
    total = expected * np.maximum(surprise(power, expected) - (_TRANSIENT - 1), 1)
    cardiac = cells.spread(cardiac)
    return cardiac, np.maximum(total - cardiac, 1e-3 * total)
