"""The vendors' own binary files."""
