"""Open standards for recordings."""
