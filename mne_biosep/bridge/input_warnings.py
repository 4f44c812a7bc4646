"""Mistakes in the input that a method would not notice, found before it runs."""

import re
from collections.abc import Iterator

from ..engine.faults.checks import looks_rectified
from ..engine.types import Floats
from .plan import Plan
from .provenance import history
from .request import CANCEL_MAINS, DEFAULT_TYPES, REMOVE_ECG
from .source import Mark, Source

RECTIFIED = (
    "The input looks rectified, or like an envelope, and those cannot be cleaned. Use the "
    "unprocessed signal, and rectify afterwards."
)
_CLEANED_BEFORE = (
    "It has been through this step before, as its history shows. Unless that is meant, start "
    "from the original recording."
)
_ALL_BAD = (
    "All of it is annotated as BAD, so nothing could be learned from it. Remove the annotation, "
    "or pass reject_by_annotation=False."
)
_NAME_PATTERNS = {"emg": "emg", "ecg": "(?<![a-z])e[ck]g(?![a-z])"}  # "sEMG", but not "PecG"


def type_in_name(name: str) -> str | None:
    """Give "emg" or "ecg" if a channel's name spells out that one and not the other."""
    found = [kind for kind, pattern in _NAME_PATTERNS.items() if re.search(pattern, name, re.I)]
    return found[0] if len(found) == 1 else None


def input_warnings(source: Source, plan: Plan, data: Floats) -> list[tuple[str, ...]]:
    """Give the warnings of each picked channel; ``data`` are their samples, not yet cleaned."""
    # Cancelling the mains again is harmless, and is how a second line frequency is taken out.
    earlier = [] if plan.job == CANCEL_MAINS else history(source.inst)
    cleaned = {name for step in earlier if step["job"] == plan.job for name in step["channels"]}

    def of_channel(name: str, kind: str, samples: Floats) -> Iterator[str]:
        named = type_in_name(name)
        is_emg = kind == "emg" or (plan.job == REMOVE_ECG and (kind == "misc" or named == "emg"))
        if is_emg and looks_rectified(samples, source.sfreq):
            yield RECTIFIED
        if DEFAULT_TYPES[plan.job] == (kind,) and named not in (None, kind):
            yield (
                f"It was cleaned as {kind.upper()}, which is its type, but its name says "
                f"{str(named).upper()}. If the name is right, set the types and start again."
            )
        if name in cleaned:
            yield _CLEANED_BEFORE
        if _covers(plan.rejected, name, source.n_times):
            yield _ALL_BAD

    return [
        tuple(of_channel(source.names[pick], source.types[pick], samples))
        for pick, samples in zip(plan.picks, data, strict=True)
    ]


def _covers(marks: list[Mark], name: str, n_times: int) -> bool:
    """Tell whether the marks on a channel leave none of it, but for rounding at the end."""
    reached = 0
    for mark in sorted(mark for mark in marks if mark.is_on(name)):
        if mark.start <= reached:
            reached = max(reached, mark.stop)
    return reached >= max(n_times - 1, 1)
