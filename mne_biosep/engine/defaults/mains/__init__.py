"""The default mains canceller."""
