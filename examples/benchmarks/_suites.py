"""What is measured: sets of cases, each scored by its output SNR."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from _cases import (
    Case,
    ecg_in_emg,
    emg_in_ecg,
    mains_in,
    motion_in_ecg,
    motion_in_emg,
    noise_in_holter,
)
from _corpus import EMG_BAND_EDGE_HZ, butter

from mne_biosep.metrics import snr_db

CEILING_DB = 60.0  # what an untouched signal scores
# Below these, a method's own baseline filter costs it nothing.
_BAND_EDGE_HZ = {"remove_ecg_from_emg": EMG_BAND_EDGE_HZ, "remove_emg_from_ecg": 1.0}

SUITES: dict[str, dict[str, Callable[[Path | None], Iterator[Case]]]] = {
    "remove_ecg_from_emg": {
        "-20 dB": partial(ecg_in_emg, snr_db=-20),
        "-10 dB": partial(ecg_in_emg, snr_db=-10),
        "+10 dB": partial(ecg_in_emg, snr_db=10),
        "-10 dB, lead": partial(ecg_in_emg, snr_db=-10, lead=True),
        "-10 dB, 4 channels": partial(ecg_in_emg, snr_db=-10, n_channels=4),
        "-10 dB, arrhythmia": partial(ecg_in_emg, snr_db=-10, folder="arrhythmia"),
        "no ECG": partial(ecg_in_emg, snr_db=np.inf),
    },
    "remove_emg_from_ecg": {
        "0 dB": partial(emg_in_ecg, snr_db=0),
        "+10 dB": partial(emg_in_ecg, snr_db=10),
        "+20 dB": partial(emg_in_ecg, snr_db=20),
        "+6 dB, arrhythmia": partial(noise_in_holter, snr_db=6),
        "no noise": partial(emg_in_ecg, snr_db=np.inf),
    },
    "remove_motion_artifact": {
        "ECG, 0 dB": partial(motion_in_ecg, snr_db=0),
        "arrhythmia, 0 dB": partial(motion_in_ecg, snr_db=0, folder="arrhythmia"),
        "wander, 0 dB": partial(motion_in_ecg, snr_db=0, kind="bw"),
        "ECG, none": partial(motion_in_ecg, snr_db=np.inf),
        "EMG, 0 dB": partial(motion_in_emg, snr_db=0),
        "EMG, none": partial(motion_in_emg, snr_db=np.inf),
    },
    "cancel_pli_lms": {
        f"{ch_type.upper()}, {kind}": partial(mains_in, ch_type=ch_type, kind=kind)
        for ch_type in ("emg", "ecg")
        for kind in ("steady", "drift", "rough", "none")
    },
}


def score(job: str, case: Case, cleaned: np.ndarray, skip_s: float = 1.0) -> float:
    """Give the SNR in the job's band, without the first ``skip_s`` and the last second."""
    sfreq = case.raw.info["sfreq"]
    pair = case.truth, cleaned[: len(case.truth)]
    is_moving_emg = job == "remove_motion_artifact" and "emg" in case.raw
    if edge_hz := EMG_BAND_EDGE_HZ if is_moving_emg else _BAND_EDGE_HZ.get(job):
        pair = [butter(x, sfreq, edge_hz, "high") for x in pair]
    inner = [x[:, round(skip_s * sfreq) : -round(sfreq)] for x in pair]
    return float(np.minimum(snr_db(*inner), CEILING_DB).mean())
