"""Samples that are not signal."""
