"""What the text exports of Delsys' programs have in common."""

import re

from neo_io.channel_types import guess_channel_type
from neo_io.text.columns import Column

_FRAME_S = 0.0135  # Trigno sensors send a whole number of samples in each frame


def exact_rate(sfreq: float) -> float:
    """Undo the rounding of a rate such as 1259 Hz, which is 17 samples per frame."""
    exact = round(sfreq * _FRAME_S) / _FRAME_S
    return exact if sfreq.is_integer() and 0 < abs(exact - sfreq) < 1 < exact else sfreq


def is_trigno_rate(sfreq: float) -> bool:
    """Whether a number is, to the nearest hertz, a rate that the sensors have."""
    return sfreq >= 50 and (sfreq % 50 == 0 or abs(round(sfreq * _FRAME_S) / _FRAME_S - sfreq) < 1)


def signal_column(name: str, unit: str, usual_unit: str) -> Column:
    """Describe a signal. Only EMG and ECG are known to be in `usual_unit`."""
    column = Column(name, unit=unit)
    if guess_channel_type(name, unit) in ("emg", "ecg"):
        if re.search(r":\s*analog", name, re.I):  # only the sensor's name says so
            return Column(name, unit=unit, ch_type="misc")
        column.usual_unit = usual_unit
    return column
