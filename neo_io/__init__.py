"""Read what EMG hardware writes, as a Neo Block or an MNE Raw, and write it back without loss."""

from neo_io.channel_types import guess_channel_type
from neo_io.errors import ReadError, ReadWarning

__all__ = ["ReadError", "ReadWarning", "guess_channel_type"]
