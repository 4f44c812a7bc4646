"""What a user would run instead, each through its own public interface: Raw in, Raw out."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
import pywt
from _corpus import butter
from mne.io import BaseRaw
from scipy.ndimage import median_filter

Cleaner = Callable[[BaseRaw], BaseRaw]


def per_channel(ch_type: str, function: Callable[..., np.ndarray]) -> Cleaner:
    """Turn ``function(x, sfreq, lead)`` into a cleaner. Without an ECG lead, ``lead`` is x."""

    def clean(raw: BaseRaw) -> BaseRaw:
        sfreq = raw.info["sfreq"]
        lead = raw.get_data("ecg")[0] if ch_type == "emg" and "ecg" in raw else None
        return raw.apply_function(
            lambda x: function(x, sfreq, x if lead is None else lead), ch_type
        )

    return clean


def _resurfemg(
    x: np.ndarray, sfreq: float, lead: np.ndarray, *, gating: bool, highpass_hz: float
) -> np.ndarray:
    from resurfemg.preprocessing import ecg_removal

    beats = ecg_removal.detect_ecg_peaks(lead, int(sfreq))
    x = butter(x, sfreq, highpass_hz, "high", 3)
    if gating:
        return ecg_removal.gating(x, beats, gate_width=int(sfreq) // 10, method=1)
    levels = int(np.log2(sfreq / highpass_hz))
    return ecg_removal.wavelet_denoising(x, beats, int(sfreq), n=levels)[0]


def _pca_obs(x: np.ndarray, sfreq: float, lead: np.ndarray) -> np.ndarray:
    info = mne.create_info(["x", "lead"], sfreq, ["emg", "ecg"])
    raw = mne.io.RawArray([butter(x, sfreq, 5, "high"), lead], info)
    times = mne.preprocessing.find_ecg_events(raw, ch_name="lead")[0][:, 0] / sfreq
    return mne.preprocessing.apply_pca_obs(raw, ["x"], qrs_times=times).get_data()[0]


def _neurokit(x: np.ndarray, sfreq: float, _: np.ndarray, *, function: str) -> np.ndarray:
    import neurokit2

    return getattr(neurokit2, function)(x, sampling_rate=int(sfreq))


def _shrinkage(x: np.ndarray, sfreq: float, _: np.ndarray) -> np.ndarray:
    """Undecimated sym4 transform, hard threshold at 3 running sigmas in each band above 12 Hz."""
    levels = int(np.log2(sfreq / 2 / 11))
    padded = np.pad(x, (0, -x.size % 2**levels), "reflect")
    coarse, *details = pywt.swt(padded, "sym4", levels, trim_approx=True)
    sigmas = [median_filter(abs(d), int(0.8 * sfreq)) / 0.6745 for d in details]
    details = [d * (abs(d) > 3 * sigma) for d, sigma in zip(details, sigmas, strict=True)]
    return pywt.iswt([coarse, *details], "sym4")[: x.size]


def _notch(raw: BaseRaw, method: str) -> BaseRaw:
    freqs = raw.info["line_freq"] * np.array([1, 2, 3, 5, 7])
    for some in freqs if method == "iir" else [freqs]:  # MNE's IIR notch takes one at a time
        raw.notch_filter(some, picks="all", method=method)
    return raw


_on_emg, _on_ecg = partial(per_channel, "emg"), partial(per_channel, "ecg")

PEERS: dict[str, dict[str, Cleaner]] = {
    "remove_ecg_from_emg": {
        "ReSurfEMG gating": _on_emg(partial(_resurfemg, gating=True, highpass_hz=20)),
        "ReSurfEMG wavelets, 20 Hz": _on_emg(partial(_resurfemg, gating=False, highpass_hz=20)),
        "ReSurfEMG wavelets, 10 Hz": _on_emg(partial(_resurfemg, gating=False, highpass_hz=10)),
        "MNE PCA-OBS": _on_emg(_pca_obs),
        "NeuroKit2 emg_clean": _on_emg(partial(_neurokit, function="emg_clean")),
    },
    "remove_emg_from_ecg": {
        "PyWavelets shrinkage": _on_ecg(_shrinkage),
        "NeuroKit2 ecg_clean": _on_ecg(partial(_neurokit, function="ecg_clean")),
        "MNE low-pass, 40 Hz": lambda raw: raw.filter(None, 40, picks="ecg"),
    },
    "remove_motion_artifact": {
        "NeuroKit2 ecg_clean": per_channel("all", partial(_neurokit, function="ecg_clean")),
        "SciPy high-pass, 2 Hz": per_channel("all", lambda x, hz, _: butter(x, hz, 2, "high")),
        "SciPy high-pass, 30 Hz": per_channel("all", lambda x, hz, _: butter(x, hz, 30, "high")),
    },
    "cancel_pli_lms": {
        "MNE FIR notch": partial(_notch, method="fir"),
        "MNE IIR notch": partial(_notch, method="iir"),
        "MNE spectrum_fit": partial(_notch, method="spectrum_fit"),
    },
}
