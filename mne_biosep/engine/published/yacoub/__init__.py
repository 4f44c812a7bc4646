"""Yacoub and Raoof: adaptive cancellers of mains and ECG."""
