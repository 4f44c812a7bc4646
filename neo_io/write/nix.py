"""NIX, the lossless format."""

from pathlib import Path

import neo
from mne.io import BaseRaw

from neo_io.convert import to_block


def write_nix(raw: BaseRaw, path: Path) -> None:
    """Write `raw` as a Block, through Neo's own NIX writer."""
    block = to_block(raw)
    with neo.io.NixIO(str(path), mode="ow") as file:
        file.write_block(block)
