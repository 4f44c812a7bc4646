"""Heartbeats for scoring, from a detector that is not ours."""

import mne
import numpy as np
from _corpus import make_raw


def beat_times(ecg: np.ndarray, sfreq: float) -> np.ndarray:
    """Give the R peaks of a clean ECG in seconds, leaving out the first and the last second."""
    events = mne.preprocessing.find_ecg_events(make_raw(sfreq, ecg=ecg), verbose="error")[0]
    times = events[:, 0] / sfreq
    return times[(times > 1) & (times < ecg.size / sfreq - 1)]
