"""What a method says about its work."""

from dataclasses import dataclass, field

from .types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trace:
    """A slow quantity over time, for plots. Keep it sparse: 100 points a second at most."""

    samples: Floats  # positions on the recording's time axis
    values: Floats


@dataclass(frozen=True, eq=False)
class ChannelOutcome:
    """What was found in one channel, and what was done.

    Attributes
    ----------
    action : str
        A phrase for the log, without counts that depend on the length: "ECG subtracted",
        "no ECG found, left unchanged".
    warnings : tuple of str
        Sentences that say why the job was not done in full, and the way out. The caller adds
        the channel's name.
    found : dict of str to float
        Figures that do not grow with the length, their unit in the key: ``line_freq_hz``.
    traces : dict of str to Trace
        ``cutoff_hz``, ``window_s`` and ``wings`` of a dynamic filter; ``mains_hz`` and
        ``mains_amplitude`` (of the fundamental, in the data's unit) of a canceller.
    doubtful : dict of str to ndarray of int
        ``[start, stop)`` of the spans that were not cleaned in full, by reason.
    """

    action: str
    warnings: tuple[str, ...] = ()
    found: dict[str, float] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)
    doubtful: dict[str, Ints] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method did to a recording.

    Attributes
    ----------
    channels : list of ChannelOutcome
        One per channel, in order.
    warnings : tuple of str
        Sentences about the recording as a whole, such as an unusable reference lead, by name.
    beats : ndarray of float | None
        The heartbeats that were used, in samples, ascending.
    beat_classes : ndarray | None
        The shape class of each beat, 0 being the commonest and -1 a beat like no other.
    model : object
        What was learned, picklable and small, for a later call on other data of these channels.
    """

    channels: list[ChannelOutcome]
    warnings: tuple[str, ...] = ()
    beats: Floats | None = None
    beat_classes: Ints | None = None
    model: object = None
