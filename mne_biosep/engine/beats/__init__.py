"""Heartbeats: detection, alignment, classes and the beat model."""
