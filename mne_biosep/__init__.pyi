from . import methods, metrics, simulation, viz
from .api.functions import (
    apply_dynamic_ecg_filter,
    cancel_pli_lms,
    remove_ecg_from_emg,
    remove_emg_from_ecg,
    remove_motion_artifact,
)
from .api.pipeline import clean
from .api.presence import detect_ecg
from .api.reference import add_ecg_reference
from .api.separation import Separation
from .api.stream import Stream
from .api.transformers import (
    DynamicECGFilter,
    ECGRemover,
    EMGRemover,
    MainsCanceller,
    MotionRemover,
)
from .assessment.comparison.ranking import compare_methods
from .bridge.provenance import history
from .cli.batch import clean_files

__version__: str
__all__ = [
    "DynamicECGFilter",
    "ECGRemover",
    "EMGRemover",
    "MainsCanceller",
    "MotionRemover",
    "Separation",
    "Stream",
    "add_ecg_reference",
    "apply_dynamic_ecg_filter",
    "cancel_pli_lms",
    "clean",
    "clean_files",
    "compare_methods",
    "detect_ecg",
    "history",
    "methods",
    "metrics",
    "remove_ecg_from_emg",
    "remove_emg_from_ecg",
    "remove_motion_artifact",
    "simulation",
    "viz",
]
