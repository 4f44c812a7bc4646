"""One module per paper, each with ``claims(corpus)``."""
