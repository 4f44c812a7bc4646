"""Read what EMG hardware writes, as a Neo Block or an MNE Raw, and write it back without loss."""

from neo_io.channel_types import guess_channel_type
from neo_io.convert import to_block, to_epochs, to_raw
from neo_io.errors import ReadError, ReadWarning
from neo_io.formats.registry import register_with_neo as _register_with_neo
from neo_io.reading import read_block, read_raw
from neo_io.write import write_raw

__all__ = [
    "ReadError",
    "ReadWarning",
    "guess_channel_type",
    "read_block",
    "read_raw",
    "to_block",
    "to_epochs",
    "to_raw",
    "write_raw",
]

_register_with_neo()
