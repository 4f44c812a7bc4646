"""Estimates of how clean a signal is, made without knowing its parts."""
