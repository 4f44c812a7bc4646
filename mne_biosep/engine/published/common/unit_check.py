"""The check that an ECG is in volts, for the methods whose thresholds are."""

import warnings

import numpy as np

from ...method import LiveFilter, LiveSetup
from ...recording import Recording
from ...types import Floats, Mask
from .extremes import FRAME_S, N_FRAMES, RunningExtremes, frame_extremes

# From peak to peak, a surface ECG spans 0.1 to 5 mV. A wrong unit is off by 1000 or more.
_SMALLEST_V = 10e-6
_LARGEST_V = 50e-3


def _complaint(name: str, size: float, unit_v: float) -> str | None:
    """Say what is wrong with an ECG of this peak-to-peak size. A flat one, NaN, passes."""
    if not (size * unit_v < _SMALLEST_V or size * unit_v > _LARGEST_V):
        return None
    return (
        f"{name} has thresholds in volts, but with unit_v={unit_v:g} the ECG spans "
        f"{size * unit_v:.3g} V from peak to peak, where 0.0001 to 0.005 V is usual. Convert the "
        f"data to volts, or state its unit, as in method=mne_biosep.methods.{name}(unit_v=1e-3) "
        "for millivolts."
    )


def check_volts(name: str, recording: Recording, unit_v: float) -> list[tuple[str, ...]]:
    """Give each channel's warnings, or raise ValueError if no channel can be in volts."""
    sizes = np.full(len(recording.channels), np.nan)
    for index, channel in enumerate(recording.channels):
        low, high = frame_extremes(channel.data, channel.trusted(), recording.sfreq)
        if not np.isnan(low).all():
            sizes[index] = np.nanmedian(high - low)
    complaints = [_complaint(name, size, unit_v) for size in sizes]
    raised = [text for text in complaints if text]
    if raised and len(raised) == np.count_nonzero(~np.isnan(sizes)):
        raise ValueError(raised[0])
    return [(text,) if text else () for text in complaints]


class LiveUnitCheck:
    """Wraps a live filter, and warns if its first ten seconds cannot be in volts."""

    def __init__(self, name: str, live: LiveFilter, setup: LiveSetup, unit_v: float) -> None:
        self.delay_samples = live.delay_samples
        self._name, self._live, self._unit_v = name, live, unit_v
        self._extremes = RunningExtremes(setup.n_channels, setup.sfreq)
        self._left = N_FRAMES * round(FRAME_S * setup.sfreq) + 1

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """See :class:`LiveFilter`."""
        if self._left:
            watched = chunk[:, : self._left]
            low, high = self._extremes.push(watched).values[:, :, -1]
            self._left -= watched.shape[1]
            if not self._left:
                self._judge((high - low)[high > low])
        return self._live.push(chunk, valid, reference)

    def _judge(self, sizes: Floats) -> None:
        for size in sizes:
            if complaint := _complaint(self._name, size, self._unit_v):
                warnings.warn(complaint, RuntimeWarning, stacklevel=4)
                return
