"""Recordings that are too long for memory, or too short for the usual steps."""
