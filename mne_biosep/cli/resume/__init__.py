"""What lets a run go on where an earlier one stopped, also one of an earlier version."""
