"""A channel's quality in plain words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..bridge.input_warnings import RECTIFIED
from ..bridge.plan import Plan
from ..bridge.request import CANCEL_MAINS, DYNAMIC_FILTER, REMOVE_ECG, REMOVE_EMG, REMOVE_MOTION
from .beat_frames import LEAST_BEATS
from .doubtful import reason_of
from .measures import ChannelQuality
from .removed import MOST_LOST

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
_OVERWHELMING_DB = 20.0  # as in an ECG lead
_UNSEEN_DB = -33.0  # so small an error does no harm, even to an input that had less
_GAIN_DB = 1.0  # a smaller gain than this may be a loss
_DAMAGED = "The result is in doubt."
_FAINTEST_TONE_DB, _CHECK_TONE_DB = -50.0, -20.0
_MOST_TONES = 6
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
    findings = [*_input(quality), *_removed(quality), _result(quality, plan)]
    findings += [*_hum(quality, plan), *_tones(quality), *_spans(quality)]
    said = {finding.text for finding in findings}
    if any(finding.grade != GOOD for finding in findings):  # they say it in full
        said |= {text for text in warnings if text.startswith(_DAMAGED)}
    findings += [Finding(CHECK, text) for text in warnings if text not in said]
    findings.sort(key=lambda finding: -GRADES.index(finding.grade))
    return Finding(findings[0].grade, " ".join(finding.text for finding in findings))


def damage_warning(quality: ChannelQuality, plan: Plan) -> tuple[str, ...]:
    """Give a warning if a response was removed, or if the error or the lines left are large."""
    findings, estimate = [*_removed(quality)], quality.estimate
    error, in_lines = estimate.left + estimate.lost, sum(quality.tones.values())
    if estimate.db(max(error, in_lines)) > CHECK_DB:
        # Lines are part of what is left, and the heart is blamed only for the rest.
        lines = [*_hum(quality, plan)] or [*_tones(quality)]
        lines = [finding for finding in lines if finding.grade != GOOD]
        findings += lines
        if not lines or estimate.db(error - min(in_lines, estimate.left)) > CHECK_DB:
            findings.append(_result(quality, plan))
    texts = [finding.text for finding in findings if finding.grade != GOOD]
    more = "Other channels may be too: ECGRemover().separate(inst).summary grades each."
    return (" ".join([_DAMAGED, *texts, more]),) if texts else ()


def _input(quality: ChannelQuality) -> Iterator[Finding]:
    if quality.faults.is_rectified:
        yield Finding(POOR, RECTIFIED)
    if (peak := quality.faults.implausible_peak_v) is not None:
        cause = "in µV, mV or counts, or amplified" if peak > 1e-3 else "scaled to volts twice"
        yield Finding(
            CHECK, f"The input peaks at {peak:.3g} V, unlike a body's signal. Is it {cause}?"
        )


def _removed(quality: ChannelQuality) -> Iterator[Finding]:
    """Say if what went with the ECG is locked to the stimuli, or to no heart's rhythm."""
    if (share := quality.response_lost) > MOST_LOST:
        text = f"{100 * share:.0f} % of the response to the stimuli was removed. Pass protect=."
        yield Finding(POOR if share > 2 * MOST_LOST else CHECK, text)
    elif (share := quality.estimate.waves_lost) > MOST_LOST:
        text = f"Brief waves out of the heart's rhythm lost {min(100 * share, 100):.0f} % of their "
        yield Finding(CHECK, text + "height. If they are evoked responses, pass protect=.")
    if quality.is_like_a_stimulator:
        text = "What was removed is timed like a stimulator, and has no P or T wave."
        yield Finding(CHECK, f"{text} If it is an evoked response, pass protect= or an ECG lead.")
    elif quality.is_unvouched:
        text = "Without an ECG lead, a repeating wave of this channel's own can pass for the heart."
        yield Finding(CHECK, f"{text} Look at what was removed.")


def _result(quality: ChannelQuality, plan: Plan) -> Finding:
    estimate, artefact = quality.estimate, ARTEFACTS[plan.job]
    before, after = estimate.db(estimate.before), estimate.db(estimate.left + estimate.lost)
    if np.isnan(after):
        return _unmeasured(quality, plan)
    grade = GRADES[(after > CHECK_DB) + (after > POOR_DB)]
    if not quality.is_changed:
        if plan.job == REMOVE_ECG and not quality.n_beats:
            return _without_beats(before)
        if before < _NEGLIGIBLE_DB:
            return Finding(GOOD, f"No {artefact} to speak of; left unchanged.")
        return Finding(grade, f"Left unchanged, with {artefact} {_level(before)}.")
    if grade == GOOD and after > max(before - _GAIN_DB, _UNSEEN_DB):
        text = f"The {artefact} was only {_level(before)}, and the error now is {_level(after)}."
        return Finding(CHECK, f"{text} The input may be the better signal.")
    if grade == GOOD and before < _NEGLIGIBLE_DB:
        return Finding(GOOD, f"There was little {artefact}, and the signal is kept.")
    if grade == GOOD:
        now = "next to none shows now"
        if after > _NEGLIGIBLE_DB:
            now = f"the error now is about {100 * 10 ** (after / 20):.0f} %"
        text = f"The {artefact} was {_level(before)}; {now}."
        if plan.job == REMOVE_ECG and before > _OVERWHELMING_DB:
            return Finding(CHECK, f"{text} With so strong an ECG, is this channel an EMG?")
        return Finding(GOOD, text)
    if estimate.lost > estimate.left:
        problem = f"About {min(100, 100 * estimate.lost / estimate.wanted):.0f} % of the signal's "
        problem += f"power went with the {artefact}."
    else:
        artefact += " or steady noise" * (plan.job == REMOVE_ECG)
        problem = f"There is {artefact} left, {_level(estimate.db(estimate.left))}."
    advice = "Look at the plots." if plan.method_name == "auto" else "Compare with other methods."
    return Finding(grade, f"{problem} {advice}")


def _without_beats(level_db: float) -> Finding:
    text = "No heartbeats were found; left unchanged."
    if level_db <= CHECK_DB:
        return Finding(GOOD, text)
    waves = f"It holds slow waves that are not muscle, {_level(level_db)}."
    return Finding(CHECK, f"{text} {waves} If they are a heart's, pass ecg_channel or beats.")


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


def _tones(quality: ChannelQuality) -> Iterator[Finding]:
    """Name the lines that remain, whatever their source."""
    estimate, tones, lines = quality.estimate, quality.tones, quality.lines_after
    signal = estimate.wanted if estimate.wanted > 0 else lines.rest if lines else 0.0
    seen = [freq for freq in tones if tones[freq] > signal * 10 ** (_FAINTEST_TONE_DB / 10) > 0]
    if seen:
        level_db = 10 * np.log10(sum(tones.values()) / signal)
        named = sorted(sorted(seen, key=lambda freq: -tones[freq])[:_MOST_TONES])
        listed = ", ".join(f"{freq:.0f}" for freq in named)
        more = f" and {len(seen) - len(named)} more" * (len(seen) > len(named))
        text = f"Spectral lines remain at {listed} Hz{more}, {_level(level_db)}."
        yield Finding(CHECK if level_db > _CHECK_TONE_DB else GOOD, text)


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
    if ratio <= 0.01:
        return "1 % of the signal's size or less"
    if ratio < 0.995:
        return f"{100 * ratio:.0f} % of the signal's size"
    return f"{ratio:.{int(ratio < 10)}f} times the signal's size"
