"""The decision which waves are the heart's, and which another source's."""
