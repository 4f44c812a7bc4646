"""What every estimate of quality gives, and the statistics that they share."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from ..engine.recording import Channel
from ..engine.types import Floats, Ints

#: Powers are taken above this. Below it, movement and T waves outweigh the muscle.
BAND_EDGE_HZ = 10.0
#: The ECG's own power is taken above this, which leaves out baseline wander.
ECG_EDGE_HZ = 1.0
#: Contamination below this cannot be told from none in a minute of data.
FLOOR_DB = -40.0
#: A difference counts once it is this many standard errors.
SIGNIFICANT = 3.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Mean powers in one channel, in the square of its unit. NaN where they cannot be told.

    Attributes
    ----------
    wanted : float
        The signal that is to be kept.
    before : float
        The artefact in the input.
    left : float
        The artefact in the output.
    lost : float
        What the output lacks of the wanted signal.
    doubtful : dict of str to ndarray
        ``[start, stop)`` of the spans in which the result is in doubt, by reason.
    waves_lost : float
        The share that was removed of the brief waves that are no heartbeats, such as responses.
    """

    wanted: float = np.nan
    before: float = np.nan
    left: float = np.nan
    lost: float = np.nan
    doubtful: dict[str, Ints] = field(default_factory=dict)
    waves_lost: float = 0.0

    def db(self, power: float) -> float:
        """Give a power relative to the wanted signal, no lower than the floor."""
        if not self.wanted > 0:
            return np.nan
        return float(10 * np.log10(np.maximum(power / self.wanted, 10 ** (FLOOR_DB / 10))))


def significant_mean(values: Floats, weights: Floats | None = None) -> float:
    """Give the weighted mean of independent values, or 0 if it could be chance."""
    if values.size < 3:
        return 0.0
    share = np.full(values.size, 1 / values.size) if weights is None else weights / weights.sum()
    mean = share @ values
    variance = np.sum((share * (values - mean)) ** 2) * values.size / (values.size - 2)
    return float(mean) if mean**2 > SIGNIFICANT**2 * variance else 0.0


def highpass(channel: Channel, sfreq: float, cutoff_hz: float) -> Floats:
    """Filter each piece without phase shift. Between the pieces the result is zero."""
    sos = scipy.signal.butter(4, cutoff_hz, "high", fs=sfreq, output="sos")
    out = np.zeros(channel.data.size)
    starts, sizes = channel.pieces[:, 0], np.diff(channel.pieces)[:, 0]
    for size in np.unique(sizes).tolist():  # epochs are of one size, and go in one call
        index = starts[sizes == size, None] + np.arange(size)
        pad = min(size - 1, round(2 * sfreq / cutoff_hz))
        out[index] = scipy.signal.sosfiltfilt(sos, channel.data[index], padtype="even", padlen=pad)
    return out


def removed_part(before: Channel, after: Channel) -> Channel:
    """Give the difference of two versions of a channel."""
    with np.errstate(invalid="ignore"):  # skipped spans may be infinite
        return replace(before, data=before.data - after.data)
