"""Which methods do which job. The first of each job is its default."""

from importlib import import_module

from .method import Method

_DYNAMIC_FILTERS = {
    "fine_tuned": "published.christov.fine_tuned:FineTuned",
    "realtime": "published.christov.realtime:Realtime",
    "residual_ratio": "published.christov.residual_ratio:ResidualRatio",
    "wings_1999": "published.christov.wings_1999:Wings1999",
    "hybrid_dct": "published.christov.hybrid_dct:HybridDCT",
    "hybrid_wavelet": "published.christov.hybrid_wavelet:HybridWavelet",
}

# Modules are named, not imported, so that a call loads only the method that it uses.
METHODS = {
    "remove_ecg_from_emg": {
        "auto": "defaults.ecg_from_emg.auto:AutoECGRemoval",
        "dynamic": "published.christov.dynamic:Dynamic",
        "matching_pursuit": "published.yacoub.matching_pursuit:MatchingPursuit",
        "bandpass_lms": "published.yacoub.bandpass_lms:BandpassLMS",
        "reference_lms": "baselines.reference_lms:ReferenceLMS",
        "local_wavelet": "published.nitzken.local_wavelet:LocalWavelet",
        "global_wavelet": "published.nitzken.global_wavelet:GlobalWavelet",
        "template": "baselines.template:Template",
        "gating": "baselines.gating:Gating",
        "swt": "baselines.swt:SWT",
        "highpass": "baselines.highpass:Highpass",
    },
    "remove_emg_from_ecg": {
        "auto": "defaults.emg_from_ecg.auto:AutoEMGRemoval",
        "tremor": "published.dotsinsky.tremor:Tremor",
        **_DYNAMIC_FILTERS,
    },
    "apply_dynamic_ecg_filter": _DYNAMIC_FILTERS,
    "remove_motion_artifact": {
        "auto": "defaults.motion.auto:AutoMotionRemoval",
        "reference": "defaults.motion.reference:MotionReference",
        "highpass": "baselines.wander:MotionHighpass",
        "median": "baselines.wander:MedianBaseline",
        "spline": "baselines.wander:SplineBaseline",
    },
    "cancel_pli_lms": {
        "auto": "defaults.mains.auto:AutoMains",
        "cosine": "published.yacoub.cosine:Cosine",
        "bandpass": "published.yacoub.bandpass:Bandpass",
        "delay": "published.yacoub.delay:Delay",
        "subtraction": "published.dotsinsky.subtraction:Subtraction",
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
