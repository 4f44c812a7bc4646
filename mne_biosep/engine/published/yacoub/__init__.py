"""Yacoub and Raoof: adaptive cancellers of mains and ECG."""

CITATION = "Yacoub and Raoof, Noise removal from surface respiratory EMG signal"
