"""What all mains cancellers share: the line's frequency, harmonics and amplitude."""
