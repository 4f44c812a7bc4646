"""A methods paragraph for a paper."""

from collections.abc import Sequence

import mne

from ..._version import __version__
from ...assessment.quality import Assessment
from ...bridge.request import CANCEL_MAINS, DYNAMIC_FILTER, REMOVE_ECG, REMOVE_EMG, REMOVE_MOTION

_DEEDS = {
    CANCEL_MAINS: "Mains interference was cancelled in",
    REMOVE_ECG: "The ECG was removed from",
    REMOVE_EMG: "Muscle noise was removed from",
    DYNAMIC_FILTER: "A dynamic low-pass filter was applied to",
    REMOVE_MOTION: "Electrode motion and baseline wander were removed from",
}
_MOST_NAMES = 8
_MNE_CITATION = "Gramfort et al., 2013, doi:10.3389/fnins.2013.00267"


def methods_paragraph(steps: Sequence[Assessment]) -> str:
    """Say what was done, in order, with each method's parameters and source."""
    opening = (
        f"Signals sampled at {steps[0].sfreq:g} Hz were processed with mne-biosep {__version__} "
        f"and MNE-Python {mne.__version__} ({_MNE_CITATION})."
    )
    return " ".join([opening, *(sentence for step in steps for sentence in _sentences(step))])


def _sentences(step: Assessment) -> list[str]:
    plan = step.plan
    parameters = ", ".join(f"{key} = {value}" for key, value in plan.record["parameters"].items())
    details = "; ".join(filter(None, [plan.method._citation, parameters]))
    sentences = [
        f"{_DEEDS[plan.job]} {_channels(step.names)} with the method “{plan.method_name}” of "
        f"{plan.job}{f' ({details})' if details else ''}."
    ]
    if plan.job == CANCEL_MAINS:
        sentences.append(_mains(step))
    elif plan.beats is not None:
        sentences.append(f"The times of {len(plan.beats)} heartbeats were supplied.")
    elif plan.reference is not None:
        sentences.append(f"{step.before.names[plan.reference]} was supplied as the ECG reference.")
    elif plan.motion:
        names = [step.before.names[pick] for pick in plan.motion]
        sentences.append(f"The motion was also measured, by {_channels(names)}.")
    pairs = zip(step.names, step.channels, strict=True)
    if same := [name for name, quality in pairs if not quality.is_changed]:
        sentences.append(f"This step left {_channels(same)} unchanged.")
    if plan.rejected:
        sentences.append("Spans annotated as bad were not learned from.")
    return sentences


def _mains(step: Assessment) -> str:
    line_freq, orders = step.plan.line_freq, step.plan.harmonics
    frequency = "sought in the data" if line_freq is None else f"set to {line_freq:g} Hz"
    harmonics = "" if orders is None else f", and the harmonics to {', '.join(map(str, orders))}"
    return f"The mains frequency was {frequency}{harmonics}."


def _channels(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES:
        return f"{len(names)} channels"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
