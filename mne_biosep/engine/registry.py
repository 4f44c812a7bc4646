"""Which methods do which job. The first of each job is its default."""

from importlib import import_module

from .method import Method

_DYNAMIC_FILTERS = {
    "fine_tuned": "emg_from_ecg.fine_tuned:FineTuned",
    "realtime": "emg_from_ecg.realtime:Realtime",
    "residual_ratio": "emg_from_ecg.residual_ratio:ResidualRatio",
    "wings_1999": "emg_from_ecg.wings_1999:Wings1999",
    "hybrid_dct": "emg_from_ecg.hybrid_dct:HybridDCT",
    "hybrid_wavelet": "emg_from_ecg.hybrid_wavelet:HybridWavelet",
}

# Modules are named, not imported, so that a call loads only the method that it uses.
METHODS = {
    "remove_ecg_from_emg": {
        "auto": "ecg_from_emg.auto:AutoECGRemoval",
        "dynamic": "ecg_from_emg.dynamic:Dynamic",
        "matching_pursuit": "ecg_from_emg.matching_pursuit:MatchingPursuit",
        "bandpass_lms": "ecg_from_emg.bandpass_lms:BandpassLMS",
        "reference_lms": "ecg_from_emg.reference_lms:ReferenceLMS",
        "local_wavelet": "ecg_from_emg.local_wavelet:LocalWavelet",
        "global_wavelet": "ecg_from_emg.global_wavelet:GlobalWavelet",
        "template": "ecg_from_emg.template:Template",
        "gating": "ecg_from_emg.gating:Gating",
        "swt": "ecg_from_emg.swt:SWT",
        "highpass": "ecg_from_emg.highpass:Highpass",
    },
    "remove_emg_from_ecg": {
        "auto": "emg_from_ecg.auto:AutoEMGRemoval",
        "tremor": "emg_from_ecg.tremor:Tremor",
        **_DYNAMIC_FILTERS,
    },
    "apply_dynamic_ecg_filter": _DYNAMIC_FILTERS,
    "cancel_pli_lms": {
        "auto": "mains.auto:AutoMains",
        "cosine": "mains.cosine:Cosine",
        "bandpass": "mains.bandpass:Bandpass",
        "delay": "mains.delay:Delay",
        "subtraction": "mains.subtraction:Subtraction",
    },
}


def load(entry: str) -> type[Method]:
    """Import the class that an entry of the table names."""
    module, name = entry.split(":")
    return getattr(import_module(f"{__package__}.{module}"), name)


def resolve(job: str, method: "str | Method | None") -> tuple[str, Method]:
    """Give the name and the parameter object of what a user passed as ``method``."""
    table = METHODS[job]
    if method is None:
        method = next(iter(table))
    if isinstance(method, str) and method in table:
        return method, load(table[method])()
    if isinstance(method, Method):
        lineage = {f"{cls.__module__}:{cls.__name__}" for cls in type(method).__mro__}
        for name, entry in table.items():
            if f"{__package__}.{entry}" in lineage:
                return name, method
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"method must be an object, not a class: write {method.__name__}().")
    raise ValueError(
        f"{job} has no method {method!r}. Choose from {', '.join(map(repr, table))}, "
        "or pass the matching object from mne_biosep.methods."
    )
