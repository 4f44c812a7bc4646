"""The default way to take muscle noise out of ECG."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...beats.detect import HUMAN_BPM
from ...beats.filter_bank import Clock
from ...method import LiveSetup, Method
from ...outcome import ChannelOutcome, Outcome
from ...powerline.line_frequency import GRIDS_HZ
from ...recording import Channel, Recording
from ...types import Floats, Singles
from .live import LiveEMGRemoval
from .wiener.gains import INVISIBLE, estimate_muscle
from .wiener.heart_rate import LEAST_BEATS, agree, beats_of, guess_heart_rates, pace_of
from .wiener.noise import TINY
from .wiener.nonlocal_means import compare, groups, predict
from .wiener.padding import SHORTEST_PIECE_S, PaddedAxis
from .wiener.single_lead import Lead
from .wiener.subbands import mean_squares
from .wiener.training_segment import REMEMBERED_S, TrainingSegment

_POOLED = 16  # leads that are compared together, which bounds the memory
_STRETCH_S = 1.5
_SWAMPED = 0.6  # RMS over the height of the QRS, at which the noise's peaks tower over it

_CLEANED = "muscle noise removed"
_SHORT_PIECES = (
    f"Stretches shorter than {SHORTEST_PIECE_S:g} s between gaps or joins were left as they were. "
    "Interpolate brief gaps first to have them cleaned."
)
_NO_BEATS = (
    "No heartbeats were found (it takes three), so the noise was only shrunk, which removes less "
    "of it and can blunt a sharp QRS. Check that this is an ECG. For a small animal, set "
    "heart_rate_bpm in mne_biosep.methods.AutoEMGRemoval."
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

    Offline there is no delay, and each piece is mirrored at its ends. A stream is 0.35 s late, or
    down to 0.15 s on request; it learns from earlier beats only, and takes hum for noise. Its
    channels must show the same heart.

    Parameters
    ----------
    heart_rate_bpm : tuple of float | None
        The lowest and highest heart rate to expect. With a range like ``(300, 750)``, for rats and
        mice, the method's durations and frequencies are scaled to their faster waves. None tells
        that range from the human ``(30, 220)`` by the data; a stream then takes the human one,
        unless it starts from a fit.
    """

    heart_rate_bpm: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.heart_rate_bpm is None:
            return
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
        whole, rates = recording, self.heart_rate_bpm
        if (
            isinstance(model, TrainingSegment)
            and model.suits(recording.sfreq, len(recording.channels))
            and recording.n_times < REMEMBERED_S * recording.sfreq
            and model.recognises(recording)
        ):
            whole, rates = model.after(recording), model.heart_rate_bpm
        rates = rates or guess_heart_rates(recording)
        beats = beats_of(whole, list(whole.channels), rates)
        count, outcomes = len(whole.channels), []
        for rows in np.array_split(np.arange(count), -(-count // _POOLED)):
            pairs = [(whole.channels[row], recording.channels[row]) for row in rows]
            outcomes += _clean_together(whole, pairs, beats, rates)
        is_idle = all(outcome.action != _CLEANED for outcome in outcomes)
        warnings = (_NO_BEATS,) if beats.size < LEAST_BEATS and not is_idle else ()
        beats = beats[beats <= recording.n_times - 1]
        return Outcome(outcomes, warnings, beats, model=TrainingSegment.of(recording, beats, rates))

    def _start(self, setup: LiveSetup) -> LiveEMGRemoval:
        memory = setup.model
        if not (
            isinstance(memory, TrainingSegment) and memory.suits(setup.sfreq, setup.n_channels)
        ):
            memory = None
        rates = memory.heart_rate_bpm if memory else self.heart_rate_bpm or HUMAN_BPM
        return LiveEMGRemoval(setup, Clock(setup.sfreq, rates), memory)


def _clean_together(
    recording: Recording,
    pairs: list[tuple[Channel, Channel]],
    beats: Floats,
    rates: tuple[float, float],
) -> list[ChannelOutcome]:
    """Learn from the first channel of each pair, and clean the second, which is its first part."""
    grids_hz = GRIDS_HZ if recording.line_freq is None else (recording.line_freq,)

    def prepare(pair: tuple[Channel, Channel]) -> Lead | ChannelOutcome:
        """Prepare a lead for pooling, or be done with it."""
        time, own = PaddedAxis(pair[0], recording.sfreq, pace_of(recording.sfreq, rates)), pair[1]
        if not time.frames_before(own.data.size):
            return ChannelOutcome("too broken up, left unchanged", (_SHORT_PIECES,))
        if not any(own.data[piece].any() for piece in own.slices()):  # how a dead channel arrives
            return ChannelOutcome("flat, left unchanged")
        lead = Lead(pair[0], time, beats, grids_hz)
        if len(pairs) > 1 and not agree(lead.peaks, lead.found, time.frame_hz):
            others = beats_of(recording, [pair[0]], rates)
            if not agree(others, beats, time.sfreq):  # another person's heart
                return _clean_together(recording, [pair], others, rates)[0]
        return lead

    # 1. Set spikes and hum aside, and 2. split into bands.
    prepared = recording.map(prepare, pairs)
    leads = [lead for lead in prepared if isinstance(lead, Lead)]
    # 3. Compare the beats, in all leads at once.
    has_beats = leads and beats.size >= LEAST_BEATS
    similarities = recording.map(partial(compare, leads), groups(beats.size) if has_beats else [])

    def finish(index: int) -> ChannelOutcome:
        lead = prepared[index]
        if not isinstance(lead, Lead):
            return lead
        bands = lead.time.bands
        signal = bands.invert(lead.spectra * bands.response(np.ones_like(bands.centres_hz)))
        # 4. Predict each beat from the others.
        prediction = predict(lead, signal, similarities, leads.index(lead))
        # 5. Read the noise in what that misses, and weigh it against the heart.
        muscle = estimate_muscle(lead, prediction)
        # 6. Subtract it.
        return _subtract(lead, np.subtract(signal, muscle, out=signal), muscle, pairs[index][1])

    return recording.map(finish, range(len(pairs)))


def _subtract(lead: Lead, waves: Singles, muscle: Singles, channel: Channel) -> ChannelOutcome:
    """Take the noise from ``channel`` if there is any to see, and say how much there was."""
    time = lead.time
    n_frames = time.frames_before(channel.data.size)
    inside = np.flatnonzero(time.inside[:n_frames])
    # Stretches that hold about one beat, or all there is.
    count = max(1, round(inside.size / time.frame_hz / _STRETCH_S))
    starts = np.arange(count) * inside.size // count
    waves, edges = waves[: n_frames * time.hop], inside[starts] * time.hop
    top, bottom = np.maximum.reduceat(waves, edges), np.minimum.reduceat(waves, edges)
    power = mean_squares(muscle.reshape(-1, time.hop))
    rms = np.sqrt(np.add.reduceat(power[inside], starts) / np.diff(starts, append=inside.size))
    height = np.quantile(top - bottom, 0.6) + TINY
    found = {"noise_percent_of_qrs": float(100 * np.sqrt(np.mean(rms**2)) / height)}
    if rms.max() < INVISIBLE * height:
        return ChannelOutcome("no muscle noise found, left unchanged", found=found)
    time.subtract(muscle, lead.scale, channel.data)
    is_unmarked = np.minimum.reduceat(time.trusted[inside], starts) > 0
    warnings = []
    if (rms[is_unmarked] > _SWAMPED * height).sum() >= min(2, count):
        warnings.append(_TOO_NOISY)
    if not np.isin(channel.pieces[:, 0], time.pieces[:, 0]).all():
        warnings.append(_SHORT_PIECES)
    return ChannelOutcome(_CLEANED, tuple(warnings), found)
