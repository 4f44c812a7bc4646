"""Whether a channel holds a wave that is locked to some times, and how clearly."""

import numpy as np

from ..types import Floats
from .filter_bank import QRS_HALF_S, Clock, FilteredSignal, excerpts
from .matching import SAMPLE_S, average

MIN_BEATS = 3
_LOCKED = 6.0  # standard deviations, which chance gives to about one channel in 10,000
_PLAIN = 0.75  # mean correlation between the excerpts
_LEAST_FREEDOM = 6.0  # independent values in an excerpt, even if each band holds one rhythm


def is_locked(filtered: FilteredSignal, times: Floats, clock: Clock) -> bool:
    """Tell whether the excerpts at ``times`` are more alike than chance makes them."""
    centres = np.rint(times).astype(np.int64)
    cut, weights = excerpts([filtered], centres, clock.count(QRS_HALF_S), learning=True)
    level = np.sqrt(weights.mean(axis=1))
    if np.count_nonzero(level) < MIN_BEATS:
        return False
    rows = (cut * np.sqrt(weights)[..., None]).reshape(len(cut), -1).astype(float)
    lengths = np.minimum(level, np.quantile(level[level > 0], 0.75))
    rows *= (lengths / (np.linalg.norm(rows, axis=1) + 1e-20))[:, None]
    own = np.einsum("ki,ki->k", rows, rows)
    agreement = (rows.sum(axis=0) ** 2).sum() - own.sum()
    measured = ((rows.T @ rows) ** 2).sum() - own @ own
    variance = min(measured, (own.sum() ** 2 - own @ own) / _LEAST_FREEDOM)
    # Three or four beats cannot reach that level, however alike they are.
    plain = _PLAIN * (lengths.sum() ** 2 - own.sum())
    return bool(agreement > min(_LOCKED * np.sqrt(2 * max(variance, 0)), plain) > 0)


def clarity(filtered: FilteredSignal, times: Floats, clock: Clock) -> float:
    """Give the height of the usual beat at ``times``, in standard deviations of the noise."""
    energy = (average([filtered], times, clock) ** 2).sum(axis=1)
    at = np.minimum(times / filtered.block, filtered.fast.size - 1).astype(int)
    return float(np.sqrt(np.median(energy @ filtered.weights[:, at]) / clock.count(SAMPLE_S)))
