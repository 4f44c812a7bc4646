"""What the published cancellers share: the mains frequency, the report and the start-up."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...method import LiveFilter, LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...powerline.deferred_start import DeferredStart
from ...powerline.demodulation import Phasors, line_fitter
from ...powerline.line_frequency import other_grid_warning, require_representable, resolve_line_freq
from ...recording import Channel, Recording
from ...types import Floats, Mask

_ORDERS = (1, 3)  # those that Yacoub and Raoof cancel
# The mains at the start of a piece is fitted over this many periods, and over no fewer than that.
_OPENING_PERIODS = 15
_FEWEST_PERIODS = 2


@dataclass(frozen=True)
class PublishedCanceller(Method):
    """A canceller that runs at the nominal frequency, whether or not a channel has mains."""

    #: Whether the method can tell one harmonic from another.
    _selective: ClassVar[bool] = True

    @abstractmethod
    def _cancel(self, channel: Channel, sfreq: float, cycles: Floats) -> tuple[str, ...]:
        """Clean a channel in place and give its warnings.

        ``cycles`` are the frequencies per sample: the fundamental, then the lines to cancel.
        """

    @abstractmethod
    def _live(self, n_channels: int, sfreq: float, cycles: Floats) -> LiveFilter:
        """Begin a stream at a known frequency."""

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        self._check_harmonics(recording.harmonics)
        line_freq = resolve_line_freq(recording) or (model if isinstance(model, float) else None)
        if line_freq is None:
            return Outcome(
                [ChannelOutcome("no mains found, left unchanged") for _ in recording.channels],
                ("Neither 50 nor 60 Hz was found. To run the canceller anyway, pass line_freq.",),
            )
        sfreq, warnings = recording.sfreq, other_grid_warning(recording)
        cycles = _cycles(line_freq, sfreq, recording.harmonics)
        texts = recording.map(lambda c: self._cancel(c, sfreq, cycles), recording.channels)
        action, found = f"{line_freq:g} Hz mains cancelled", {"line_freq_hz": line_freq}
        return Outcome([ChannelOutcome(action, t, found) for t in texts], warnings, model=line_freq)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        self._check_harmonics(setup.harmonics)
        if setup.line_freq is None and isinstance(setup.model, float):
            setup = replace(setup, line_freq=setup.model)
        if setup.line_freq is None:
            return DeferredStart(setup, self._start_at)
        require_representable(setup.line_freq, setup.sfreq)
        return self._start_at(setup, setup.line_freq, 0.0)

    def _start_at(self, setup: LiveSetup, line_freq: float, offset: float) -> LiveFilter:
        cycles = _cycles(line_freq, setup.sfreq, setup.harmonics)
        return self._live(setup.n_channels, setup.sfreq, cycles)

    def _check_harmonics(self, harmonics: tuple[int, ...] | None) -> None:
        if harmonics is not None and not self._selective:
            raise ValueError(
                f"{type(self).__name__} takes out all harmonics alike, so it cannot honour "
                f"harmonics={list(harmonics)}. Leave that out, or use 'auto', 'cosine' or "
                "'bandpass'."
            )


def opening_lines(piece: Floats, learn: Mask, cycles: Floats) -> Phasors:
    """Fit the lines ``cycles[1:]`` to the first trusted samples; give them at sample zero."""
    first = int(learn.argmax())
    half = min(round(_OPENING_PERIODS / cycles[0]), piece.size - first) // 2
    if 2 * half * cycles[0] < _FEWEST_PERIODS:
        return np.zeros(cycles.size - 1, np.complex128)
    fitted = piece[first : first + 2 * half] @ line_fitter(half, cycles[1:])
    return fitted.view(np.complex128) * np.exp(-2j * np.pi * cycles[1:] * (first + half))


def lead_in(piece: Floats, learn: Mask, cycles: Floats, n_times: int) -> Floats:
    """Continue the level and the mains of a piece back over the ``n_times`` samples before it."""
    waves = np.exp(2j * np.pi * np.outer(np.arange(-n_times, 1), cycles[1:]))
    mains = (waves @ opening_lines(piece, learn, cycles)).real
    return mains[:-1] + (piece[0] - mains[-1])


def _cycles(line_freq: float, sfreq: float, harmonics: tuple[int, ...] | None) -> Floats:
    """Give the fundamental, then each line where sampling puts it, in cycles per sample."""
    orders = harmonics or [k for k in _ORDERS if k == 1 or k * line_freq < 0.49 * sfreq]
    cycles = np.array([1, *orders]) * line_freq / sfreq
    folded = abs(cycles - np.round(cycles))
    for order, cycle in zip(orders, folded[1:], strict=True):
        if not 1 < cycle * sfreq < sfreq / 2 - 1:
            raise ValueError(
                f"At sfreq={sfreq:g} Hz, harmonic {order} of {line_freq:g} Hz falls on "
                f"{cycle * sfreq:g} Hz, the edge of the spectrum. Leave it out of harmonics."
            )
    return np.append(folded[0], np.unique(folded[1:].round(12)))
