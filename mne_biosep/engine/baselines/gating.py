"""Replacement of a short window at each heartbeat."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..beats.at_beats import bridge, clean_at_beats, gates, pieces_with_beats
from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats, Mask

_DECIDED_S = 0.22  # after its centre, a stream knows a beat for good


@dataclass(frozen=True, kw_only=True)
class Gating(Method):
    """Cut out each QRS complex, with the EMG under it, and fill the gap.

    Parameters
    ----------
    width_s : float
        Width of the gate, centred on the beat.
    fill : {"interpolate", "zero", "previous", "rms"}
        What takes the place of the gate. ``"interpolate"`` is a straight line between its two
        sides. ``"zero"`` is flat. ``"previous"`` repeats the EMG just ahead of the gate, which
        keeps its amplitude and roughly its spectrum. ``"rms"`` is flat at the RMS of the EMG on
        both sides, for use with an RMS envelope only.

    Notes
    -----
    Levels count from the local baseline, so an offset makes no step. Samples outside the gates
    stay bit for bit, and with them the P and T waves: high-pass at about 20 Hz to remove those.
    At the start of the data, ``"previous"`` takes the EMG after the gate.

    A stream is about 300 ms late with the default gate. It passes the ECG for its first seconds,
    until it has found the heart, also when it starts from a fitted transformer.
    """

    width_s: float = 0.1
    fill: Literal["interpolate", "zero", "previous", "rms"] = "interpolate"

    def __post_init__(self) -> None:
        self._require_positive("width_s")
        self._require_one_of("fill", "interpolate", "zero", "previous", "rms")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        return clean_at_beats(recording, self._clean_channel, model)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        from ..beats.causal.windowed import LiveAtBeats

        # A gate's first sample waits for its beat, and for as much EMG again beyond its end.
        reach_s = max(self.width_s / 2 + _DECIDED_S, 2 * self.width_s)
        return LiveAtBeats(setup, self._gate, round(reach_s * setup.sfreq), 1)

    def _clean_channel(
        self, channel: Channel, beats: Floats, sfreq: float, _: None
    ) -> tuple[ChannelOutcome, None]:
        gated = sum(
            self._gate(channel.data[piece], local, None, sfreq)
            for piece, local in pieces_with_beats(channel, beats)
        )
        share = gated / np.diff(channel.pieces).sum()
        warnings: tuple[str, ...] = ()
        if share > 0.5:
            warnings = ("The gates cover most of the EMG. Choose a smaller width_s.",)
        return ChannelOutcome("heartbeats gated", warnings, {"gated_percent": 100 * share}), None

    def _gate(self, signal: Floats, beats: Floats, _: Mask | None, sfreq: float) -> int:
        """Fill the gates of one piece in place, and give the number of samples in them."""
        spans = gates(beats, self.width_s * sfreq, signal.size)
        free = np.r_[0, spans.ravel(), signal.size].reshape(-1, 2).tolist()
        for index, (start, stop) in enumerate(spans.tolist()):
            width = stop - start
            before = signal[slice(*free[index])][-width:]
            after = signal[slice(*free[index + 1])][:width]
            sides = [side for side in (before, after) if side.size]
            signal[start:stop] = self._filling(bridge(signal, start, stop, sfreq), sides)
        return int(np.diff(spans).sum())

    def _filling(self, line: Floats, sides: list[Floats]) -> Floats | float:
        """Give the gate's new values, from the line across it and the EMG before and after it."""
        if self.fill == "interpolate" or not sides:
            return line
        if self.fill == "previous":
            return line + np.resize(sides[0] - sides[0].mean(), line.size)
        beside = np.concatenate(sides)
        return float(beside.mean() + (beside.std() if self.fill == "rms" else 0))
