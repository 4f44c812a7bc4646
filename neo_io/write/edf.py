"""EDF+ and BDF+, with a range of its own for each channel."""

import re
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw

from neo_io.convert.events import notes_of_annotations
from neo_io.convert.header import channel_units
from neo_io.convert.source import Samples, claim_name
from neo_io.write.names import without_accents

_LABEL_LENGTH = 16
_NUMBER_LENGTH = 8
_YEARS = range(1985, 2085)
# Peaks that a header field of eight characters can state with digits to spare.
_SMALLEST_PEAK, _LARGEST_PEAK = 1e-4, 9_999_998.0
_DEAD_V = 1e-10  # less is the rounding error of an unused input
_PREFIXED = {
    "V": (("uV", 1e6), ("mV", 1e3)),
    "A": (("pA", 1e12), ("uA", 1e6)),
    "S": (("uS", 1e6),),
    "T": (("uT", 1e6),),
    "m": (("mm", 1e3),),
    "m^3": (("mL", 1e6),),
    "m^3/s": (("mL/s", 1e6),),
    "ohm": (("kohm", 1e-3),),
}
_RECORD_S = (0.05, 10.0)
_RATE_RTOL = 1e-7  # as close as the 32-bit rate of a FIF file is to the true one


def write_edf(raw: BaseRaw, path: Path) -> None:
    """Write `raw` with 16 bits per sample, or with 24 if `path` ends in ".bdf"."""
    import edfio

    is_bdf = path.suffix.lower() == ".bdf"
    file_class, signal_class = (
        (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    )
    limit = 2 ** (23 if is_bdf else 15)
    per_record, record_s = _choose_record(raw.info["sfreq"], raw.n_times)
    sfreq, padding = per_record / record_s, -raw.n_times % per_record
    labels, signals, gaps = _labels(raw.ch_names), list[Any](), {}
    for row, unit in enumerate(channel_units(raw.info)):
        name, ch_type = raw.ch_names[row], raw.get_channel_types([row])[0]
        values = raw.get_data([row])[0]
        gaps[labels[name]] = _spans(np.isnan(values))
        values, symbol = _storable(values, unit.dimensionality.string, name)
        whole = ch_type == "stim" and np.array_equal(values, values.round().clip(-limit, limit - 1))
        signals.append(
            signal_class(
                np.pad(values, (0, padding), "edge"),
                sfreq,
                label=labels[name],
                transducer_type=f"type={ch_type}",
                physical_dimension=symbol,
                physical_range=(-limit, limit - 1) if whole else None,
            )
        )
    notes = _notes(raw, labels) + _gap_notes(gaps, sfreq)
    if padding:
        notes.append((raw.n_times / sfreq, padding / sfreq, "BAD_ACQ_SKIP"))
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    file = file_class(
        signals, data_record_duration=record_s, annotations=annotations, **_start(raw)
    )
    file.write(path)


def _choose_record(sfreq: float, n_times: int) -> tuple[int, float]:
    """Return samples and seconds per record: the right rate, then least padding, then about 1 s."""
    shortest, longest = (max(round(span_s * sfreq), 1) for span_s in _RECORD_S)
    counts = np.arange(min(shortest, n_times), longest + 1)
    decimals = _NUMBER_LENGTH - 2 - np.log10(np.maximum(counts / sfreq, 1)).astype(int)
    durations = np.round(counts / sfreq * 10.0**decimals).clip(1) / 10.0**decimals
    errors = np.abs(counts / durations / sfreq - 1)
    inexact = np.where(errors < 1e-12, 0, np.maximum(errors, _RATE_RTOL))
    best = np.lexsort((np.abs(np.log(durations)), -n_times % counts, inexact))[0]
    return int(counts[best]), float(durations[best])


def _labels(names: list[str]) -> dict[str, str]:
    taken = {"EDF Annotations", "BDF Annotations"}
    labels = {}
    for number, name in enumerate(names, 1):
        letters = without_accents(name)
        short = re.sub(r"[^ -~]", "", letters).strip()[:_LABEL_LENGTH].strip() or f"ch{number}"
        labels[name] = claim_name(short, taken, _LABEL_LENGTH)
    if changed := [f"{name!r} is {label!r}" for name, label in labels.items() if name != label]:
        _warn(f"EDF and BDF names have at most 16 ASCII characters, so {', '.join(changed)}.")
    return labels


def _storable(values: Samples, symbol: str, name: str) -> tuple[Samples, str]:
    """Replace NaN, and scale to a unit in which the header can state the channel's range."""
    missing = np.isnan(values)
    values = np.where(missing, 0.0 if missing.all() else np.median(values[~missing]), values)
    peak = np.abs(values).max()
    if symbol == "V" and peak < _DEAD_V:
        return np.zeros_like(values), "uV"
    symbol = symbol.replace("dimensionless", "").replace("**", "^")
    for prefixed, factor in (*_PREFIXED.get(symbol, ()), (symbol, 1.0)):
        if peak == 0 or _SMALLEST_PEAK <= peak * factor <= _LARGEST_PEAK:
            return values * factor, prefixed if len(prefixed) <= _NUMBER_LENGTH else ""
    raise ValueError(
        f"Channel {name!r} peaks at {peak:g} {symbol}, a range that an EDF or BDF header cannot "
        "state. Drop or rescale the channel, or write .nix or .fif."
    )


def _spans(mask: np.ndarray) -> set[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return set(zip(edges[::2], edges[1::2], strict=True))


def _gap_notes(
    gaps: dict[str, set[tuple[int, int]]], sfreq: float
) -> list[tuple[float, float, str]]:
    if affected := [label for label, spans in gaps.items() if spans]:
        _warn(
            f"EDF and BDF cannot hold NaN. The gaps in {', '.join(affected)} are filled with the "
            "channel's median and annotated as BAD_NAN. Write .nix or .fif to keep them."
        )
    shared = set.intersection(*gaps.values())
    named = [(span, "BAD_NAN") for span in shared]
    named += [(s, f"BAD_NAN@@{label}") for label, spans in gaps.items() for s in spans - shared]
    return [(start / sfreq, (stop - start) / sfreq, text) for (start, stop), text in named]


def _notes(raw: BaseRaw, labels: dict[str, str]) -> list[tuple[float, float, str]]:
    """List the annotations, naming channels after "@@" as MNE does."""
    return [
        (
            note.onset_s - raw.first_time,
            note.duration_s,
            re.sub(r"[\0-\x1f]", " ", note.label) + end,
        )
        for note in notes_of_annotations(raw.annotations)
        for end in [f"@@{labels[name]}" for name in note.channels] or [""]
    ]


def _start(raw: BaseRaw) -> dict[str, Any]:
    from edfio import Recording

    if raw.info["meas_date"] is None:
        return {}
    start = raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    if start.year not in _YEARS:
        _warn(f"EDF and BDF hold dates from 1985 to 2084, so {start.date()} is left out.")
        return {}
    return {"recording": Recording(startdate=start.date()), "starttime": start.time()}


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=5)
