"""LMS cancellers whose reference is a filtered copy of the signal itself."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...dsp.lms import LMS, Stretch
from ...method import LiveFilter
from ...recording import Channel
from ...types import Floats, Mask
from ..common.mains_canceller import PublishedCanceller, lead_in

# The weights rehearse for this many time constants: a weak harmonic is slow to be learned.
_WARM_UP_TIME_CONSTANTS = 30


class Reference(Protocol):
    """A causal filter that makes the reference, and the samples that it needs to settle."""

    settling_samples: int

    def push(self, chunk: Floats, valid: Mask) -> Floats:
        """Filter the next samples, shape (n_channels, n_times)."""
        ...


_PERIODS_OF_TAPS = 32 / 20.48  # the paper's filter has 32 taps for a period of 20.48 samples


@dataclass(frozen=True, kw_only=True)
class SelfReferenced(PublishedCanceller):
    """Widrow's canceller on a reference that a subclass makes from the signal."""

    time_constant_s: float = 0.3

    @abstractmethod
    def _reference(self, n_channels: int, sfreq: float, cycles: Floats) -> Reference:
        """Begin a reference."""

    def _cancel(self, channel: Channel, sfreq: float, cycles: Floats) -> tuple[str, ...]:
        learn, n_taps, stretches = channel.trusted(), _n_taps(cycles), []
        for piece in channel.slices():
            data, source = channel.data[piece], self._reference(1, sfreq, cycles)
            before = lead_in(data, learn[piece], cycles, source.settling_samples + n_taps - 1)
            joined = np.concatenate([before, data])[None]
            reference = source.push(joined, np.ones(joined.shape, bool))[0]
            stretches.append(Stretch(data, reference[source.settling_samples :], learn[piece]))
        warm_up = round(_WARM_UP_TIME_CONSTANTS * self.time_constant_s * sfreq)
        estimates = LMS(sfreq, n_taps, self.time_constant_s).run_offline(stretches, warm_up)
        for piece, estimate in zip(channel.slices(), estimates, strict=True):
            channel.data[piece] -= estimate
        return ()

    def _live(self, n_channels: int, sfreq: float, cycles: Floats) -> LiveFilter:
        filters = [LMS(sfreq, _n_taps(cycles), self.time_constant_s) for _ in range(n_channels)]
        return _Live(self._reference(n_channels, sfreq, cycles), filters)


class _Live:
    delay_samples = 0

    def __init__(self, source: Reference, filters: list[LMS]) -> None:
        self._source, self._filters = source, filters

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        made = self._source.push(chunk, valid)
        for row, lms in enumerate(self._filters):
            chunk[row] -= lms.run(chunk[row], made[row], valid[row])
        return chunk


def _n_taps(cycles: Floats) -> int:
    """Give the length of the paper's filter at this rate."""
    return int(np.ceil(_PERIODS_OF_TAPS / cycles[0] - 1e-9))
