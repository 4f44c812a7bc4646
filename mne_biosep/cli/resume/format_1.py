"""The fingerprint in records of format 1, which only release 0.1.0 wrote.

It is joblib's hash of that release's settings, so it holds the paths that the methods' classes
had there. These facts about the past never change.
"""

import pickle
from collections.abc import Mapping
from copy import copy
from inspect import signature
from typing import Any

from joblib.hashing import NumpyHasher

from ...api.transformers import Cleaner

VERSION = "0.1.0"
_OPTIONS = ("steps", "methods", "emg", "ecg", "line_freq", "to", "hints")
_STEP_PARAMETERS = {
    *("picks", "method", "ecg_channel", "beats", "line_freq", "harmonics", "sfreq", "info"),
    *("skip_by_annotation", "reject_by_annotation", "n_jobs", "verbose"),
}
_MODULES = {
    "AutoECGRemoval": "ecg_from_emg.auto",
    "BandpassLMS": "ecg_from_emg.bandpass_lms",
    "Dynamic": "ecg_from_emg.dynamic",
    "Gating": "ecg_from_emg.gating",
    "GlobalWavelet": "ecg_from_emg.global_wavelet",
    "Highpass": "ecg_from_emg.highpass",
    "LocalWavelet": "ecg_from_emg.local_wavelet",
    "MatchingPursuit": "ecg_from_emg.matching_pursuit",
    "ReferenceLMS": "ecg_from_emg.reference_lms",
    "SWT": "ecg_from_emg.swt",
    "Template": "ecg_from_emg.template",
    "AutoEMGRemoval": "emg_from_ecg.auto",
    "FineTuned": "emg_from_ecg.fine_tuned",
    "HybridDCT": "emg_from_ecg.hybrid_dct",
    "HybridWavelet": "emg_from_ecg.hybrid_wavelet",
    "Realtime": "emg_from_ecg.realtime",
    "ResidualRatio": "emg_from_ecg.residual_ratio",
    "Tremor": "emg_from_ecg.tremor",
    "Wings1999": "emg_from_ecg.wings_1999",
    "AutoMains": "mains.auto",
    "Bandpass": "mains.bandpass",
    "Cosine": "mains.cosine",
    "Delay": "mains.delay",
    "Subtraction": "mains.subtraction",
}


def fingerprint(options: Mapping[str, Any]) -> str:
    """Give what 0.1.0 stored for these options. One that it lacked matches none of its records."""
    known = {name: v for name, v in options.items() if name in _OPTIONS or v is not None}
    if known["steps"] is not None:
        known["steps"] = [_as_released(s) if isinstance(s, Cleaner) else s for s in known["steps"]]
    return _Hasher().hash((VERSION, known))


def _as_released(step: Cleaner) -> Cleaner:
    step = copy(step)
    for name, parameter in signature(type(step)).parameters.items():
        if name not in _STEP_PARAMETERS and getattr(step, name) is parameter.default:
            delattr(step, name)
    return step


class _Hasher(NumpyHasher):
    def save_global(self, obj: Any, name: str | None = None) -> None:
        if obj.__name__ in _MODULES and obj.__module__.startswith("mne_biosep."):
            path = f"mne_biosep.engine.{_MODULES[obj.__name__]}\n{obj.__name__}\n"
            self.write(pickle.GLOBAL + path.encode())
            self.memoize(obj)
        else:
            super().save_global(obj, name)
