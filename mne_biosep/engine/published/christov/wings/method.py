"""The frame of every dynamic filter: measure Wings, choose the windows, smooth."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from ....dsp.savgol import Halves, VariableSavgol, cutoffs
from ....dsp.stages import BLOCK, Delay, Stage, run_piece
from ....method import LiveFilter, LiveSetup, Method
from ....outcome import ChannelOutcome, Outcome, Trace
from ....recording import Channel, Recording
from ....types import Floats, Mask
from ...common.extremes import RunningExtremes, centred_extremes
from ...common.line_freq import line_freq_of, live_line_freq
from .function import NOISE_WINDOW_S, Wings
from .steering import Rule, Steering

REVIEW = (
    "Christov I, Gotchev A, Bortolan G, Neycheva T, Raikova R, Schmid R (2020). Separation of the "
    "electromyographic from the electrocardiographic signals and vice versa. A topical review of "
    "the dynamic procedure. Int J Bioautomation 24(3)."
)

_TRACE_HZ = 50.0  # Wings is smoothed over 100 ms or more


class Control(NamedTuple):
    """What steers the filter, each in the shape of the signal."""

    depth: Floats
    halves: Halves
    noise: Floats


class Smoother:
    """A stage that smooths once or more over the same half-widths, and gives that or the rest."""

    def __init__(self, n_channels: int, max_half: int, passes: int, gives_rest: bool) -> None:
        self.delay = passes * max_half
        self._passes = [VariableSavgol(n_channels, max_half) for _ in range(passes)]
        self._halves = [Delay(max_half) for _ in range(passes - 1)]
        self._whole = Delay(self.delay) if gives_rest else None

    def push(self, chunk: Floats, halves: Halves) -> Floats:
        """Filter a chunk."""
        smooth = self._passes[0].push(chunk, halves)
        for later, wait in zip(self._passes[1:], self._halves, strict=True):
            halves = wait.push(halves)
            smooth = later.push(smooth, halves)
        return self._whole.push(chunk) - smooth if self._whole else smooth


class LiveSmoother:
    """A stage that smooths a stream whose control comes ``lag`` samples after it."""

    def __init__(self, smoother: Smoother, lag: int) -> None:
        self.delay = lag + smoother.delay
        self._smoother, self._signal = smoother, Delay(lag)

    def push(self, chunk: Floats, valid: Mask, control: Control) -> Floats:
        """Filter a chunk."""
        return self._smoother.push(self._signal.push(chunk), control.halves)


@dataclass(frozen=True)
class WingsMethod(Method):
    """A Savitzky-Golay filter whose window follows the Wings function."""

    _citation: ClassVar[str | None] = REVIEW
    _action: ClassVar[str] = "muscle noise filtered"
    #: See :class:`Wings`.
    _comb: ClassVar[bool] = True
    _smoothing_s: ClassVar[float] = 0.050
    _noise_window_s: ClassVar[float] = NOISE_WINDOW_S
    #: See :class:`Steering`.
    _relative_noise: ClassVar[bool] = False
    #: See :class:`Smoother`.
    _passes: ClassVar[int] = 1
    _gives_rest: ClassVar[bool] = False

    @abstractmethod
    def _max_half(self, sfreq: float) -> int:
        """Give the longest half-width in samples."""

    @abstractmethod
    def _rule(self, n_channels: int, sfreq: float) -> Rule:
        """Give a fresh rule for the half-widths."""

    def _check(self, recording: Recording) -> list[tuple[str, ...]]:
        """Give each channel's warnings, or refuse the recording."""
        return [()] * len(recording.channels)

    def _filter(self, channel: Channel, control: Control, sfreq: float) -> None:
        """Clean the channel in place. ``control.halves`` ends as what was used, or -1 for none."""
        for piece in channel.slices():
            x = channel.data[piece]
            run_piece(self._smoother(1, sfreq), [x, control.halves[piece]], [x])

    def _live_filter(self, n_channels: int, sfreq: float, lag: int) -> Stage:
        """Give what does the work of :meth:`_filter` in a stream. See :class:`LiveSmoother`."""
        return LiveSmoother(self._smoother(n_channels, sfreq), lag)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        shape = setup.n_channels, setup.sfreq
        wings = self._wings(*shape, live_line_freq(setup))
        stage = self._live_filter(*shape, wings.delay)
        return _Live(wings, RunningExtremes(*shape), self._steering(*shape), stage)

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        warnings = self._check(recording)
        sfreq, line_freq = recording.sfreq, line_freq_of(recording, model)

        def clean(channel: Channel) -> ChannelOutcome:
            control = self._steer(channel, sfreq, line_freq)
            self._filter(channel, control, sfreq)
            return ChannelOutcome(self._action, traces=self._traces(channel, control, sfreq))

        outcomes = zip(recording.map(clean, recording.channels), warnings, strict=True)
        return Outcome([replace(one, warnings=texts) for one, texts in outcomes], model=line_freq)

    def _wings(self, n_channels: int, sfreq: float, line_freq: float) -> Wings:
        return Wings(
            n_channels,
            sfreq,
            line_freq,
            comb=self._comb,
            smoothing_s=self._smoothing_s,
            noise_window_s=self._noise_window_s,
        )

    def _steering(self, n_channels: int, sfreq: float) -> Steering:
        return Steering(n_channels, self._rule(n_channels, sfreq), self._relative_noise)

    def _smoother(self, n_channels: int, sfreq: float) -> Smoother:
        return Smoother(n_channels, self._max_half(sfreq), self._passes, self._gives_rest)

    def _steer(self, channel: Channel, sfreq: float, line_freq: float) -> Control:
        n_times = channel.data.size
        (depth, noise), halves = np.zeros((2, n_times)), np.zeros(n_times, np.int32)
        for piece in channel.slices():
            wings = self._wings(1, sfreq, line_freq)
            run_piece(wings, [channel.data[piece]], [depth[piece], noise[piece]])
        extremes = centred_extremes(depth, channel.trusted(), sfreq)
        for piece in channel.slices():
            steering = self._steering(1, sfreq)
            for start in range(piece.start, piece.stop, BLOCK):
                span = slice(start, min(start + BLOCK, piece.stop))
                halves[span] = steering.push(depth[None, span], noise[None, span], extremes, start)
        return Control(depth, halves, noise)

    def _traces(self, channel: Channel, control: Control, sfreq: float) -> dict[str, Trace]:
        step, max_half = int(np.ceil(sfreq / _TRACE_HZ)), self._max_half(sfreq)
        at = np.concatenate([np.arange(a, b, step) for a, b in channel.pieces.tolist()])
        samples, halves = at.astype(np.float64), control.halves[at]
        windows = np.r_[2 * np.arange(max_half + 1) + 1, np.nan]
        return {
            "wings": Trace(samples, -control.depth[at]),
            "window_s": Trace(samples, (windows / sfreq)[halves]),
            "cutoff_hz": Trace(
                samples, np.r_[cutoffs(max_half, self._passes) * sfreq, np.nan][halves]
            ),
        }

    def _require_shorter(self, short: str, long: str) -> None:
        """Refuse a shortest window that is no number, or exceeds the longest."""
        value, limit = getattr(self, short), getattr(self, long)
        number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not (number and -np.inf < value <= limit):
            raise ValueError(
                f"{type(self).__name__}: {short} must be a number of at most {long}={limit:g}, "
                f"got {value!r}."
            )


class _Live:
    """Steers a stream, with the extremes of Wings taken from the past."""

    def __init__(
        self, wings: Wings, extremes: RunningExtremes, steering: Steering, stage: Stage
    ) -> None:
        self.delay_samples = stage.delay
        self._wings, self._extremes, self._steering, self._stage = wings, extremes, steering, stage

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        depth, level = self._wings.push(chunk)
        halves = self._steering.push(depth, level, self._extremes.push(depth))
        return self._stage.push(chunk, valid, Control(depth, halves, level))
