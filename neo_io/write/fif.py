"""FIF, MNE's own format."""

import warnings
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from neo_io.convert.source import claim_name
from neo_io.write.names import without_accents

_BUFFER_S = 10.0


def write_fif(raw: BaseRaw, path: Path) -> None:
    """Write `raw` in double precision; above 2 GB, MNE continues in numbered files."""
    raw = _with_ascii_names(raw)
    lower = path.with_name(path.name[: path.name.lower().rindex(".fif")] + _ending(path))
    buffer_s = (_buffer_samples(raw) - 0.5) / raw.info["sfreq"]  # MNE rounds this up
    raw.save(lower, fmt="double", buffer_size_sec=buffer_s, verbose="error")
    lower.rename(path)


def _with_ascii_names(raw: BaseRaw) -> BaseRaw:
    """Drop accents, and spell other letters that FIF cannot hold as their code points."""
    taken, renamed = set(raw.ch_names), {}
    for name in raw.ch_names:
        if not name.isascii():
            plain = without_accents(name).encode("ascii", "backslashreplace").decode()
            renamed[name] = claim_name(plain, taken)
    if not renamed:
        return raw
    changes = ", ".join(f"{old!r} is {new}" for old, new in renamed.items())
    message = f"FIF names are ASCII, so {changes}. Write .nix to keep them."
    warnings.warn(message, RuntimeWarning, stacklevel=4)
    return raw.copy().rename_channels(renamed)


def _ending(path: Path) -> str:
    return ".fif.gz" if path.suffix.lower() == ".gz" else ".fif"


def _buffer_samples(raw: BaseRaw) -> int:
    """Choose buffers that BAD_ACQ_SKIP spans do not line up with.

    Where they do, MNE leaves them out and reads them back as zeros, on all channels.
    """
    sfreq, notes = raw.info["sfreq"], raw.annotations
    skips = [label.lower().startswith("bad_acq_skip") for label in notes.description]
    onsets_s = notes.onset[skips] - raw.first_time
    edges = np.round(np.r_[onsets_s, onsets_s + notes.duration[skips]] * sfreq)
    edges = edges[(edges > 0) & (edges < raw.n_times)]
    size = max(round(_BUFFER_S * sfreq), 2)
    while edges.size and not (edges % size).any():
        size += 1
    return size
