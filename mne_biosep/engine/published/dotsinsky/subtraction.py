"""The subtraction procedure for mains in ECG, as Dotsinsky and Mihov (2008) describe it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...dsp.stages import Delay, History, MovingAverage
from ...jit import kernel
from ...method import LiveFilter
from ...powerline.harmonics import plain_orders
from ...recording import Channel
from ...types import Floats, Ints, Mask
from ..common.mains_canceller import PublishedCanceller, lead_in

# Periods of continued mains before a piece: enough to fill the filter and store one correction.
_LEAD_IN_PERIODS = 6
# An ECG is linear for over half of the time. Far below that, the corrections go stale.
_LEAST_LINEAR_SHARE = 0.1
# Places in the counters of a channel.
_CALM, _LINEAR, _AGE, _N_LINEAR = range(4)


@dataclass(frozen=True, kw_only=True)
class Subtraction(PublishedCanceller):
    """Average where the ECG is linear, remember the mains there, and subtract it elsewhere.

    It is for ECG: the average also smooths the linear segments, which would ruin an EMG. It takes
    out all harmonics, so ``harmonics`` does not apply.

    Parameters
    ----------
    linearity_v : float
        The signal is linear where its second difference, at a lag of one period, stays below this
        for a whole period. For data that are not in volts, give it in their unit.

    Notes
    -----
    Where a period is no whole number of samples, the average has fractional end weights, a share
    of the second difference at half a period keeps the mains out of the criterion, and stored
    corrections are interpolated. All three are exact for the fundamental and approximate for its
    harmonics. Corrections come from the last whole period of a linear segment. Pieces are extended
    at their ends by their own mains. A stream is one and a half periods late.

    References
    ----------
    Dotsinsky I, Mihov G (2008). Tremor suppression in ECG. BioMed Eng OnLine 7, 29.
    doi:10.1186/1475-925X-7-29

    They cite the procedure from Levkov C et al. (2005), BioMed Eng OnLine 4, 50.
    """

    _citation: ClassVar[str | None] = (
        "Dotsinsky I, Mihov G (2008). Tremor suppression in ECG. BioMed Eng OnLine 7, 29. "
        "doi:10.1186/1475-925X-7-29"
    )
    _selective: ClassVar[bool] = False

    linearity_v: float = 0.12e-3

    def __post_init__(self) -> None:
        self._require_positive("linearity_v")

    def _cancel(self, channel: Channel, sfreq: float, cycles: Floats) -> tuple[str, ...]:
        learn, margin = channel.trusted(), round(_LEAD_IN_PERIODS / cycles[0])
        lines = cycles[0] * np.append(1, plain_orders(cycles[0])[:7])
        n_linear = 0
        for piece in channel.slices():
            data, trusted = channel.data[piece], learn[piece]
            procedure = _Procedure(1, cycles[0], self.linearity_v)
            before = lead_in(data, trusted, lines, margin)
            after = lead_in(data[::-1], trusted[::-1], lines, procedure.delay_samples)[::-1]
            procedure.push(before[None], np.ones((1, margin), bool), None)
            procedure.counters[0, _N_LINEAR] = 0
            valid = np.pad(trusted, (0, after.size), constant_values=True)
            out = procedure.push(np.concatenate([data, after])[None], valid[None], None)
            data[:] = out[0, after.size :]
            n_linear += procedure.counters[0, _N_LINEAR]
        if n_linear < _LEAST_LINEAR_SHARE * learn.sum():
            return (
                f"The signal is hardly ever linear within linearity_v={self.linearity_v:g}, so "
                "mains is left in. Check that it is an ECG in volts, or use method='auto'.",
            )
        if channel.kind != "ecg":
            return (
                "The subtraction procedure is for ECG, and has smoothed the quiet parts of this "
                f"{channel.kind} channel. Pass picks='ecg', or use method='auto'.",
            )
        return ()

    def _live(self, n_channels: int, sfreq: float, cycles: Floats) -> LiveFilter:
        return _Procedure(n_channels, cycles[0], self.linearity_v)


class _Procedure:
    def __init__(self, n_channels: int, cycles: float, threshold: float) -> None:
        self._period, self._threshold = 1 / cycles, threshold
        self._lags = round(self._period), round(self._period / 2)
        whole, half = 1 - np.cos(2 * np.pi * cycles * np.array(self._lags))
        self._share = whole / half
        self._history, self._valid = History(2 * self._lags[0]), Delay(self._lags[0])
        self._average = MovingAverage(n_channels, self._period)
        self._late = Delay(self._average.delay)
        self.delay_samples = self._lags[0] + self._average.delay
        self._recent, self._stored = np.zeros((2, n_channels, int(self._period) + 2))
        self.counters = np.zeros((n_channels, 4), np.int64)

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        joined = self._history.extend(chunk)

        def at(lag: int) -> Floats:
            return joined[:, self._lags[0] + lag :][:, : chunk.shape[1]]

        whole, half = (at(lag) + at(-lag) - 2 * at(0) for lag in self._lags)
        calm = (abs(whole - self._share * half) < self._threshold) & self._valid.push(valid)
        averaged, out = self._average.push(at(0)), self._late.push(at(0))
        window, state = 2 * self._average.delay + 1, (self._recent, self._stored, self.counters)
        for row, own in enumerate(zip(*state, strict=True)):
            _subtract(out[row], averaged[row], calm[row], window, self._period, *own)
        return out


@kernel
def _subtract(
    data: Floats,
    averaged: Floats,
    calm: Mask,
    window: int,
    period: float,
    recent: Floats,
    stored: Floats,
    counters: Ints,
) -> None:
    """Clean ``data``. ``calm`` is the criterion at the newest sample of each average's window."""
    size, turn = recent.size, 2 * np.pi / period
    for i in range(data.size):
        counters[_CALM] = counters[_CALM] + 1 if calm[i] else 0
        counters[_AGE] += 1
        if counters[_CALM] >= window:
            recent[counters[_LINEAR] % size] = data[i] - averaged[i]
            counters[_LINEAR] += 1
            counters[_N_LINEAR] += 1
            data[i] = averaged[i]
            continue
        if counters[_LINEAR] >= size:
            for k in range(size):
                stored[k] = recent[(counters[_LINEAR] + k) % size]
            counters[_AGE] = size  # samples since stored[0]
        counters[_LINEAR] = 0
        place = counters[_AGE] % period
        k = int(place)
        ahead = turn * (place - k)
        data[i] -= (stored[k] * np.sin(turn - ahead) + stored[k + 1] * np.sin(ahead)) / np.sin(turn)
