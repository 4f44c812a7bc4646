"""Measures of how well a signal was recovered.

Time is the last axis of every signal. A measure gives one value per signal: a float for one, an
array for several. Beats are in seconds from the first sample. NaN in the samples that a measure
uses gives NaN. Decibels are 20 log10 of a ratio of amplitudes.
"""

from .amplitude import (
    average_rectified_percent,
    envelope_error_percent,
    peak_suppression_ratio,
    snr_db,
)
from .beats import OnOffBeats, noise_suppression_db, qrs_height_error_percent, rmse, vare
from .spectral import (
    coherence,
    mean_frequency_hz,
    median_frequency_hz,
    summed_normalised_power,
    total_power_percent,
)

__all__ = [
    "OnOffBeats",
    "average_rectified_percent",
    "coherence",
    "envelope_error_percent",
    "mean_frequency_hz",
    "median_frequency_hz",
    "noise_suppression_db",
    "peak_suppression_ratio",
    "qrs_height_error_percent",
    "rmse",
    "snr_db",
    "summed_normalised_power",
    "total_power_percent",
    "vare",
]
