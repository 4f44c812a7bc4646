"""The usual ways to take out baseline wander: a high-pass, running medians and a spline."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter, uniform_filter1d

from ..beats.detect import find_beats
from ..dsp.butterworth import CausalHighpass, zero_phase
from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats, Mask

_EMG_HZ, _OTHER_HZ = 20.0, 0.5
_MEDIAN_RATE_HZ = 250.0  # medians are taken of at least so many samples a second
_PQ_S = (-0.11, -0.05)  # from the centre of the QRS: where the flattest stretch is looked for
_NO_KNOTS = (
    "Where fewer than two heartbeats were found between gaps or joins, only the offset was "
    "removed. method='auto' needs no beats."
)


@dataclass(frozen=True, kw_only=True)
class MotionHighpass(Method):
    """Remove everything below a cutoff, the offset included.

    Parameters
    ----------
    cutoff_hz : float | None
        The -3 dB frequency of one pass of the Butterworth filter. None is 20 Hz on EMG (De Luca
        et al., 2010), and 0.5 Hz on ECG and any other type.
    order : int
        The order of one pass, from 1 to 12.

    Notes
    -----
    It runs forward and backward, so that nothing is shifted in time. A stream filters forward
    only, at no delay, which bends the ST segment.
    """

    cutoff_hz: float | None = None
    order: int = 4

    def __post_init__(self) -> None:
        self._require_one_of("order", *range(1, 13))
        if self.cutoff_hz is not None:
            self._require_positive("cutoff_hz")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        def clean(channel: Channel) -> ChannelOutcome:
            cutoff_hz = self._cutoff_hz(channel.kind, recording.sfreq)
            for piece in channel.slices():
                signal = channel.data[piece]
                signal[:] = zero_phase(signal, recording.sfreq, cutoff_hz, "highpass", self.order)
            return ChannelOutcome(f"high-passed at {cutoff_hz:g} Hz")

        return Outcome(recording.map(clean, recording.channels))

    def _start(self, setup: LiveSetup) -> LiveFilter:
        cutoffs_hz = np.array([self._cutoff_hz(kind, setup.sfreq) for kind in setup.kinds])
        groups = [(cutoffs_hz == hertz, hertz) for hertz in np.unique(cutoffs_hz).tolist()]
        return _LiveHighpass(
            [(rows, CausalHighpass(rows.sum(), setup.sfreq, hz, self.order)) for rows, hz in groups]
        )

    def _cutoff_hz(self, kind: str, sfreq: float) -> float:
        cutoff_hz = self.cutoff_hz or (_EMG_HZ if kind == "emg" else _OTHER_HZ)
        if cutoff_hz >= sfreq / 2:
            raise ValueError(
                f"MotionHighpass: cutoff_hz={cutoff_hz:g} leaves nothing at sfreq={sfreq:g} Hz. "
                f"Choose a cutoff_hz below {sfreq / 2:g}."
            )
        return cutoff_hz


@dataclass
class _LiveHighpass:
    stages: list[tuple[Mask, CausalHighpass]]
    delay_samples: int = 0

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        for rows, stage in self.stages:
            chunk[rows] = stage.push(chunk[rows], valid[rows])
        return chunk


@dataclass(frozen=True, kw_only=True)
class MedianBaseline(Method):
    """Subtract a baseline that two running medians leave of the signal, the offset included.

    Parameters
    ----------
    qrs_s : float
        The width of the first median, which takes out the QRS complexes and P waves.
    t_wave_s : float
        The width of the second, which takes out the T waves.

    Notes
    -----
    Above 500 Hz the medians are taken at a lower rate, and joined by straight lines.
    """

    qrs_s: float = 0.2
    t_wave_s: float = 0.6

    _citation = "de Chazal et al. (2004), IEEE Trans Biomed Eng 51(7), 1196-1206"

    def __post_init__(self) -> None:
        self._require_positive("qrs_s", "t_wave_s")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        step = max(1, int(recording.sfreq / _MEDIAN_RATE_HZ))

        def clean(channel: Channel) -> ChannelOutcome:
            for piece in channel.slices():
                signal = channel.data[piece]
                baseline = signal[::step]
                for width_s in (self.qrs_s, self.t_wave_s):
                    width = min(round(width_s * recording.sfreq / step), baseline.size - 1) | 1
                    baseline = median_filter(baseline, width)
                signal -= np.interp(
                    np.arange(signal.size) / step, np.arange(baseline.size), baseline
                )
            return ChannelOutcome("median baseline subtracted")

        return Outcome(recording.map(clean, recording.channels))


@dataclass(frozen=True, kw_only=True)
class SplineBaseline(Method):
    """Subtract a cubic spline through the PQ segments, the offset included.

    Parameters
    ----------
    level_s : float
        The time over which the level of each PQ segment is averaged.

    Notes
    -----
    The knot lies where the mean beat is flattest, 50 to 110 ms before the centre of the QRS. The
    spline is held level beyond the first and last knot of a piece. A piece without a knot, such
    as any of a recording without a heart, only loses its median.
    """

    level_s: float = 0.02

    _citation = "Meyer and Keiser (1977), Computers and Biomedical Research 10(5), 459-470"

    def __post_init__(self) -> None:
        self._require_positive("level_s")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq = recording.sfreq
        leads = [channel for channel in recording.channels if channel.kind == "ecg"]
        beats = find_beats(replace(recording, channels=leads or recording.channels)).samples
        lags = np.arange(*(round(edge_s * sfreq) for edge_s in _PQ_S))
        near, width = np.rint(beats).astype(int)[:, None] + lags, round(self.level_s * sfreq) | 1

        def clean(channel: Channel) -> ChannelOutcome:
            levels = np.zeros(channel.data.size)
            for piece in channel.slices():
                levels[piece] = uniform_filter1d(channel.data[piece], width)
            slopes = np.diff(levels.take(near, mode="clip"))
            knots = near[:, abs(np.median(slopes, axis=0)).argmin() if beats.size else 0]
            is_whole = True
            for piece in channel.slices():
                own = knots[(knots >= piece.start) & (knots < piece.stop)]
                if own.size > 1:
                    at = np.clip(np.arange(piece.start, piece.stop), own[0], own[-1])
                    channel.data[piece] -= CubicSpline(own, levels[own], bc_type="natural")(at)
                else:
                    channel.data[piece] -= levels[own[0]] if own.size else np.median(levels[piece])
                    is_whole = False
            return ChannelOutcome("spline baseline subtracted", () if is_whole else (_NO_KNOTS,))

        return Outcome(recording.map(clean, recording.channels), beats=beats)
