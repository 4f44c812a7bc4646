"""Writing a Raw, one module per format."""

from neo_io.write.writing import write_raw

__all__ = ["write_raw"]
