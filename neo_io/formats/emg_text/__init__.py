"""Text exports of EMG systems."""
