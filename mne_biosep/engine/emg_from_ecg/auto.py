"""The default way to take muscle noise out of ECG."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..beats.detect import HUMAN_BPM, find_beats
from ..mains.line_frequency import GRIDS_HZ
from ..method import LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording
from ..types import Floats
from .live.removal import DELAY_S, LEAST_DELAY_S, LiveEMGRemoval
from .wiener.canvas import FRAME_HZ, SHORTEST_PIECE_S, Canvas
from .wiener.kinship import GUIDE_PER_FRAME, Kinship, groups, relate
from .wiener.lead import Lead
from .wiener.memory import REMEMBERED_S, Memory

_LEAST_BEATS = 3
_INVISIBLE = 0.005  # RMS over the height of the QRS: 5 µV on 1 mV, the noise of a good amplifier
_SWAMPED = 0.5  # from here on, peaks of the noise are taller than the QRS

_FLAT = ChannelOutcome("flat, left unchanged", ("It is flat. Check its electrodes.",))
_SHORT_PIECES = (
    f"Stretches shorter than {SHORTEST_PIECE_S:g} s between gaps or joins were left as they were. "
    "Interpolate brief gaps first to have them cleaned."
)
_NO_BEATS = (
    "No heartbeats were found, so the noise was only shrunk, which removes less of it and can "
    "blunt a sharp QRS. Check that this is an ECG. For a small animal, set heart_rate_bpm in "
    "mne_biosep.methods.AutoEMGRemoval."
)
_TOO_NOISY = (
    "For seconds on end the noise is taller than the QRS. There the result rests on other beats, "
    "and may hide an odd one: mark such spans as BAD before reading it."
)


@dataclass(frozen=True, kw_only=True)
class AutoEMGRemoval(Method):
    """Predict each beat from the beats most like it, and keep of the rest what is not noise.

    The power of the muscle noise is read, moment by moment, from the bands above the ECG's. Each
    P wave, QRS and T wave is predicted from its like in other beats, the quiet ones counting most.
    What the prediction misses goes through a Wiener gain per band and moment, so a beat like no
    other keeps its own shape. Without beats, that gain works alone. Nothing below 3 Hz is changed,
    and mains hum and pacemaker spikes stay as they are.

    Offline there is no delay, and each piece is mirrored at its ends.

    Parameters
    ----------
    heart_rate_bpm : tuple of float
        The lowest and highest heart rate to expect. Use ``(300, 750)`` for rats and mice: all
        durations and frequencies of the method are then scaled to their faster waves.
    """

    heart_rate_bpm: tuple[float, float] = HUMAN_BPM

    def __post_init__(self) -> None:
        try:
            lowest, highest = map(float, self.heart_rate_bpm)
        except (TypeError, ValueError):
            lowest = highest = np.nan
        if not 0 < lowest < highest < np.inf:
            raise ValueError(
                "AutoEMGRemoval: heart_rate_bpm must be a lowest and a highest rate above zero, "
                f"such as (300, 750), got {self.heart_rate_bpm!r}."
            )
        object.__setattr__(self, "heart_rate_bpm", (lowest, highest))

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        whole = recording
        if (
            isinstance(model, Memory)
            and model.suits(recording.sfreq, len(recording.channels))
            and recording.n_times < REMEMBERED_S * recording.sfreq
        ):
            whole = model.after(recording)
        as_ecg = [replace(channel, kind="ecg") for channel in whole.channels]
        beats = find_beats(
            replace(whole, channels=as_ecg), heart_rate_bpm=self.heart_rate_bpm
        ).samples
        pace = self._pace(recording.sfreq)
        grids_hz = GRIDS_HZ if recording.line_freq is None else (recording.line_freq,)
        survey = partial(_survey, whole.sfreq / pace, beats, tuple(f / pace for f in grids_hz))
        surveyed = whole.map(survey, whole.channels)
        leads = [lead for lead in surveyed if isinstance(lead, Lead)]
        kinships = []
        if leads and beats.size >= _LEAST_BEATS:
            guides = [lead.guide for lead in leads]
            windows = [lead.windows(GUIDE_PER_FRAME) for lead in leads]
            kinships = whole.map(partial(relate, guides, windows), groups(beats.size))

        def finish(index: int) -> ChannelOutcome:
            lead = surveyed[index]
            if not isinstance(lead, Lead):
                return lead
            return _finish(lead, kinships, leads.index(lead), recording.channels[index])

        outcomes = whole.map(finish, range(len(surveyed)))
        beats = beats[beats <= recording.n_times - 1]
        return Outcome(outcomes, beats=beats, model=Memory.of(recording, beats))

    def _start(self, setup: LiveSetup) -> LiveEMGRemoval:
        sfreq, memory = setup.sfreq / self._pace(setup.sfreq), setup.model
        delay = DELAY_S * sfreq
        if setup.max_delay_s is not None:
            delay = np.clip(setup.max_delay_s * setup.sfreq, LEAST_DELAY_S * sfreq, delay)
        if not (isinstance(memory, Memory) and memory.suits(setup.sfreq, setup.n_channels)):
            memory = None
        return LiveEMGRemoval(sfreq, setup.n_channels, int(delay + 1e-9), memory)

    def _pace(self, sfreq: float) -> float:
        """Give how many times faster than a human's the waves are, as far as the rate shows it."""
        pace = np.sqrt(np.prod(self.heart_rate_bpm) / np.prod(HUMAN_BPM))
        return float(np.clip(pace, 1, max(1, sfreq / FRAME_HZ / 2)))


def _survey(
    sfreq: float, beats: Floats, grids_hz: tuple[float, ...], channel: Channel
) -> Lead | ChannelOutcome:
    """Survey a channel, or say why it cannot be cleaned."""
    canvas = Canvas(channel, sfreq)
    if not len(canvas.pieces):
        return ChannelOutcome("too broken up, left unchanged", (_SHORT_PIECES,))
    if not any(np.ptp(channel.data[start:stop]) for start, stop in canvas.pieces.tolist()):
        return _FLAT
    return Lead(channel, canvas, beats, grids_hz)


def _finish(lead: Lead, kinships: list[Kinship], row: int, channel: Channel) -> ChannelOutcome:
    """Take the noise from ``channel``, which is the lead's own or the first part of it."""
    canvas, muscle = lead.canvas, lead.muscle(kinships, row)
    cleaned = lead.channel.data.copy()
    canvas.subtract(muscle, lead.scale, cleaned)
    second = round(canvas.sfreq)
    seconds = [
        slice(at, min(at + second, stop))
        for start, stop in canvas.pieces[canvas.pieces[:, 0] < channel.data.size].tolist()
        for at in range(start, stop, second)
    ]
    heights = np.array([np.ptp(cleaned[s]) for s in seconds])
    noise = np.array([np.std(cleaned[s] - channel.data[s]) for s in seconds]) / np.median(heights)
    found = {"noise_percent_of_qrs": 100 * float(np.sqrt(np.mean(noise**2)))}
    if noise.max() < _INVISIBLE:
        return ChannelOutcome("no muscle noise found, left unchanged", found=found)
    channel.data[:] = cleaned[: channel.data.size]
    return ChannelOutcome("muscle noise removed", found=found)
