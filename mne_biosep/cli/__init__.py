"""The ``mne-biosep`` program, and the cleaning of many files."""

from .program import main

__all__ = ["main"]
