"""A whole recording of the trunk: muscle, heart and mains together."""

from dataclasses import dataclass

import mne
import numpy as np

from ..engine.types import Floats
from .ecg import simulate_ecg
from .emg import Pattern, simulate_emg
from .mains import simulate_mains
from .time_axis import require_within


@dataclass(frozen=True, eq=False)
class SimulatedRaw:
    """A trunk recording and its parts, which sum to its data.

    Attributes
    ----------
    raw : mne.io.Raw
        The EMG channels (``EMG1``, ...), then the ECG leads (``ECG1``, ...).
    emg, ecg, mains : ndarray, shape (n_channels, n_times)
        What muscle, heart and mains add to every channel of ``raw``, in volts.
    beats : ndarray, shape (n_beats,)
        Times of the heartbeats, in seconds.
    """

    raw: mne.io.BaseRaw
    emg: Floats
    ecg: Floats
    mains: Floats
    beats: Floats


def simulate_raw(
    duration_s: float = 60,
    sfreq: float = 1000,
    *,
    n_emg: int = 2,
    n_ecg: int = 1,
    emg_v: float = 1e-4,
    ecg_in_emg_v: float = 8e-4,
    emg_in_ecg_v: float = 1e-4,
    mains_v: float = 5e-5,
    line_freq: float = 50,
    heart_rate_bpm: float = 70,
    ectopic_share: float = 0,
    pattern: Pattern = "bursts",
    seed: int = 0,
) -> SimulatedRaw:
    """Simulate a trunk recording: EMG with ECG on it, ECG with muscle noise, and mains on both.

    An amplitude of 0 switches its part off.

    Parameters
    ----------
    duration_s : float
        Length in seconds.
    sfreq : float
        Sampling rate in hertz.
    n_emg, n_ecg : int
        Numbers of EMG channels and of ECG leads. The leads have QRS complexes of 1 mV.
    emg_v : float
        RMS of a contraction in the EMG channels.
    ecg_in_emg_v : float
        Height of the QRS complexes in the EMG channels.
    emg_in_ecg_v : float
        RMS of a burst of muscle noise in the ECG leads.
    mains_v : float
        Peak amplitude of the mains fundamental in every channel.
    line_freq : float
        Mains frequency in hertz, also written to ``raw.info["line_freq"]``.
    heart_rate_bpm, ectopic_share : float
        See :func:`simulate_ecg`.
    pattern : {"bursts", "breathing", "steady"}
        See :func:`simulate_emg`.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    SimulatedRaw
        The recording and its parts.

    Examples
    --------
    >>> simulate_raw(10, mains_v=0).raw.ch_names
    ['EMG1', 'EMG2', 'ECG1']
    """
    require_within("n_emg", n_emg, 0, np.inf)
    require_within("n_ecg", n_ecg, 0, np.inf)
    n_channels = n_emg + n_ecg
    require_within("n_emg + n_ecg", n_channels, 1, np.inf)
    heart = simulate_ecg(
        duration_s,
        sfreq,
        n_leads=n_channels,
        heart_rate_bpm=heart_rate_bpm,
        ectopic_share=ectopic_share,
        seed=seed,
    )
    ecg = np.roll(heart.data, n_emg, axis=0)  # the first ECG lead is the upright one
    ecg[:n_emg] *= ecg_in_emg_v / 1e-3
    # EMG amplifiers are AC-coupled; and no method could tell the ECG's mean from an offset.
    ecg[:n_emg] -= ecg[:n_emg].mean(axis=1, keepdims=True)
    emg = simulate_emg(
        duration_s, sfreq, n_channels=n_channels, amplitude_v=1, pattern=pattern, seed=seed
    )
    emg[:n_emg] *= emg_v
    emg[n_emg:] *= emg_in_ecg_v
    mains = np.zeros_like(emg)
    if mains_v:
        mains = mains_v * simulate_mains(
            duration_s, sfreq, n_channels=n_channels, line_freq=line_freq, amplitude_v=1, seed=seed
        )
    names = [f"EMG{i + 1}" for i in range(n_emg)] + [f"ECG{i + 1}" for i in range(n_ecg)]
    info = mne.create_info(names, sfreq, ["emg"] * n_emg + ["ecg"] * n_ecg)
    info["line_freq"] = line_freq
    raw = mne.io.RawArray(emg + ecg + mains, info, verbose=False)
    return SimulatedRaw(raw, emg, ecg, mains, heart.beats)
