"""Parameter descriptions that the functions and the transformers share."""

from collections.abc import Mapping
from textwrap import indent
from typing import TypeVar

from ..engine.registry import METHODS

T = TypeVar("T")

_TEXTS = {
    "inst": """\
inst : mne.io.Raw | mne.Epochs
    The data, loaded or not. They stay as they are.""",
    "picks": """\
picks : str | array-like | slice | None
    The channels to clean, in any form that MNE takes. None means the types named above.
    Channels in ``info["bads"]`` are left out unless named, and stim channels always.""",
    "method": """\
method : str | object
    One of the names above, or the matching object from :mod:`mne_biosep.methods`, which carries
    that method's parameters.""",
    "ecg_channel": """\
ecg_channel : str | int | None
    The ECG lead, which is never changed. ``"auto"`` takes a good ECG-typed channel if there is a
    usable one, and otherwise finds the beats in the picked channels. A name or a row index selects
    a channel. None ignores any lead.""",
    "beats": """\
beats : array-like | None
    Known heartbeats, as seconds on the ``raw.times`` axis or as an MNE events array. For
    continuous data only.""",
    "protect": """\
protect : str | list of str | array of shape (n_events, 3) | None
    Events whose responses must survive: annotation descriptions (``*`` is a wildcard), the name
    of a stim channel, or an MNE events array. Around them, ``auto`` subtracts only a beat that the
    heart's rhythm or the ECG lead vouches for, and the other methods change nothing.
protect_window_s : tuple of float
    Where the protection starts, in seconds from each event's onset, and where it ends, in seconds
    from the event's end: an annotation's duration counts.""",
    "motion_channels": """\
motion_channels : str | int | list | None
    Accelerometer or impedance channels, in any unit, for ``auto`` and ``reference``: names,
    patterns such as ``"ACC*"``, or row indices. They are never changed. Each cleaned channel finds
    those that it follows.""",
    "line_freq": """\
line_freq : float | None
    The mains frequency in hertz. None reads ``info["line_freq"]``, and detects 50 or 60 Hz when
    that is empty.""",
    "harmonics": """\
harmonics : "auto" | list of int
    The orders to cancel, 1 being the fundamental. ``"auto"`` leaves them to the method.""",
    "common": """\
skip_by_annotation : str | list of str
    Spans whose description starts with one of these are left as they are, and nothing leaks
    across them, even where they have no duration, as at the join of two recordings.
reject_by_annotation : bool
    If True, spans whose description starts with "bad" are cleaned but not learned from. An
    annotation that names channels counts for those channels only.
n_jobs : int | None
    The number of threads, -1 for one per core. The result does not depend on it.
verbose : bool | str | int | None
    MNE's log level for this call.""",
    "arrays": """\
sfreq : float | None
    The sampling rate of arrays, in hertz. All their rows are then cleaned, unless ``picks`` or
    ``ecg_channel`` say otherwise. Not used for MNE objects.
info : mne.Info | None
    In place of ``sfreq``: the rate, names and types of the rows of arrays.""",
    "fitted": """\
ch_names_ : list of str
    The channels seen by ``fit``.
n_features_in_ : int
    Their number.
sfreq_ : float
    Their sampling rate in hertz.""",
    "returns": """\
cleaned : mne.io.Raw | mne.Epochs
    A cleaned copy. NaN stays where it was, and the call is added to its :func:`history`.""",
}


def _list_methods(job: str) -> str:
    """List a job's methods by name and class, without importing them."""
    lines = (
        f"- ``{name}``: :class:`~mne_biosep.methods.{entry.split(':')[1]}`"
        for name, entry in METHODS[job].items()
    )
    return "\n".join(["The methods are:", "", *lines])


def fill_doc(documented: T, texts: Mapping[str, str] = _TEXTS) -> T:
    """Replace each line ``{name}`` in a docstring with the text of that name."""
    if (job := getattr(documented, "__name__", "")) in METHODS:
        texts = {**texts, "methods": _list_methods(job)}
    lines = (documented.__doc__ or "").split("\n")
    for i, line in enumerate(lines):
        name = line.strip()
        if name.startswith("{") and name.endswith("}"):
            lines[i] = indent(texts[name[1:-1]], line[: line.index("{")])
    documented.__doc__ = "\n".join(lines)
    return documented
