"""A channel's quality in plain words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..bridge.input_warnings import RECTIFIED
from ..bridge.plan import Plan
from ..bridge.request import CANCEL_MAINS, DYNAMIC_FILTER, REMOVE_ECG, REMOVE_EMG, REMOVE_MOTION
from .beat_locked import LEAST_BEATS
from .doubtful import reason_of
from .measures import ChannelQuality

#: From best to worst.
GRADES = ("good", "check", "poor")
GOOD, CHECK, POOR = GRADES
#: What each job removes.
ARTEFACTS = {
    CANCEL_MAINS: "mains hum",
    REMOVE_ECG: "ECG",
    REMOVE_EMG: "muscle noise",
    DYNAMIC_FILTER: "muscle noise",
    REMOVE_MOTION: "motion",
}
#: An error above these is to be checked, or poor. At -12 dB it adds 3 % to an RMS; at -5 dB, 15 %.
CHECK_DB, POOR_DB = -12.0, -5.0
_NEGLIGIBLE_DB = -25.0
# Even a good method leaves an error some 24 dB below the ECG, and most of it does not show.
_OVERWHELMING_DB = 12.0
_CHECK_PERCENT, _POOR_PERCENT = 2.0, 25.0  # of the time in doubtful spans


class Finding(NamedTuple):
    """One or more sentences, and how bad they are."""

    grade: str
    text: str


def judge(quality: ChannelQuality, plan: Plan, warnings: Sequence[str]) -> Finding:
    """Give the worst grade of all findings, and their sentences, the worst first."""
    if not quality.n_valid:
        return Finding(POOR, "The channel has no valid samples.")
    if quality.is_all_bad:
        return Finding(CHECK, "The whole channel is annotated as bad, so it was not judged.")
    if quality.faults.is_flat:
        return Finding(POOR, "The channel is flat. Check its electrodes, or mark it as bad.")
    findings = [*_input(quality), _result(quality, plan), *_hum(quality, plan), *_spans(quality)]
    said = {finding.text for finding in findings}
    findings += [Finding(CHECK, text) for text in warnings if text not in said]
    findings.sort(key=lambda finding: -GRADES.index(finding.grade))
    return Finding(findings[0].grade, " ".join(finding.text for finding in findings))


def _input(quality: ChannelQuality) -> Iterator[Finding]:
    if quality.faults.is_rectified:
        yield Finding(POOR, RECTIFIED)
    if (peak := quality.faults.implausible_peak_v) is not None:
        cause = "in µV, mV or counts, or amplified" if peak > 1e-3 else "scaled to volts twice"
        yield Finding(
            CHECK, f"The input peaks at {peak:.3g} V, unlike a body's signal. Is it {cause}?"
        )


def _result(quality: ChannelQuality, plan: Plan) -> Finding:
    estimate, artefact = quality.estimate, ARTEFACTS[plan.job]
    before, after = estimate.db(estimate.before), estimate.db(estimate.left + estimate.lost)
    if np.isnan(after):
        return _unmeasured(quality, plan)
    grade = GRADES[(after > CHECK_DB) + (after > POOR_DB)]
    if not quality.is_changed:
        if before < _NEGLIGIBLE_DB:
            return Finding(GOOD, f"No {artefact} to speak of; left unchanged.")
        return Finding(grade, f"Left unchanged, with {artefact} {_level(before)}.")
    if grade == GOOD and before < _NEGLIGIBLE_DB:
        return Finding(GOOD, f"There was little {artefact}, and the signal is kept.")
    if grade == GOOD:
        now = "next to none shows now"
        if after > _NEGLIGIBLE_DB:
            now = f"the error that shows now is {100 * 10 ** (after / 20):.0f} %"
        text = f"The {artefact} was {_level(before)}; {now}."
        if plan.job == REMOVE_ECG and before > _OVERWHELMING_DB:
            doubt = "Under so strong an ECG the true error can be larger. Is this channel an EMG?"
            return Finding(CHECK, f"{text} {doubt}")
        return Finding(GOOD, text)
    if estimate.lost > estimate.left:
        problem = f"About {min(100, 100 * estimate.lost / estimate.wanted):.0f} % of the signal's "
        problem += f"power went with the {artefact}."
    else:
        problem = f"There is {artefact} left, {_level(estimate.db(estimate.left))}."
    advice = "Look at the plots." if plan.method_name == "auto" else "Compare with other methods."
    return Finding(grade, f"{problem} {advice}")


def _unmeasured(quality: ChannelQuality, plan: Plan) -> Finding:
    if plan.job == CANCEL_MAINS:
        return Finding(CHECK, "The pieces are too short, or the rate too low, to measure the hum.")
    if quality.n_beats:
        return Finding(CHECK, f"Judging the result takes {LEAST_BEATS} whole heartbeats or more.")
    if plan.job != REMOVE_ECG:
        return Finding(POOR, "No heartbeats were found. Is this channel an ECG?")
    if quality.is_changed:
        return Finding(CHECK, "No heartbeats were found, so what was removed may be muscle signal.")
    return Finding(GOOD, "No heartbeats were found; left unchanged.")


def _hum(quality: ChannelQuality, plan: Plan) -> Iterator[Finding]:
    after, freq = quality.lines_after, quality.line_freq
    if after is None:
        return
    is_loud = after.mains > after.rest * 10 ** (CHECK_DB / 10)
    if plan.job != CANCEL_MAINS:
        if is_loud:
            yield Finding(CHECK, f"There is {freq:g} Hz hum. Run {CANCEL_MAINS} first.")
    elif quality.notch_hz:
        yield Finding(GOOD, f"The input already has a notch at {quality.notch_hz:g} Hz.")
    elif is_loud and plan.line_freq not in (None, freq):
        yield Finding(CHECK, f"The hum is at {freq:g} Hz, but line_freq is {plan.line_freq:g} Hz.")


def _spans(quality: ChannelQuality) -> Iterator[Finding]:
    if percent := quality.doubtful_percent:
        reasons = ", ".join(one.words for one in map(reason_of, quality.doubtful) if one.is_bad)
        grade = GRADES[(percent > _CHECK_PERCENT) + (percent > _POOR_PERCENT)]
        share = "Under 1" if percent < 1 else f"{percent:.0f}"
        yield Finding(grade, f"{share} % of the time is doubtful ({reasons}).")
    for name, what in ("stimulus", "Stimulus pulses"), ("gap", "Gaps"):
        if name in quality.doubtful:
            yield Finding(GOOD, f"{what} that were not judged: {len(quality.doubtful[name])}.")


def _level(level_db: float) -> str:
    """Put a contamination as a ratio of RMS amplitudes."""
    ratio = 10 ** (level_db / 20)
    if ratio < 0.995:
        return f"{100 * ratio:.0f} % of the signal's size"
    return f"{ratio:.{int(ratio < 10)}f} times the signal's size"
