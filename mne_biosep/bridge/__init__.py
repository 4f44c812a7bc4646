"""The one path from an MNE object to arrays and back."""
