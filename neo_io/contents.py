"""What a format's parser finds in a file, before it becomes a Neo Block."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from neo_io.errors import ReadError, warn

# A header is taken to lie, and not the file to be cut off, beyond both of these.
_CREDIBLE_SAMPLES = 10**7
_CREDIBLE_RATIO = 1000

SliceReader = Callable[[Sequence[int], int, int], np.ndarray]
"""``read(columns, start, stop)`` gives physical values of shape (stop - start, len(columns))."""


@dataclass(frozen=True)
class Stored:
    """The samples of one channel, still in the file. Channels that share `read` load together."""

    read: SliceReader
    column: int
    n_samples: int

    def __len__(self) -> int:
        return self.n_samples


@dataclass
class Channel:
    """One signal. It has either `sfreq` or `times`.

    `unit` and `ch_type` are what the file states. `usual_unit` and `usual_type` are what the
    system is known to use, and give way to the user's hints.
    """

    name: str
    samples: np.ndarray | Stored
    sfreq: float | None
    unit: str = ""
    ch_type: str | None = None
    t_start: float = 0.0
    times: np.ndarray | None = None
    usual_unit: str = ""
    usual_type: str | None = None


@dataclass(frozen=True)
class Mark:
    """An event, or a span if it has a duration. Without `channels` it holds for all."""

    time_s: float
    label: str
    duration_s: float = 0.0
    channels: tuple[str, ...] = ()
    extras: dict[str, Any] | None = None
    """Those of an MNE annotation."""


@dataclass
class Take:
    """One recorded block or sweep: a Segment to be."""

    channels: list[Channel]
    marks: list[Mark] = field(default_factory=list)
    start: datetime | None = None
    """The wall time at 0 s on the take's clock."""
    spiketrains: list[Any] = field(default_factory=list)
    annotations: dict[str, str] = field(default_factory=dict)
    """These go to the Block."""

    def shift(self, by_s: float) -> None:
        """Move the regular channels and the marks along the take's clock."""
        for channel in self.channels:
            channel.t_start += by_s
        self.marks = [replace(mark, time_s=mark.time_s + by_s) for mark in self.marks]


def in_memory(matrix: np.ndarray, factor: float = 1.0, offset: float = 0.0) -> list[Stored]:
    """Return the columns of a matrix, which are converted and scaled only as they are read."""

    def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        with np.errstate(invalid="ignore", over="ignore"):  # stored NaN and infinity
            values = matrix[start:stop, list(columns)].astype(float, copy=False)
            if (factor, offset) != (1, 0):
                values *= factor
                values += offset
        return values

    return [Stored(read, i, len(matrix)) for i in range(matrix.shape[1])]


def shifted(read: SliceReader, offset: int) -> SliceReader:
    """Return a reader whose first sample is sample `offset` of `read`."""
    return lambda columns, start, stop: read(columns, start + offset, stop + offset)


def whole_length(path: Path, claimed: int, held: int, field_name: str) -> int:
    """Return how many samples to read, given those that a header claims and the file holds."""
    if claimed < 0:
        raise ReadError(f"the header's {field_name} is {claimed}, which cannot be.")
    if claimed <= held:
        return claimed
    if not held or claimed > max(_CREDIBLE_SAMPLES, _CREDIBLE_RATIO * held):
        raise ReadError(
            f"the header's {field_name} claims {claimed} samples, but the file holds {held}. "
            "The header is damaged or the data are missing; copy or export the file again."
        )
    warn(
        path,
        f"the file is cut off or an excerpt: the header's {field_name} gives {claimed} samples, "
        f"and the {held} that are whole were read.",
    )
    return held
