"""What the user supplies where a file is silent."""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import mne

from neo_io.errors import ReadError
from neo_io.units import parse_unit

PerChannel = str | Mapping[str, str] | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The hints of `neo_io.read_block`, checked."""

    sfreq: float | None = None
    units: PerChannel = None
    ch_types: PerChannel = None
    encoding: str | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not (
            isinstance(self.sfreq, Real) and 0 < float(self.sfreq) < math.inf
        ):
            raise ValueError(f"sfreq must be a positive number of hertz, not {self.sfreq!r}.")
        for unit in _values(self.units):
            if not isinstance(unit, str) or parse_unit(unit) is None:
                raise ValueError(f"units holds {unit!r}, which is not a unit like 'uV' or 'N'.")
        for ch_type in _values(self.ch_types):
            if ch_type not in mne_types():
                raise ValueError(
                    f"ch_types holds {ch_type!r}, which is not one of {', '.join(mne_types())}."
                )
        if self.variable is not None and not (isinstance(self.variable, str) and self.variable):
            raise ValueError(f"variable must be a name, such as 'emg', not {self.variable!r}.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f"encoding={self.encoding!r} is not known. Use a name like 'cp1252' or 'cp932'."
            ) from None

    def rate(self, stated: float | None, why_not: str = "the file states no rate") -> float:
        """Return the rate that the file states, or else the user's."""
        if stated is not None:
            if not 0 < stated < math.inf:
                raise ReadError(f"the header gives a sampling rate of {stated} Hz.")
            return float(stated)
        if self.sfreq is None:
            raise ReadError(
                f"{why_not}. Give the sampling rate in hertz with sfreq= "
                "(--sfreq on the command line)."
            )
        return float(self.sfreq)


def mne_types() -> list[str]:
    """Return the names of MNE's channel types."""
    return list(mne.io.get_channel_type_constants())


def _values(hint: PerChannel) -> list[str]:
    if isinstance(hint, Mapping):
        return list(hint.values())
    return [hint] if isinstance(hint, str) else list(hint or ())
