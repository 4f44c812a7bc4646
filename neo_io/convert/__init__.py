"""Neo Blocks to MNE objects and back."""

from neo_io.convert.block import to_block
from neo_io.convert.epochs import to_epochs
from neo_io.convert.raw import to_raw

__all__ = ["to_block", "to_epochs", "to_raw"]
