"""The cleanest part of a recording, and a simulated artefact like its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from ... import simulation
from ...bridge.picks import good_channels, list_names, resolve_picks
from ...bridge.request import CANCEL_MAINS, REMOVE_ECG, REMOVE_MOTION, Request
from ...bridge.run import run
from ...bridge.source import open_source, starting_with
from ...engine.recording import Channel
from ...engine.types import Floats
from ..estimate import BAND_EDGE_HZ, ECG_EDGE_HZ, FLOOR_DB, highpass
from ..quality import Assessment
from ..verdict import ARTEFACTS

#: The least data that a trial takes.
SHORTEST_S = 10.0
#: This much at each end is not scored.
EDGE_S = 1.0
_MOST_CHANNELS = 4
_MOST_CANDIDATES = 8
_MOTION_EDGE_HZ = 0.1
_LEAST_DB = -10.0  # a fainter artefact would not tell the methods apart
_PRECLEAN_DB = -15.0  # the part's own artefact is taken out if it is above this of the added one


class Trial(NamedTuple):
    """Signals that count as clean, and the artefact to add. Rows are the compared channels."""

    info: mne.Info
    truth: Floats
    artefact: Floats
    lead: Floats  # (0 or 1, n_times): an ECG reference that goes with the artefact
    beats_s: Floats  # of the user's own ECG


def prepare_trial(
    raw: Any, job: str, picks: Any, duration_s: float, level_db: float | None, seed: int
) -> tuple[Trial, str]:
    """Choose the cleanest part and make its artefact. Also say in words what was done."""
    picked = resolve_picks(raw.info, picks, job)
    if picks is None:
        picked = picked[:: -(-len(picked) // _MOST_CHANNELS)]
    leads = [i for i in good_channels(raw.info, ("ecg",)) if i not in picked and job == REMOVE_ECG]
    rows = picked + leads[:1]
    info = mne.pick_info(raw.info, rows)
    info["bads"] = []
    parts = {
        start: _survey(mne.io.RawArray(data, info), job, len(picked))
        for start, data in _candidates(raw, rows, duration_s).items()
    }
    levels = {start: _levels_db(part) for start, part in parts.items()}
    start = min(parts, key=lambda at: (_damage(parts[at]), levels[at].mean()))
    part = parts[start]
    added_db = np.maximum(np.median(list(levels.values()), axis=0), _LEAST_DB)
    if level_db is not None:
        added_db[:] = level_db
    is_precleaned = bool((levels[start] > added_db + _PRECLEAN_DB).any())
    truth = (part.after if is_precleaned else part.before).read(range(len(picked)))
    artefact, lead = _simulate(part, seed)
    edges_hz = [BAND_EDGE_HZ if job != CANCEL_MAINS else ECG_EDGE_HZ] * len(picked)
    if job == REMOVE_MOTION:  # its level is that of all of it, which lies mostly below any edge
        edges_hz = [_MOTION_EDGE_HZ] * len(picked)
    sizes = in_band(truth, info).std(axis=1) / _above(artefact, edges_hz, part.sfreq).std(axis=1)
    artefact *= (sizes * 10 ** (added_db / 20))[:, None]
    description = (
        f"Simulated {ARTEFACTS[job]} was added at {added_db.mean():.0f} dB to "
        f"{list_names(part.names)}, from {start / part.sfreq:.0f} to "
        f"{(start + truth.shape[1]) / part.sfreq:.0f} s."
    )
    if leads:
        description += " The methods were given an ECG lead, since the recording has one."
    if is_precleaned:
        description += (
            f" That part had {ARTEFACTS[job]} of its own, which method {part.plan.method_name!r} "
            "took out first; this may favour it."
        )
    beats_s = part.beats / part.sfreq if job not in (REMOVE_ECG, CANCEL_MAINS) else np.empty(0)
    if job == REMOVE_MOTION and set(info.get_channel_types()) != {"ecg"}:
        beats_s = np.empty(0)
    return Trial(info, truth, artefact, lead[: len(leads[:1])], beats_s), description


def _candidates(raw: Any, rows: list[int], duration_s: float) -> dict[int, Floats]:
    """Give some unbroken, good stretches by their first sample, spread over the recording."""
    source = open_source(raw)
    names = {source.names[row] for row in rows}
    marks = starting_with(source.marks(), ("bad", "edge"))
    cuts = sorted(mark[:2] for mark in marks if any(map(mark.is_on, names)))
    spans, at = [], 0
    for start, stop in [*cuts, (source.n_times, source.n_times)]:
        spans.append((at, min(start, source.n_times)))
        at = max(at, stop)
    longest = min(int(min(duration_s * source.sfreq, source.n_times)), np.diff(spans).max())
    shortest = int(SHORTEST_S * source.sfreq)
    for length in (longest, shortest) if longest >= shortest else ():
        starts = [at for a, b in spans for at in range(a, b - length + 1, length)]
        found = {}
        for group in np.array_split(starts, min(len(starts), _MOST_CANDIDATES)):
            for start in group.tolist():
                data = source.read(rows, start, start + length)
                if np.isfinite(data).all() and np.ptp(data, axis=1).all():
                    found[start] = data
                    break
        if found:
            return found
    raise ValueError(
        f"compare_methods needs {SHORTEST_S:g} s in which none of {list_names(sorted(names))} is "
        f"flat, NaN, annotated as bad or joined, and found none in "
        f"{source.n_times / source.sfreq:g} s. Pick other channels, or use a longer recording."
    )


def _survey(part: Any, job: str, n_picks: int) -> Assessment:
    """Run the default method on a part, after the mains canceller if the job is another."""
    if job != CANCEL_MAINS:
        run(part, Request(CANCEL_MAINS, picks=list(range(len(part.ch_names)))))
    after = part.copy()
    return Assessment(part, after, run(after, Request(job, picks=list(range(n_picks)))))


def _levels_db(part: Assessment) -> Floats:
    levels = [quality.estimate.db(quality.estimate.before) for quality in part.channels]
    return np.nan_to_num(levels, nan=FLOOR_DB)


def _damage(part: Assessment) -> int:
    """Count the channels that are clipped or flat somewhere, or are ECG without heartbeats."""
    needs_beats = part.plan.job not in (REMOVE_ECG, CANCEL_MAINS, REMOVE_MOTION)
    return sum(
        bool({"flat", "clipped"} & set(quality.doubtful)) or (needs_beats and not quality.n_beats)
        for quality in part.channels
    )


def _simulate(part: Assessment, seed: int) -> tuple[Floats, Floats]:
    """Give an artefact like the recording's own, at any size, and an ECG lead that goes with it."""
    sfreq, count, first = part.sfreq, len(part.names), part.channels[0]
    duration_s = part.before.n_times / sfreq
    no_lead = np.empty((0, part.before.n_times))
    if part.plan.job == REMOVE_ECG:
        rate_bpm = float(np.clip(np.nan_to_num(first.heart_rate_bpm, nan=70), 30, 750))
        leads = simulation.simulate_ecg(
            duration_s, sfreq, n_leads=count + 1, heart_rate_bpm=rate_bpm, seed=seed + 1
        ).data
        return leads[1:], leads[:1]
    if part.plan.job == CANCEL_MAINS:
        line_freq = part.plan.line_freq or first.line_freq or 50.0
        options: dict[str, Any] = {"n_channels": count, "line_freq": line_freq, "seed": seed + 1}
        return simulation.simulate_mains(duration_s, sfreq, **options), no_lead
    if part.plan.job == REMOVE_MOTION:
        walk = simulation.simulate_motion(duration_s, sfreq, n_channels=count, seed=seed + 1)
        return walk.data, no_lead
    return simulation.simulate_emg(duration_s, sfreq, n_channels=count, seed=seed + 1), no_lead


def _above(data: Floats, edges_hz: Sequence[float], sfreq: float) -> Floats:
    """High-pass each row and leave out the ends, where that rings."""
    pairs = zip(data, edges_hz, strict=False)
    rows = np.array([highpass(Channel.of(row), sfreq, edge_hz) for row, edge_hz in pairs])
    return rows[:, round(EDGE_S * sfreq) : -round(EDGE_S * sfreq)]


def in_band(data: Floats, info: mne.Info) -> Floats:
    """Keep what is scored, so that a method's handling of the baseline neither helps nor hurts."""
    edges_hz = [BAND_EDGE_HZ if k == "emg" else ECG_EDGE_HZ for k in info.get_channel_types()]
    return _above(data, edges_hz, info["sfreq"])
