"""The contract between a method and the code that calls it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from .outcome import Outcome
from .recording import Recording
from .types import Floats, Mask


@dataclass(frozen=True)
class LiveSetup:
    """What a stream knows before its first sample.

    Attributes
    ----------
    sfreq : float
        Sampling rate in hertz.
    n_channels : int
        Rows to clean, the reference not counted.
    max_delay_s : float | None
        The longest delay that the user accepts. None leaves it to the method.
    line_freq : float | None
        Nominal mains frequency in hertz. None means that it has to be detected.
    has_reference : bool
        Whether an ECG lead comes with each chunk.
    harmonics : tuple of int | None
        Orders of the mains to cancel. None leaves it to the method.
    model : object
        ``Outcome.model`` of an offline run of the same method on the same channels, or None.
    kinds : tuple of str
        MNE's type of each row to clean, for the job that treats ECG and EMG differently.
    """

    sfreq: float
    n_channels: int
    max_delay_s: float | None = None
    line_freq: float | None = None
    has_reference: bool = False
    harmonics: tuple[int, ...] | None = None
    model: object = None
    kinds: tuple[str, ...] = ()


class LiveFilter(Protocol):
    """A method's running state. It pickles, and its size does not grow."""

    delay_samples: int

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        """Give as many samples as came in, ``delay_samples`` late, however the input is cut.

        ``chunk`` has shape (n_channels, n_times), is contiguous, finite, at least one sample
        long, and may be overwritten. Where ``valid`` is False the input was no signal and the last
        good value is held; the caller puts it back. ``reference`` is held in the same way: an ECG
        lead, or the motion channels, shape (n_motion_channels, n_times).
        """
        ...


@dataclass(frozen=True)
class Method(ABC):
    """A way to clean arrays. Its fields are its parameters, in seconds, hertz and volts."""

    #: The paper to cite, or None for a method of this project.
    _citation: ClassVar[str | None] = None
    #: Below this sampling rate the method is refused.
    _min_sfreq_hz: ClassVar[float] = 100.0
    #: With less data than this in all, and no model, the method is refused.
    _min_duration_s: ClassVar[float] = 1.0

    @abstractmethod
    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        """Clean the channels of ``recording`` in place, or raise ValueError with the way out.

        ``model`` is ``Outcome.model`` of an earlier call on the same channels. With it, the
        recording may be a single short epoch, or come from another subject.
        """

    def _hand_on(self, model: object) -> object:
        """Give the model for the next block of a long recording, if blocks have to agree on one."""
        return None

    def _start(self, setup: LiveSetup) -> LiveFilter | None:
        """Begin a stream, or give None if the method cannot run at a fixed delay."""
        return None

    def _require_positive(self, *names: str) -> None:
        """Refuse parameters that are not finite numbers above zero."""
        for name in names:
            value = getattr(self, name)
            number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
            if not (number and 0 < value < np.inf):
                raise ValueError(
                    f"{type(self).__name__}: {name} must be a number above zero, got {value!r}."
                )

    def _require_one_of(self, name: str, *valid: object) -> None:
        """Refuse a parameter that is none of the ``valid`` choices."""
        if getattr(self, name) not in valid:
            raise ValueError(
                f"{type(self).__name__}: {name} must be one of {', '.join(map(repr, valid))}, "
                f"got {getattr(self, name)!r}."
            )
