"""What a method is given: channels on one time axis, each cut into unbroken pieces."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from .types import Floats, Ints, Mask

T = TypeVar("T")
R = TypeVar("R")


def runs(mask: Mask) -> Ints:
    """Give the ``[start, stop)`` of each run of True, shape (n_runs, 2)."""
    if mask.all():
        return np.array([[0, mask.size]] if mask.size else [], np.int64).reshape(-1, 2)
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def cut(spans: Ints, joins: Ints) -> Ints:
    """Cut ``[start, stop)`` spans at every join that lies inside one."""
    if not len(spans) or not len(joins):
        return spans
    joins = np.unique(joins)
    owner = np.searchsorted(spans[:, 0], joins, "left") - 1
    inside = joins[(owner >= 0) & (joins < spans[owner, 1])]
    return np.sort(np.concatenate([spans.ravel(), inside, inside])).reshape(-1, 2)


def join_spans(spans: Ints, gap: float = 0) -> Ints:
    """Join ascending ``[start, stop)`` spans that lie no more than ``gap`` samples apart."""
    if not len(spans):
        return spans
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] - reach[:-1] > gap
    return np.column_stack([spans[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def map_threads(function: Callable[[T], R], items: Iterable[T], n_jobs: int) -> list[R]:
    """Apply ``function`` to independent items on ``n_jobs`` threads."""
    if n_jobs == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(n_jobs) as pool:
        return list(pool.map(function, items))


def overlaps(starts: np.ndarray, stops: np.ndarray, spans: Ints) -> Mask:
    """Tell of each ``[start, stop)`` whether it reaches into any of ``spans``."""
    begun = np.searchsorted(np.sort(spans[:, 0]), stops)
    return begun > np.searchsorted(np.sort(spans[:, 1]), starts, "right")


def no_spans() -> Ints:
    """Give an empty array of spans."""
    return np.empty((0, 2), np.int64)


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal.

    Attributes
    ----------
    name : str
        For messages only.
    kind : str
        MNE's channel type, such as ``"emg"``, ``"ecg"`` or ``"eeg"``.
    data : ndarray, shape (n_times,)
        A contiguous float64 working copy, which a method cleans in place. Outside ``pieces`` it
        may hold anything, NaN included, and must be neither used nor changed.
    pieces : ndarray of int, shape (n_pieces, 2)
        ``[start, stop)`` of each unbroken, finite stretch, in order. Epochs are pieces laid end to
        end. What is learned may be pooled over pieces, but no filter reaches across their ends.
        A piece can be as short as one sample.
    rejected : ndarray of int, shape (n_spans, 2)
        ``[start, stop)`` of the spans that are cleaned but not learned from.
    bridged : ndarray of int, shape (n_spans, 2)
        ``[start, stop)`` of the short faults inside the pieces. ``data`` holds an interpolation
        there, and the caller puts the original samples back.
    pulses : ndarray of int, shape (n_pulses,)
        The first sample of each stimulus pulse in this channel.
    """

    name: str
    kind: str
    data: Floats
    pieces: Ints
    rejected: Ints = field(default_factory=no_spans)
    bridged: Ints = field(default_factory=no_spans)
    pulses: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(cls, data: Floats, kind: str = "emg", name: str = "0") -> "Channel":
        """Wrap a copy of an array, broken only where it holds NaN."""
        data = np.array(data, np.float64)
        return cls(name, kind, data, runs(~np.isnan(data)))

    def slices(self) -> Iterator[slice]:
        """Yield each piece as a slice of ``data``."""
        for start, stop in self.pieces.tolist():
            yield slice(start, stop)

    def trusted(self) -> Mask:
        """Mark the samples that may be learned from, shape (n_times,)."""
        mask = np.zeros(self.data.size, bool)
        for piece in self.slices():
            mask[piece] = True
        for start, stop in self.rejected.tolist():
            mask[start:stop] = False
        return mask


@dataclass(frozen=True, eq=False)
class Recording:
    """The channels to clean, and what the caller knows about them.

    Attributes
    ----------
    sfreq : float
        Sampling rate in hertz.
    channels : sequence of Channel
        At least one, all of one length, each with at least one piece.
    reference : Channel | None
        An ECG lead. It is never changed, and may turn out to be unusable.
    beats : ndarray of float | None
        Heartbeats that the user gave, in samples, ascending.
    line_freq : float | None
        Nominal mains frequency in hertz. None means that it has to be detected.
    harmonics : tuple of int | None
        Orders of the mains to cancel, 1 being the fundamental. None leaves it to the method.
    n_jobs : int
        Threads that :meth:`map` may use.
    stimuli : tuple of ndarray of int
        The user's events, in samples: one ascending train per stim channel's code and per
        annotation's description. They may evoke nothing, or mark the heartbeats themselves.
    protected : ndarray of int, shape (n_spans, 2)
        ``[start, stop)`` of the spans in which only a beat that the rhythm or the reference
        vouches for may be subtracted.
    motion : sequence of Channel
        Accelerometers or impedances, in any unit. They are never changed.
    """

    sfreq: float
    channels: Sequence[Channel]
    reference: Channel | None = None
    beats: Floats | None = None
    line_freq: float | None = None
    harmonics: tuple[int, ...] | None = None
    n_jobs: int = 1
    stimuli: tuple[Ints, ...] = ()
    protected: Ints = field(default_factory=no_spans)
    motion: Sequence[Channel] = ()

    @property
    def n_times(self) -> int:
        """Samples on the time axis."""
        return self.channels[0].data.size

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Apply ``function`` to independent items, usually channels, on ``n_jobs`` threads."""
        return map_threads(function, items, self.n_jobs)
