from .beats import plot_beat_average, plot_beat_shapes
from .quality import plot_quality
from .reports.mne_report import add_to_report
from .spectra import plot_spectra
from .time_courses import plot_cutoff, plot_envelopes, plot_mains
from .traces import plot_before_after

__all__ = [
    "add_to_report",
    "plot_beat_average",
    "plot_beat_shapes",
    "plot_before_after",
    "plot_cutoff",
    "plot_envelopes",
    "plot_mains",
    "plot_quality",
    "plot_spectra",
]
