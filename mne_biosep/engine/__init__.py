"""Signal separation on plain arrays. Internal: nothing here imports MNE, nothing here is public."""
