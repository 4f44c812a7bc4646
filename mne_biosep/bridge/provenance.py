"""The record of each call, kept in ``info["description"]`` so that it survives saving.

Each call appends one line after the user's own text: the marker, then ASCII JSON (FIF stores
nothing else safely) whose ``format`` is the version of the record's layout.
"""

import json
import re
from typing import Any

import mne
from mne.utils import warn

from .._version import __version__

_MARKER = "mne-biosep: "
_FORMAT = 1


def append_record(info: mne.Info, record: dict[str, Any]) -> None:
    """Add one record to ``info``."""
    entry = {"format": _FORMAT, "version": __version__, **record}
    line = _MARKER + json.dumps(entry, separators=(",", ":"), default=lambda item: item.tolist())
    info["description"] = f"{info['description']}\n{line}" if info["description"] else line


def history(inst: Any) -> list[dict[str, Any]]:
    """Read back how a recording was cleaned.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | mne.Info
        The data, or their measurement info.

    Returns
    -------
    records : list of dict
        One per call, oldest first, with the keys ``job``, ``method``, ``parameters`` (of the
        method), ``options`` (of the call), ``channels``, ``version`` (of mne-biosep) and
        ``format`` (of the record).

    Notes
    -----
    The records are kept in ``info["description"]``. They survive FIF and NIX files, but not
    ``anonymize`` or MNE's EDF export, and a concatenation keeps those of its first part.
    """
    info = getattr(inst, "info", inst)
    if not isinstance(info, mne.Info):
        raise TypeError(f"Expected MNE data or an Info, got {type(inst).__name__}.")
    text, records = info["description"] or "", []
    for match in re.finditer(re.escape(_MARKER) + r'(?=\{"format")', text):
        try:
            records.append(json.JSONDecoder().raw_decode(text, match.end())[0])
        except json.JSONDecodeError:
            warn("A record in info['description'] is cut off or damaged and is left out.")
    return records
