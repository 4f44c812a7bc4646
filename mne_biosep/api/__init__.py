"""MNE objects in and out. Internal: its public names are exported by the package itself."""
