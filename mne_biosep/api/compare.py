"""Which method suits a recording: a trial on its cleanest part, with a known artefact added."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np
from mne.utils import logger

from .. import metrics, simulation
from ..engine.method import Method
from ..engine.quality.beat_locked import BAND_EDGE_HZ
from ..engine.quality.estimate import highpass
from ..engine.recording import Channel
from ..engine.registry import METHODS, resolve
from ..engine.types import Floats
from .picks import good_channels, list_names, resolve_picks
from .quality import Assessment
from .quality_verdict import ARTEFACTS
from .request import CANCEL_MAINS, REMOVE_ECG, Request, check_job
from .run import log_level, run
from .source import open_source, starting_with

if TYPE_CHECKING:
    import pandas as pd

_MOST_CHANNELS = 4
_MOST_CANDIDATES = 8
_SHORTEST_S = 10.0
_EDGE_S = 1.0  # at each end is not scored
_LEAST_DB = -10.0  # a fainter artefact would not tell the methods apart
_PRECLEAN_DB = -15.0  # the part's own artefact is taken out if it is above this of the added one
_CEILING_DB = 60.0
_ECG_EDGE_HZ = 1.0


class _Trial(NamedTuple):
    """Signals that count as clean, and the artefact to add. Rows are the compared channels."""

    info: mne.Info
    truth: Floats
    artefact: Floats
    lead: Floats  # (0 or 1, n_times): an ECG reference that goes with the artefact
    beats_s: Floats  # of the user's own ECG


def compare_methods(
    raw: Any,
    job: str = REMOVE_ECG,
    *,
    methods: Sequence[str | Method] | None = None,
    picks: Any = None,
    duration_s: float = 30.0,
    contamination_db: float | None = None,
    seed: int = 0,
    verbose: bool | str | int | None = None,
) -> "pd.DataFrame":
    """Add a known artefact to the cleanest part of a recording, run the methods, and rank them.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, loaded or not. It stays as it is.
    job : str
        ``"remove_ecg_from_emg"``, ``"remove_emg_from_ecg"``, ``"apply_dynamic_ecg_filter"`` or
        ``"cancel_pli_lms"``.
    methods : list of str | list of method objects | None
        The methods to try. None means all of the job's.
    picks : str | list | slice | None
        The channels to try them on. None means up to four of the job's usual ones.
    duration_s : float
        Length of the part in seconds, at least 10. A shorter recording is used whole.
    contamination_db : float | None
        Power of the added artefact over that of the signal. None means as much as the recording
        typically has, but at least -10 dB.
    seed : int
        Seed of the simulated artefact.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    ranking : pandas.DataFrame
        A row per method, the best first, with means over the channels: ``snr_db`` of the result;
        ``gain_db`` over doing nothing; ``clean_snr_db`` when no artefact is added (60 means
        untouched); ``envelope_error_percent`` for EMG or ``qrs_height_error_percent`` for ECG;
        ``cpu_s``; and a ``note`` with any warning or error. A method that cannot run comes last,
        with NaN. ``ranking.attrs["description"]`` says what was tried.

    Notes
    -----
    The artefact is simulated, at the recording's own heart rate or mains frequency. If even the
    cleanest part holds much of the artefact, the default method takes that out first. The
    description then says so, because it may favour that method.
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"compare_methods needs an MNE Raw, got {type(raw).__name__}.")
    named = _name_methods(check_job(job), methods)
    if not duration_s >= _SHORTEST_S:
        raise ValueError(f"duration_s must be at least {_SHORTEST_S:g} s, got {duration_s!r}.")
    if contamination_db is not None and not abs(contamination_db) <= _CEILING_DB:
        raise ValueError(f"contamination_db must be from -60 to 60, got {contamination_db!r}.")
    with log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the methods' warnings go into the notes
        trial, description = _prepare(raw, job, picks, duration_s, contamination_db, seed)
        rows = {name: _score(trial, job, method) for name, method in named.items()}
    with log_level(verbose):
        logger.info(description)
    import pandas as pd

    ranking = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    ranking = ranking.sort_values("snr_db", ascending=False, kind="stable")
    ranking = ranking[[*ranking.columns.drop("note"), "note"]]
    ranking.attrs["description"] = description
    return ranking


def _name_methods(job: str, methods: Any) -> dict[str, Method]:
    """Name each method, with the parameters in which it departs from its defaults."""
    if isinstance(methods, str | Method):
        methods = [methods]
    named = {}
    for given in METHODS[job] if methods is None else methods:
        name, method = resolve(job, given)
        usual = asdict(resolve(job, name)[1])
        changed = [f"{k}={v!r}" for k, v in asdict(method).items() if v != usual.get(k)]
        named[f"{name}({', '.join(changed)})" if changed else name] = method
    if not named:
        raise ValueError(f"methods is empty. Pass None, or some of {', '.join(METHODS[job])}.")
    return named


def _prepare(
    raw: Any, job: str, picks: Any, duration_s: float, level_db: float | None, seed: int
) -> tuple[_Trial, str]:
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
    edges_hz = [BAND_EDGE_HZ if job != CANCEL_MAINS else _ECG_EDGE_HZ] * len(picked)
    sizes = _in_band(truth, info).std(axis=1) / _above(artefact, edges_hz, part.sfreq).std(axis=1)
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
    return _Trial(info, truth, artefact, lead[: len(leads[:1])], beats_s), description


def _candidates(raw: Any, rows: list[int], duration_s: float) -> dict[int, Floats]:
    """Give some unbroken, good stretches by their first sample, spread over the recording."""
    source = open_source(raw)
    names = {source.names[row] for row in rows}
    marks = starting_with(source.marks(), ("bad", "edge"))
    cuts = sorted(mark[:2] for mark in marks if not mark.ch_names or names & set(mark.ch_names))
    spans, at = [], 0
    for start, stop in [*cuts, (source.n_times, source.n_times)]:
        spans.append((at, min(start, source.n_times)))
        at = max(at, stop)
    longest = min(int(min(duration_s * source.sfreq, source.n_times)), np.diff(spans).max())
    shortest = int(_SHORTEST_S * source.sfreq)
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
        f"compare_methods needs {_SHORTEST_S:g} s in which none of {list_names(sorted(names))} is "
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
    return np.nan_to_num(levels, nan=-_CEILING_DB)


def _damage(part: Assessment) -> int:
    """Count the channels that are clipped or flat somewhere, or are ECG without heartbeats."""
    needs_beats = part.plan.job not in (REMOVE_ECG, CANCEL_MAINS)
    return sum(
        any(map(len, quality.faults.spans.values())) or (needs_beats and not quality.n_beats)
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
    return simulation.simulate_emg(duration_s, sfreq, n_channels=count, seed=seed + 1), no_lead


def _above(data: Floats, edges_hz: Sequence[float], sfreq: float) -> Floats:
    """High-pass each row and leave out the ends, where that rings."""
    pairs = zip(data, edges_hz, strict=False)
    rows = np.array([highpass(Channel.of(row), sfreq, edge_hz) for row, edge_hz in pairs])
    return rows[:, round(_EDGE_S * sfreq) : -round(_EDGE_S * sfreq)]


def _in_band(data: Floats, info: mne.Info) -> Floats:
    """Keep what is scored, so that a method's handling of the baseline neither helps nor hurts."""
    edges_hz = [BAND_EDGE_HZ if k == "emg" else _ECG_EDGE_HZ for k in info.get_channel_types()]
    return _above(data, edges_hz, info["sfreq"])


def _score(trial: _Trial, job: str, method: Method) -> dict[str, Any]:
    def clean(data: Floats) -> tuple[Floats, list[str]]:
        raw = mne.io.RawArray(np.vstack([data, trial.lead]), trial.info)
        outcome = run(raw, Request(job, list(range(len(data))), method)).outcome
        said = [*outcome.warnings, *(text for one in outcome.channels for text in one.warnings)]
        return raw.get_data()[: len(data)], said

    def snr_db(data: Floats) -> float:
        values = metrics.snr_db(truth, _in_band(data, trial.info))
        return float(np.minimum(values, _CEILING_DB).mean())

    truth, mixed = _in_band(trial.truth, trial.info), trial.truth + trial.artefact
    try:
        untouched_db = snr_db(clean(trial.truth)[0])
    except ValueError:  # a method may refuse data without its artefact
        untouched_db = np.nan
    try:
        started = time.process_time()  # the call above has compiled the method
        cleaned, said = clean(mixed)
        cpu_s = time.process_time() - started
    except ValueError as error:
        return {"snr_db": np.nan, "note": str(error)}
    row = {"snr_db": snr_db(cleaned), "gain_db": snr_db(cleaned) - snr_db(mixed)}
    row["clean_snr_db"] = untouched_db
    pair = truth, _in_band(cleaned, trial.info), trial.info["sfreq"]
    beats_s = trial.beats_s - _EDGE_S
    beats_s = beats_s[(beats_s > _EDGE_S) & (beats_s < truth.shape[1] / pair[2] - _EDGE_S)]
    if job == REMOVE_ECG:
        row["envelope_error_percent"] = np.mean(metrics.envelope_error_percent(*pair))
    elif beats_s.size:
        row["qrs_height_error_percent"] = np.mean(metrics.qrs_height_error_percent(*pair, beats_s))
    return {**row, "cpu_s": cpu_s, "note": " ".join(dict.fromkeys(said))}
