"""Zero-phase FIR filters that keep to the pieces of a signal and can lower its rate."""

from dataclasses import dataclass

import numpy as np

from ..jit import sum_kernel
from ..types import Floats, Ints

# Length of a low-pass in periods of its cutoff. With a Hann window it then passes up to about
# half the cutoff and stops from one and a half times the cutoff, with little ringing.
_PERIODS = 3.0
_RUN = 256
_OVERSAMPLING = 40  # samples to a period, between which straight lines are as good as a curve


@dataclass(frozen=True, eq=False)
class Signal:
    """Samples at one rate, with the ``[start, stop)`` of the pieces in which they count."""

    data: Floats
    pieces: Ints
    sfreq: float

    def lowpass(self, cutoff_hz: float, step: int = 1) -> "Signal":
        """Halve the amplitude at ``cutoff_hz``, and keep every ``step``-th sample of the axis.

        Each piece is mirrored at its ends. Between the pieces the result is zero.
        """
        half = max(1, round(_PERIODS / 2 * self.sfreq / cutoff_hz))
        lags = np.arange(-half, half + 1)
        taps = np.sinc(2 * min(cutoff_hz / self.sfreq, 0.5) * lags)
        taps *= np.cos(np.pi / 2 * lags / (half + 1)) ** 2
        pieces = np.array(self.pieces, np.int64, order="C")
        out = np.zeros(-(-self.data.size // step))
        _filter(self.data, pieces, taps / taps.sum(), step, out)
        return Signal(out, -(-pieces // step), self.sfreq / step)

    def baseline(self, cutoff_hz: float) -> Floats:
        """Give what lies below a very low ``cutoff_hz``, worked out at a low rate."""
        step = max(1, int(self.sfreq / cutoff_hz / _OVERSAMPLING))
        slow = self.decimate(step).lowpass(cutoff_hz)
        out = np.zeros(self.data.size)
        for (start, stop), (first, last) in zip(
            self.pieces.tolist(), slow.pieces.tolist(), strict=True
        ):
            if last == first:
                out[start:stop] = self.data[start:stop].mean()
                continue
            knots = slow.data[first:last]
            lines = out[first * step : (last - 1) * step].reshape(-1, step)
            np.multiply(np.diff(knots)[:, None], np.arange(step) / step, out=lines)
            lines += knots[:-1, None]
            out[start : first * step], out[(last - 1) * step : stop] = knots[0], knots[-1]
        return out

    def decimate(self, step: int) -> "Signal":
        """Lower the rate by a whole factor, keeping what lies below a quarter of the new rate."""
        return self.lowpass(self.sfreq / step / 2 if step == 1 else 0.4 * self.sfreq / step, step)


@sum_kernel
def _filter(data: Floats, pieces: Ints, taps: Floats, step: int, out: Floats) -> None:
    half = taps.size // 2
    for piece in range(pieces.shape[0]):
        start, stop = pieces[piece, 0], pieces[piece, 1]
        index, end = (start + step - 1) // step, (stop + step - 1) // step
        while index < end:
            first = index * step - half
            if step == 1 and first >= start and first + taps.size + _RUN + 2 <= stop:
                target = out[index : index + _RUN]  # many sums at once fill the vector registers
                for tap in range(half):
                    early, late, weight = data[first + tap :], data[index + half - tap :], taps[tap]
                    for k in range(_RUN):
                        target[k] += weight * (early[k] + late[k])
                for k in range(_RUN):
                    target[k] += taps[half] * data[index + k]
                index += _RUN
                continue
            total = 0.0
            if first >= start and first + taps.size <= stop:
                near = data[first:]
                for tap in range(taps.size):
                    total += taps[tap] * near[tap]
            else:
                for tap in range(taps.size):
                    at = max(first + tap, 2 * start - first - tap)
                    total += taps[tap] * data[max(min(at, 2 * (stop - 1) - at), start)]
            out[index] = total
            index += 1
